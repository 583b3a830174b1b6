/* What the stages report, and where they report it. */
#ifndef LW_EVENT_H
#define LW_EVENT_H

typedef enum {
    LW_UNUSUAL_MOTION,
    LW_FALL_WARNING,
    LW_FALL,
    LW_NEAR_FALL,
    LW_RECOVERY,
    /* A verdict just short of a fall, for a host that weighs several sensors. lw_push never gives it. */
    LW_FALL_EVIDENCE,
    LW_FALL_REVIEW
} lw_event_type;

typedef enum { LW_DIRECTION_UNKNOWN, LW_FORWARD, LW_BACKWARD, LW_SIDEWAYS } lw_fall_direction;

typedef enum { LW_OUTCOME_NONE, LW_UP, LW_MOVING, LW_DOWN } lw_fall_outcome;

/* A field that does not apply is zero. */
typedef struct {
    lw_event_type type;
    lw_fall_direction direction; /* Of a fall. */
    double time_s;               /* Of the last sample that the decision used. */
    double impact_time_s;        /* Of a fall or a near fall. */
    double fall_time_s;          /* Of the fall that a review or a recovery is about. */
    float impact_g;              /* Of a fall or a near fall. */
    float log_odds;              /* Of a warning, a fall or a near fall. */
    lw_fall_outcome outcome;     /* Of a review. */
} lw_event;

typedef struct {
    void (*on_event)(void *context, const lw_event *event);
    /* May be NULL. Takes each tick's latent mean, variance and novelty from the walking stage, and from the
     * fall stage each warning's log-odds (count 1) and each verdict's, of a fall and a stumble (count 2). */
    void (*on_scores)(void *context, double time_s, const float *scores, int count);
    void *context;
} lw_listener;

#endif
