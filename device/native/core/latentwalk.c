#include "latentwalk.h"

#include <stddef.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Build without -ffast-math and -Ofast: they remove the check for NaN samples."
#endif

void lw_start(lw_monitor *monitor, lw_sensitivity sensitivity,
              void (*on_event)(void *context, const lw_event *event), void *context) {
    const lw_listener listener = {on_event, NULL, context};
    monitor->last_s = -HUGE_VAL;
#if LW_HAS_FALLS
    if (sensitivity != LW_LOW && sensitivity != LW_HIGH) sensitivity = LW_NORMAL;
    lw_falls_start(&monitor->falls, &lw_model_falls, &lw_model_thresholds[sensitivity], listener,
                   monitor->scratch);
#else
    (void)sensitivity;
#endif
#if LW_HAS_WALKING
    lw_walking_start(&monitor->walking, &lw_model_walking, listener, monitor->scratch);
#endif
}

bool lw_push(lw_monitor *monitor, double time_s, const float acc_mps2[3], const float gyr_radps[3]) {
    if (!(time_s > monitor->last_s && fabs(time_s) < (double)LW_MAX_READING)) return false;
    if (LW_NEEDS_GYROSCOPE && !gyr_radps) return false;
    lw_real values[LW_CHANNELS];
    for (int c = 0; c < LW_CHANNELS; c++) {
        values[c] = c < 3 ? acc_mps2[c] : gyr_radps ? gyr_radps[c - 3] : 0;
        if (!(lw_abs(values[c]) < LW_MAX_READING)) return false;
    }
    monitor->last_s = time_s;
#if LW_HAS_FALLS
    lw_falls_push(&monitor->falls, time_s, values);
#endif
#if LW_HAS_WALKING
    lw_walking_push(&monitor->walking, time_s, values);
#endif
    return true;
}

void lw_interrupt(lw_monitor *monitor) {
#if LW_HAS_FALLS
    lw_falls_interrupt(&monitor->falls);
#else
    (void)monitor;
#endif
}

const char *lw_event_name(lw_event_type type) {
    static const char *const names[] = {"unusual_motion", "fall_warning",  "fall",       "near_fall",
                                        "recovery",       "fall_evidence", "fall_review"};
    return names[type];
}

const char *lw_direction_name(lw_fall_direction direction) {
    static const char *const names[] = {NULL, "forward", "backward", "sideways"};
    return names[direction];
}

const char *lw_outcome_name(lw_fall_outcome outcome) {
    static const char *const names[] = {NULL, "up", "moving", "down"};
    return names[outcome];
}

float lw_probability(const lw_event *event) { return 1 / (1 + expf(-event->log_odds)); }
