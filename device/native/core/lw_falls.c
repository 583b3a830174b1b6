#include "lw_falls.h"

#include <string.h>

#define TIMES (LW_VERDICT_AFTER + 1)
#define MOST_SEGMENTS (LW_VERDICT_SEGMENTS > LW_WARNING_SEGMENTS ? LW_VERDICT_SEGMENTS : LW_WARNING_SEGMENTS)
/* The window lies at the start of the scratch, and the classifier works behind it. */
#define WINDOW_ROOM ((LW_WINDOW_WIDTH(MOST_SEGMENTS) + LW_LANES - 1) / LW_LANES * LW_LANES)

static const short warning_edges[] = LW_WARNING_EDGES, verdict_edges[] = LW_VERDICT_EDGES;
static const short before_ticks[] = LW_BEFORE_TICKS, landed_ticks[] = LW_LANDED_TICKS;

int lw_falls_scratch(const lw_falls_model *model) {
    const int warning = lw_classifier_scratch(&model->warning),
              verdict = lw_classifier_scratch(&model->verdict);
    const int judging = WINDOW_ROOM + (warning > verdict ? warning : verdict);
    const int encoding = lw_encoder_scratch(&model->encoder);
    return judging > encoding ? judging : encoding;
}

void lw_falls_start(lw_falls *stage, const lw_falls_model *model, const lw_thresholds *thresholds,
                    lw_listener listener, float *scratch) {
    memset(stage, 0, sizeof *stage);
    stage->model = model;
    stage->thresholds = *thresholds;
    stage->listener = listener;
    stage->scratch = scratch;
    stage->interrupted = true;
    stage->known_s = stage->warned_s = stage->fell_s = stage->stumbled_s = -HUGE_VAL;
    stage->wearer.on_trunk = model->on_trunk;
    lw_resampler_start(&stage->resampler, LW_RATE_HZ);
}

static double time_of(const lw_falls *stage, int tick) {
    return stage->times_s[(stage->newest_time + tick + TIMES) % TIMES];
}

static void report(const lw_falls *stage, lw_event *event, lw_event_type type, float log_odds) {
    event->type = type;
    event->time_s = stage->known_s;
    event->log_odds = log_odds;
    stage->listener.on_event(stage->listener.context, event);
}

static void end_review(lw_falls *stage, lw_fall_outcome outcome) {
    lw_event event = {.fall_time_s = lw_reviews_take(&stage->reviews), .outcome = outcome};
    report(stage, &event, LW_FALL_REVIEW, 0);
}

static void end_all_reviews(lw_falls *stage, lw_fall_outcome outcome) {
    while (stage->reviews.count) end_review(stage, outcome);
}

static void end_due_reviews(lw_falls *stage, double now_s) {
    for (lw_fall_outcome outcome; (outcome = lw_reviews_due(&stage->reviews, now_s));)
        end_review(stage, outcome);
}

static const float *score(const lw_falls *stage, const lw_classifier *classifier, int anchor,
                          const short *edges, int segments) {
    const lw_listener *listener = &stage->listener;
    lw_window_features(&stage->history, anchor, edges, segments, stage->scratch);
    const float *log_odds = lw_classify(classifier, stage->scratch, stage->scratch + WINDOW_ROOM);
    if (listener->on_scores)
        listener->on_scores(listener->context, time_of(stage, anchor), log_odds, classifier->gp.outputs);
    return log_odds;
}

static void warn(lw_falls *stage) {
    const bool held = time_of(stage, 0) - stage->warned_s < LW_WARNING_HOLD_S;
    if (held && !stage->listener.on_scores) return;
    const float log_odds = score(stage, &stage->model->warning, 0, warning_edges, LW_WARNING_SEGMENTS)[0];
    if (held || !((double)log_odds >= stage->thresholds.fall_warning)) return;
    stage->warned_s = time_of(stage, 0);
    lw_event event = {.type = LW_FALL_WARNING};
    report(stage, &event, LW_FALL_WARNING, log_odds);
}

/* If the span has not begun, the newest tick stands in for it. */
static lw_vector posture(const lw_falls *stage, int anchor, const short span[2]) {
    lw_segment segment;
    const int first = anchor + span[0];
    lw_summarise(&stage->history, first < 0 ? first : 0, anchor + span[1], &segment);
    return lw_unit(segment.mean.acc_g);
}

/* The trip that starts a fall can carry its verdict. The impact is the hardest knock since then. */
static int hardest_since(const lw_history *history, int anchor) {
    int peak = anchor;
    for (int tick = anchor + 1; tick <= 0; tick++)
        if (lw_history_row(history, tick)->magnitude_g > lw_history_row(history, peak)->magnitude_g)
            peak = tick;
    return peak;
}

