#include "lw_wearer.h"

static bool has_recovered(lw_wearer *wearer, lw_real movement_g) {
    const lw_real uprightness = lw_dot(wearer->posture, wearer->upright);
    wearer->was_tilted = wearer->was_tilted || uprightness < LW_TILTED;
    wearer->has_moved = wearer->has_moved || movement_g > LW_MIN_EFFORT_G;
    if (!(uprightness > LW_UPRIGHT))
        wearer->upright_s = 0;
    else if (wearer->upright_s < LW_UPRIGHT_S)
        wearer->upright_s++;
    const bool straightened =
        wearer->on_trunk && wearer->was_tilted && wearer->has_moved && wearer->upright_s >= LW_UPRIGHT_S;
    /* An upright trunk alone may be sitting on the floor. */
    const bool stands =
        wearer->walks_slowly || (straightened && (wearer->has_risen || wearer->walking_s >= LW_WALK_S));
    /* Crawling can pass for walking, but not in the posture of walking. */
    const bool crawls = wearer->on_trunk && !lw_is_zero(wearer->walking_posture) && uprightness < LW_TILTED;
    return stands || (!crawls && wearer->walking_s >= LW_WALKING_AGAIN_S);
}

/* About the second's own mean, since a still sensor can read 0.1 g off, and that is no movement. */
static lw_real movement_of(const lw_history *history, lw_real mean_g) {
    lw_real sum_g = 0;
    for (int tick = 1 - LW_SECOND_TICKS; tick <= 0; tick++)
        sum_g += lw_abs(lw_history_row(history, tick)->magnitude_g - mean_g);
    return sum_g / LW_REAL(LW_SECOND_TICKS);
}

/* The body vaults over the standing leg: it slows as it rises, and speeds up as it sinks. */
static lw_vector forward_of(const lw_history *history, lw_vector posture, lw_real mean_rise_mps) {
    lw_vector covariance = {0, 0, 0};
    for (int tick = 1 - LW_SECOND_TICKS; tick <= 0; tick++) {
        const lw_row *row = lw_history_row(history, tick);
        covariance = lw_add(covariance, lw_scale(row->acc_g, mean_rise_mps - row->rise_mps));
    }
    return lw_across(lw_scale(covariance, 1 / LW_REAL(LW_SECOND_TICKS)), posture);
}

static void watch_lift(lw_wearer *wearer, const lw_history *history, lw_real mean_rise_mps) {
    const lw_real rest_mps = wearer->knows_rest ? wearer->rest_mps : mean_rise_mps;
    if (wearer->lifted_s) wearer->lifted_s--;
    lw_real fastest_mps = lw_history_row(history, 0)->rise_mps;
    for (int tick = 1 - LW_SECOND_TICKS; tick < 0; tick++) {
        const lw_real rise_mps = lw_history_row(history, tick)->rise_mps;
        if (rise_mps > fastest_mps) fastest_mps = rise_mps;
    }
    if (wearer->is_down && fastest_mps - rest_mps > LW_MIN_LIFT_MPS) {
        if (!wearer->lifted_s || fastest_mps > wearer->lift_mps) wearer->lift_mps = fastest_mps;
        wearer->lifted_s = LW_LIFT_HOLDS_S;
    }
    const lw_real least_mps = rest_mps - LW_REST_DRIFT_MPS;
    wearer->rest_mps = mean_rise_mps > least_mps ? mean_rise_mps : least_mps;
    /* A sensor's offset differs with its posture. That shifts the reading for good, where a lift passes. */
    wearer->has_risen = wearer->lifted_s > 0 && wearer->lift_mps - mean_rise_mps > LW_MIN_LIFT_MPS;
    wearer->knows_rest = true;
}

static void stop_slow_steps(lw_wearer *wearer) {
    wearer->slow_steps.count = 0;
    wearer->walks_slowly = false;
}

bool lw_wearer_second(lw_wearer *wearer, const lw_history *history, bool reviewing) {
    lw_segment second;
    lw_summarise(history, 1 - LW_SECOND_TICKS, 1, &second);
    const lw_vector posture = lw_unit(second.mean.acc_g), last_posture = wearer->posture;
    const lw_real movement_g = movement_of(history, second.mean.magnitude_g);
    const bool walks = movement_g > LW_MIN_WALKING_G && second.mean.novelty < LW_MAX_WALKING_NOVELTY &&
                       lw_dot(posture, last_posture) > LW_STEADY;
    wearer->posture = posture;
    if (!walks)
        wearer->walking_s = 0;
    else if (wearer->walking_s < LW_WALKING_AGAIN_S)
        wearer->walking_s++;
    watch_lift(wearer, history, second.mean.rise_mps);
    if (wearer->on_trunk && (reviewing || wearer->is_down) && lw_dot(posture, wearer->upright) > LW_UPRIGHT)
        wearer->walks_slowly = lw_slow_steps_second(&wearer->slow_steps, history);
    else
        stop_slow_steps(wearer);
    if (wearer->is_down) {
        wearer->is_down = !has_recovered(wearer, movement_g);
        return !wearer->is_down;
    }
    if (walks && wearer->walking_s >= LW_WALK_S) wearer->walking_posture = last_posture;
    if (walks && wearer->on_trunk) {
        /* The last second of a walk may hold the start of a fall, so each counts once another follows. */
        if (wearer->walking_s > 1)
            wearer->forward = lw_add(lw_scale(wearer->forward, LW_FORWARD_KEEP), wearer->last_forward);
        wearer->last_forward = forward_of(history, posture, second.mean.rise_mps);
    }
    return false;
}

bool lw_wearer_walks_upright(const lw_wearer *wearer) {
    return lw_dot(wearer->posture, wearer->upright) > (wearer->on_trunk ? LW_UPRIGHT : LW_TILTED) &&
           wearer->walking_s >= LW_WALKING_AGAIN_S;
}

lw_fall_direction lw_wearer_fell(lw_wearer *wearer, double time_s, lw_vector before, lw_vector landed) {
    const bool knows_upright = lw_dot(before, wearer->walking_posture) > LW_TILTED;
    if (!wearer->is_down)
        wearer->upright = lw_is_zero(wearer->walking_posture) ? before : wearer->walking_posture;
    wearer->is_down = true;
    wearer->fall_time_s = time_s;
    wearer->walking_s = wearer->upright_s = wearer->lifted_s = 0;
    stop_slow_steps(wearer);
    wearer->was_tilted = lw_dot(landed, wearer->upright) < LW_TILTED;
    wearer->has_moved = wearer->knows_rest = false;
    const bool knows_forward = lw_dot(wearer->forward, wearer->forward) > LW_MIN_FORWARD * LW_MIN_FORWARD;
    if (!(knows_upright && wearer->was_tilted && knows_forward)) return LW_DIRECTION_UNKNOWN;
    /* Face down, the sensor's forward axis points away from up. */
    const lw_real facing = -lw_dot(lw_unit(lw_across(landed, wearer->upright)), lw_unit(wearer->forward));
    return facing > LW_TILTED ? LW_FORWARD : facing < -LW_TILTED ? LW_BACKWARD : LW_SIDEWAYS;
}
