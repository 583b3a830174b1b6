/* What the wearer does from second to second: whether they walk, which way they face, whether they are up. */
#ifndef LW_WEARER_H
#define LW_WEARER_H

#include "lw_event.h"
#include "lw_review.h"
#include "lw_window.h"

/* A new one is all zeros but for `on_trunk`, which is for a sensor that keeps its place on the body's axis.
 */
typedef struct {
    bool on_trunk;
    bool is_down, was_tilted, has_moved, knows_rest, has_risen;
    bool walks_slowly; /* Since the last fall: the last ten seconds were slow steps, in the posture of before. */
    int walking_s, upright_s, lifted_s;
    lw_real rest_mps, lift_mps;
    lw_slow_steps slow_steps;
    lw_vector posture, walking_posture, forward, last_forward, upright;
    double fall_time_s;
} lw_wearer;

/* Takes the history's last second, and says whether it completes a recovery. `reviewing` keeps it looking
 * for slow steps after one. */
bool lw_wearer_second(lw_wearer *wearer, const lw_history *history, bool reviewing);

/* Walking, in the posture of before the fall. An upright trunk alone may be sitting on the floor. */
bool lw_wearer_walks_upright(const lw_wearer *wearer);

/* Notes a fall between two postures. Its direction is known if the wearer has walked as worn now. */
lw_fall_direction lw_wearer_fell(lw_wearer *wearer, double time_s, lw_vector before, lw_vector landed);

#endif
