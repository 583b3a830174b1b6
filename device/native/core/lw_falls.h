/* The fall stage: LW_FALL_WARNING, then LW_FALL or LW_NEAR_FALL, then LW_FALL_REVIEW and LW_RECOVERY. */
#ifndef LW_FALLS_H
#define LW_FALLS_H

#include "lw_event.h"
#include "lw_features.h"
#include "lw_gp.h"
#include "lw_motion.h"
#include "lw_resample.h"
#include "lw_review.h"
#include "lw_wearer.h"

/* In log-odds. */
typedef struct {
    double fall_warning, fall, near_fall;
} lw_thresholds;

typedef struct {
    bool on_trunk;
    lw_gains gains;
    lw_encoder encoder;    /* Its own, of LW_ACC_FEATURES inputs, which calibration leaves alone. */
    lw_classifier warning; /* One output: a fall is under way. */
    lw_classifier verdict; /* Two outputs: a fall, a stumble. */
} lw_falls_model;

typedef struct {
    const lw_falls_model *model;
    lw_listener listener;
    float *scratch;
    lw_thresholds thresholds;
    bool gives_evidence; /* Set it after the start to get LW_FALL_EVIDENCE. */
    bool interrupted;
    int ticks_into_second, newest_time;
    double known_s, warned_s, fell_s, stumbled_s;
    /* Of the ticks that can still be an impact. Short gaps are joined, so they need not be even. */
    double times_s[LW_VERDICT_AFTER + 1];
    lw_resampler resampler;
    lw_tracker tracker;
    lw_features features;
    lw_wearer wearer;
    lw_reviews reviews;
    lw_history history;
} lw_falls;

int lw_falls_scratch(const lw_falls_model *model);

/* `scratch` holds lw_falls_scratch floats. */
void lw_falls_start(lw_falls *stage, const lw_falls_model *model, const lw_thresholds *thresholds,
                    lw_listener listener, float *scratch);

/* Times must rise, and values be finite. */
void lw_falls_push(lw_falls *stage, double time_s, const lw_real values[LW_CHANNELS]);

/* Give the waiting impacts their verdicts, and the waiting falls their reviews. */
void lw_falls_interrupt(lw_falls *stage);

#endif
