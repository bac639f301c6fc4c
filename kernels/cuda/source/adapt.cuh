// Lets each shape follow the electrode by LMS (4.4.2), and all of them follow the posture by a
// Kalman filter. One warp does this.

#include "work.cuh"

// `along` is the product of a spike's error with its unit's sway. For one thread.
DEVICE void follow_posture(const Unit& unit, float along, float noise) {
    Cursor& cursor = work.cursor;
    const float own = (POSTURE_ERROR + cursor.posture_variance) * unit.sway_energy;
    const float gain = cursor.posture_variance / (POSTURE_NOISE * noise + own);
    cursor.posture = clamp(cursor.posture + gain * along, -FARTHEST_POSTURE, FARTHEST_POSTURE);
    cursor.posture_variance *= 1 - gain * unit.sway_energy;
}

DEVICE void learn(const Electrode& e, const Committed& spike) {
    const Hypothesis& hypothesis = e.hypotheses[spike.hypothesis];
    Unit& unit = work.units[hypothesis.unit];
    const float noise = e.span * work.status.noise;
    const Window residual = window(e, e.residual, spike.onset);
    const float* shifter = e.shifters + spike.hypothesis * (SHIFT_TAPS + 1);
    const float usual = 2 * noise + TRUSTED_MISFIT * unit.energy;
    const float left = warp_dot(residual, residual, e.span);
    const bool teaches = spike.odds >= LEARNING_ODDS;
    const float gain = work.plan.shape_gain * usual / fmaxf(left, usual) * teaches;
    float change = 0, along = 0;
    for (int i = lane(); i < e.span; i += WARP) {
        const int at = hypothesis.unit * e.span + i;
        // The residual is against the tabled shape, and lies at the spike's phase.
        const float shape = e.shapes[at], tabled = e.tabled_shapes[at], sway = e.sways[at];
        float error = hypothesis.size * tabled - (shape + work.cursor.posture * sway);
        for (int tap = 0; tap <= SHIFT_TAPS; tap++)
            error += shifter[tap] * residual[i + (SHIFT_TAPS / 2 - tap) * e.channels];
        const float value = shape + gain * error;
        const float moved = value + unit.tabled_posture * sway - tabled;
        e.shapes[at] = e.shown_shapes[at] = value;
        change += moved * moved, along += error * sway;
    }
    change = warp_sum(change), along = warp_sum(along);
    once([&] {
        follow_posture(unit, along, fmaxf(left, noise) / e.span);
        const float wander = work.plan.shape_gain * noise;
        const bool moved = change > work.plan.refresh_change + wander + REFRESH_SHARE * unit.energy;
        if (moved && !unit.stale_phases) unit.stale_phases = unit.phases;
    });
}

// Learns from the spikes whose whole window is settled.
DEVICE void adapt_shapes(const Electrode& e, i64 settled) {
    once([&] {
        const float fade = POSTURE_FADE_PER_S * FRAME / e.rate_hz;
        work.cursor.posture -= fade * work.cursor.posture;
        work.cursor.posture_variance += 2 * fade * (1 - work.cursor.posture_variance);
    });
    while (work.cursor.learned < work.cursor.verified) {
        const Committed& spike = e.recent[work.cursor.learned & e.recent_mask];
        if (spike.onset + e.length > settled) break;
        if (spike.hypothesis != NO_SPIKE && spike.odds >= 0) learn(e, spike);
        once([&] { work.cursor.learned++; });
    }
}

// At most one hypothesis at a time, so that no block carries much of the work. For one thread.
DEVICE int next_stale_hypothesis(i64 seen) {
    Cursor& cursor = work.cursor;
    if (seen < cursor.refresh_due) return NO_SPIKE;
    Unit& unit = work.units[cursor.refreshing];
    const float turn = cursor.posture - unit.tabled_posture;
    const float swayed = turn * turn * unit.sway_energy;
    if (!unit.stale_phases && swayed > SWAY_CHANGE + REFRESH_SHARE * unit.energy)
        unit.stale_phases = unit.phases;
    int stale = NO_SPIKE;
    if (unit.stale_phases) {
        stale = unit.first_hypothesis + unit.phases - unit.stale_phases--;
        cursor.refresh_due = seen + work.summary.refresh_spacing;
    }
    if (!unit.stale_phases && ++cursor.refreshing == work.summary.units) cursor.refreshing = 0;
    return stale;
}
