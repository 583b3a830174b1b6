/* The fall monitor for firmware: push samples, get events. C99, no heap, no global state. Link with libm.
 *
 *     static lw_monitor monitor;
 *     lw_start(&monitor, LW_NORMAL, on_event, NULL);
 *     for each sample: lw_push(&monitor, time_s, acc_mps2, gyr_radps);
 *
 * One monitor serves one sensor, from one thread or interrupt at a time. */
#ifndef LATENTWALK_H
#define LATENTWALK_H

#ifdef __cplusplus
extern "C" {
#endif

#include "lw_falls.h"
#include "lw_model.h"
#include "lw_walking.h"

/* Higher misses fewer falls and raises more false alarms. */
typedef enum { LW_LOW, LW_NORMAL, LW_HIGH } lw_sensitivity;

/* Its fields are private. It points into itself, so start it where it will stay. */
typedef struct {
    double last_s;
    float scratch[LW_SCRATCH_FLOATS];
#if LW_HAS_FALLS
    lw_falls falls;
#endif
#if LW_HAS_WALKING
    lw_walking walking;
#endif
} lw_monitor;

/* `on_event` runs inside lw_push and lw_interrupt, and must call neither. Start again to forget everything.
 */
void lw_start(lw_monitor *monitor, lw_sensitivity sensitivity,
              void (*on_event)(void *context, const lw_event *event), void *context);

/* One sample, at any rate and in any mounting. Acceleration includes gravity. Without a gyroscope pass NULL.
 * Gives false for a sample that counts as missing: one that holds NaN or infinity, whose time does not rise,
 * or that lacks a gyroscope which the model needs. */
bool lw_push(lw_monitor *monitor, double time_s, const float acc_mps2[3], const float gyr_radps[3]);

/* The sensor has gone silent, or the stream has ended: what awaits a verdict or a review gets it now. */
void lw_interrupt(lw_monitor *monitor);

/* The names and the probability that the host prints. An unknown direction has the name NULL. */
const char *lw_event_name(lw_event_type type);
const char *lw_direction_name(lw_fall_direction direction);
const char *lw_outcome_name(lw_fall_outcome outcome);
float lw_probability(const lw_event *event);

#ifdef __cplusplus
}
#endif

#endif
