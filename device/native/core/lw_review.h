/* The second look after a fall: is the wearer up, moving or down? */
#ifndef LW_REVIEW_H
#define LW_REVIEW_H

#include "lw_event.h"
#include "lw_window.h"

typedef struct {
    double fall_time_s;
    int active_s, calm_s;
} lw_review;

/* The falls that await their review, oldest first. A new one is all zeros. */
typedef struct {
    lw_review open[LW_MAX_REVIEWS];
    int count;
} lw_reviews;

/* Ten seconds of mean acceleration and of the root of the mean jolt, oldest first. A new one is all zeros. */
typedef struct {
    signed char rows[LW_SLOW_ROWS][4];
    int count;
} lw_slow_steps;

/* Takes the history's last second, and says whether the sway and the jolts both repeat after a slow stride. */
bool lw_slow_steps_second(lw_slow_steps *steps, const lw_history *history);

/* There must be room for it. */
void lw_reviews_begin(lw_reviews *reviews, double fall_time_s);

/* Takes the history's last second. */
void lw_reviews_second(lw_reviews *reviews, const lw_history *history);

/* A second fall soon after one has no event of its own, so the review must still be there to see it. */
bool lw_reviews_allow_up(const lw_reviews *reviews, double now_s);

/* The outcome of the oldest if its time is up by `now_s`, and else LW_OUTCOME_NONE. */
lw_fall_outcome lw_reviews_due(const lw_reviews *reviews, double now_s);

/* Whether the magnitude repeats itself after one step and after two. `scratch` has room for a window. */
bool lw_keeps_step(const lw_history *history, float *scratch);

/* Removes the oldest, and gives the time of its fall. */
double lw_reviews_take(lw_reviews *reviews);

#endif
