#include "lw_review.h"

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