static void decide(lw_falls *stage, int anchor) {
    if (!lw_is_impact(&stage->history, anchor)) return;
    const double anchor_s = time_of(stage, anchor);
    const bool held = anchor_s - stage->fell_s < LW_FALL_HOLD_S;
    if (held && !stage->listener.on_scores) return;
    const float *log_odds = score(stage, &stage->model->verdict, anchor, verdict_edges, LW_VERDICT_SEGMENTS);
    const float fall = log_odds[0], stumble = log_odds[1];
    const double margin = (double)fall - stage->thresholds.fall;
    const bool fell = margin >= 0,
               is_evidence = stage->gives_evidence && margin > -(double)LW_EVIDENCE_MARGIN;
    const bool stumbled =
        (double)stumble >= stage->thresholds.near_fall && anchor_s - stage->stumbled_s >= LW_NEAR_FALL_HOLD_S;
    if (held || !(fell || is_evidence || stumbled)) return;

    const int peak = hardest_since(&stage->history, anchor);
    lw_event event = {.impact_time_s = time_of(stage, peak),
                      .impact_g = (float)lw_history_row(&stage->history, peak)->magnitude_g};
    if (fell) {
        stage->fell_s = anchor_s;
        event.direction = lw_wearer_fell(&stage->wearer, stage->known_s, posture(stage, anchor, before_ticks),
                                         posture(stage, peak, landed_ticks));
        if (stage->reviews.count == LW_MAX_REVIEWS) end_review(stage, LW_DOWN);
        lw_reviews_begin(&stage->reviews, stage->known_s);
        report(stage, &event, LW_FALL, fall);
        return;
    }
    if (is_evidence) report(stage, &event, LW_FALL_EVIDENCE, fall);
    if (stumbled) {
        stage->stumbled_s = anchor_s;
        report(stage, &event, LW_NEAR_FALL, stumble);
    }
}

/* On what has been seen. They are judged again if the stream goes on. */
static void judge_waiting(lw_falls *stage) {
    if (stage->interrupted) return;
    stage->interrupted = true;
    for (int anchor = 1 - LW_VERDICT_AFTER; anchor <= 0; anchor++) decide(stage, anchor);
}

void lw_falls_interrupt(lw_falls *stage) {
    judge_waiting(stage);
    end_all_reviews(stage, LW_DOWN);
}

static void forget(lw_falls *stage) {
    lw_tracker_reset(&stage->tracker);
    memset(&stage->features, 0, sizeof stage->features);
    stage->history.filled = stage->ticks_into_second = 0;
}

static void remember(lw_falls *stage, const lw_frame *frame) {
    const lw_falls_model *model = stage->model;
    const lw_vector acc_g = frame->acc_g, gyr_radps = frame->gyr_radps;
    const lw_vector last_g = stage->history.filled ? lw_history_row(&stage->history, 0)->acc_g : acc_g;
    const lw_vector up = lw_tracker_push(&stage->tracker, acc_g, gyr_radps);
    lw_real features[LW_FEATURES];
    lw_features_push(&stage->features, &model->gains, acc_g, gyr_radps, features);
    const lw_row row = {
        .acc_g = acc_g,
        .up = up,
        .magnitude_g = lw_length(acc_g),
        .rise_mps = stage->tracker.rise_mps,
        .jerk_g = lw_length(lw_subtract(acc_g, last_g)),
        .tumble_radps = lw_length(lw_across(gyr_radps, up)),
        .spin_radps = lw_abs(lw_dot(gyr_radps, up)),
        .novelty = lw_encode(&model->encoder, features, stage->scratch)[model->encoder.gp.outputs + 1],
    };
    lw_history_push(&stage->history, &row);
    stage->newest_time = (stage->newest_time + 1) % TIMES;
    stage->times_s[stage->newest_time] = frame->time_s;
    stage->known_s = frame->known_s;
    stage->interrupted = false;
}

static void resume(lw_falls *stage, double time_s) {
    if (time_s - stage->known_s > LW_MAX_JOINED_GAP_S) {
        lw_falls_interrupt(stage);
        forget(stage);
    } else {
        judge_waiting(stage);
        end_due_reviews(stage, time_s);
    }
}

static void watch(lw_falls *stage) {
    const bool recovered = lw_wearer_second(&stage->wearer, &stage->history, stage->reviews.count > 0);
    if (lw_reviews_allow_up(&stage->reviews, stage->known_s) &&
        (stage->wearer.walks_slowly ||
         (lw_wearer_walks_upright(&stage->wearer) && lw_keeps_step(&stage->history, stage->scratch)))) {
        end_all_reviews(stage, LW_UP);
    } else if (stage->reviews.count) {
        lw_reviews_second(&stage->reviews, &stage->history);
        end_due_reviews(stage, stage->known_s);
    }
    if (recovered) {
        lw_event event = {.fall_time_s = stage->wearer.fall_time_s};
        report(stage, &event, LW_RECOVERY, 0);
    }
}

/* Each tick may end a second, then raise a warning, then decide on the impact of two seconds before. */
static void advance(void *context, const lw_frame *frame) {
    lw_falls *stage = context;
    if (frame->fresh) resume(stage, frame->time_s);
    remember(stage, frame);
    stage->ticks_into_second = (stage->ticks_into_second + 1) % LW_SECOND_TICKS;
    if (!stage->ticks_into_second) watch(stage);
    const lw_row *row = lw_history_row(&stage->history, 0);
    if (row->rise_mps < -LW_MIN_SINK_MPS || row->tumble_radps > LW_MIN_TUMBLE_RADPS) warn(stage);
    decide(stage, -LW_VERDICT_AFTER);
}

void lw_falls_push(lw_falls *stage, double time_s, const lw_real values[LW_CHANNELS]) {
    lw_resampler_push(&stage->resampler, time_s, values, advance, stage);
}
