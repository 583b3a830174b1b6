#include "lw_review.h"

#include <string.h>

void lw_reviews_begin(lw_reviews *reviews, double fall_time_s) {
    const lw_review review = {fall_time_s, 0, 0};
    reviews->open[reviews->count++] = review;
}

static lw_real spread_g(const lw_history *history) {
    lw_vector mean_g = {0, 0, 0};
    for (int tick = 1 - LW_SECOND_TICKS; tick <= 0; tick++)
        mean_g = lw_add(mean_g, lw_history_row(history, tick)->acc_g);
    mean_g = lw_scale(mean_g, 1 / LW_REAL(LW_SECOND_TICKS));
    lw_real squares = 0;
    for (int tick = 1 - LW_SECOND_TICKS; tick <= 0; tick++) {
        const lw_vector swing_g = lw_subtract(lw_history_row(history, tick)->acc_g, mean_g);
        squares += lw_dot(swing_g, swing_g);
    }
    return lw_sqrt(squares / LW_REAL(LW_SECOND_TICKS));
}

void lw_reviews_second(lw_reviews *reviews, const lw_history *history) {
    const bool active = spread_g(history) > LW_ACTIVE_SPREAD_G;
    for (int i = 0; i < reviews->count; i++) {
        reviews->open[i].active_s += active;
        reviews->open[i].calm_s = active ? 0 : reviews->open[i].calm_s + 1;
    }
}

bool lw_reviews_allow_up(const lw_reviews *reviews, double now_s) {
    return reviews->count && now_s - reviews->open[reviews->count - 1].fall_time_s >= LW_EARLIEST_UP_S;
}

lw_fall_outcome lw_reviews_due(const lw_reviews *reviews, double now_s) {
    const lw_review *oldest = reviews->open;
    if (!reviews->count || now_s - oldest->fall_time_s < LW_REVIEW_S) return LW_OUTCOME_NONE;
    return oldest->active_s >= LW_MIN_ACTIVE_S && oldest->calm_s < LW_CALM_AGAIN_S ? LW_MOVING : LW_DOWN;
}

double lw_reviews_take(lw_reviews *reviews) {
    const double fall_time_s = reviews->open[0].fall_time_s;
    reviews->count--;
    for (int i = 0; i < reviews->count; i++) reviews->open[i] = reviews->open[i + 1];
    return fall_time_s;
}

#define PAIRS (LW_RHYTHM_TICKS / 2)
#if PAIRS > LW_WINDOW_WIDTH(LW_VERDICT_SEGMENTS) || LW_RHYTHM_TICKS > LW_KEPT_TICKS
#error "The rhythm must fit the scratch and the history."
#endif

static float likeness(const float *swings_g, int lag) {
    float sum = 0;
    for (int i = lag; i < PAIRS; i++) sum += swings_g[i] * swings_g[i - lag];
    return sum / (float)(PAIRS - lag);
}

bool lw_keeps_step(const lw_history *history, float *scratch) {
    float *swings_g = scratch, total_g = 0;
    for (int i = 0, tick = 1 - LW_RHYTHM_TICKS; i < PAIRS; i++, tick += 2) {
        swings_g[i] = (float)(lw_history_row(history, tick)->magnitude_g +
                              lw_history_row(history, tick + 1)->magnitude_g);
        total_g += swings_g[i];
    }
    for (int i = 0; i < PAIRS; i++) swings_g[i] -= total_g / (float)PAIRS;
    const float needed = (float)LW_MIN_RHYTHM * likeness(swings_g, 0);
    for (int lag = LW_MIN_STEP_PAIRS; lag <= LW_MAX_STEP_PAIRS; lag++) {
        const float steps = (likeness(swings_g, lag) + likeness(swings_g, 2 * lag)) / 2;
        /* A slow sway is also like itself after half a step, which a walk is not. */
        if (steps > needed && steps - likeness(swings_g, lag / 2) > needed) return true;
    }
    return false;
}

static signed char as_byte(lw_real value) {
    return (signed char)(value < 127 ? (value > -127 ? value : -127) : 127);
}

static void add_slow_row(lw_slow_steps *steps, const lw_history *history, int first) {
    lw_vector sum_g = {0, 0, 0};
    lw_real jolts_g = 0;
    for (int tick = first; tick < first + LW_SLOW_ROW_TICKS; tick++) {
        const lw_vector acc_g = lw_history_row(history, tick)->acc_g;
        sum_g = lw_add(sum_g, acc_g);
        if (tick < first + 2) continue;
        const lw_vector ends_g = lw_add(acc_g, lw_history_row(history, tick - 2)->acc_g);
        jolts_g += lw_length(lw_subtract(ends_g, lw_scale(lw_history_row(history, tick - 1)->acc_g, 2)));
    }
    if (steps->count == LW_SLOW_ROWS)
        memmove(steps->rows, steps->rows + 1, (size_t)--steps->count * sizeof *steps->rows);
    const lw_vector sway = lw_scale(sum_g, LW_SWAY_STEPS / LW_REAL(LW_SLOW_ROW_TICKS));
    signed char *row = steps->rows[steps->count++];
    row[0] = as_byte(sway.x);
    row[1] = as_byte(sway.y);
    row[2] = as_byte(sway.z);
    row[3] = as_byte(lw_sqrt(jolts_g / LW_REAL(LW_SLOW_ROW_TICKS - 2)) * LW_JOLT_STEPS);
}

/* Over the columns from `first` up to `end`, in their own steps. */
static lw_real slow_likeness(const lw_slow_steps *steps, const lw_real *means, int first, int end, int lag) {
    lw_real sum = 0;
    for (int i = lag; i < LW_SLOW_ROWS; i++)
        for (int j = first; j < end; j++)
            sum += ((lw_real)steps->rows[i][j] - means[j]) * ((lw_real)steps->rows[i - lag][j] - means[j]);
    return sum / (lw_real)(LW_SLOW_ROWS - lag);
}

static lw_real slow_mean(const lw_slow_steps *steps, int column, int first, int count) {
    int sum = 0;
    for (int i = first; i < first + count; i++) sum += steps->rows[i][column];
    return (lw_real)sum / (lw_real)count;
}

bool lw_slow_steps_second(lw_slow_steps *steps, const lw_history *history) {
    for (int tick = 1 - LW_SECOND_TICKS; tick <= 0; tick += LW_SLOW_ROW_TICKS)
        add_slow_row(steps, history, tick);
    if (steps->count < LW_SLOW_ROWS) return false;
    lw_real means[4];
    for (int j = 0; j < 4; j++) means[j] = slow_mean(steps, j, 0, LW_SLOW_ROWS);
    const lw_real sway = slow_likeness(steps, means, 0, 3, 0), jolt = slow_likeness(steps, means, 3, 4, 0);
    const lw_real sway_g = lw_sqrt(sway) / LW_SWAY_STEPS, root_g = means[3] / LW_JOLT_STEPS;
    if (!(sway_g > LW_MIN_SWAY_G && sway_g < LW_MAX_SWAY_G && root_g * root_g > LW_MIN_JOLT_G &&
          lw_sqrt(jolt) > LW_MIN_JOLT_SPREAD * means[3]))
        return false;
    for (int first = 0; first < LW_SLOW_ROWS; first += LW_PART_ROWS)
        if (!(slow_mean(steps, 3, first, LW_PART_ROWS) > LW_MIN_PART_SHARE * means[3])) return false;
    for (int lag = LW_MIN_STRIDE_ROWS; lag <= LW_MAX_STRIDE_ROWS; lag++)
        if (slow_likeness(steps, means, 0, 3, lag) > LW_MIN_SWAY_LIKENESS * sway &&
            slow_likeness(steps, means, 3, 4, lag) > LW_MIN_JOLT_LIKENESS * jolt)
            return true;
    return false;
}
