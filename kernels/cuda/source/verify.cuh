// Reports a committed spike only if it leaves little behind. One warp does this.

#include "intervals.cuh"

// From the residual under the unit's envelope, with the spike taken out and left in.
DEVICE float log_odds(const Electrode& e, const Committed& spike, int unit_index) {
    const Window residual = window(e, e.residual, spike.onset);
    float width = TINY, before = TINY, after = TINY;
    for (int i = lane(); i < e.span; i += WARP) {
        const float weight = e.envelopes[unit_index * e.span + i], left = residual[i];
        const float whole = left + wave_of(e, spike.hypothesis)[i];
        width += weight, before += weight * whole * whole, after += weight * left * left;
    }
    width = warp_sum(width), before = warp_sum(before), after = warp_sum(after);
    const Unit& unit = work.units[unit_index];
    const float removed = logf(before / after);
    const float misfit = logf(fmaxf(after / (width * fmaxf(work.status.noise, LEAST_NOISE)), 1));
    const float hazard = log_hazard(unit, seconds(e, spike.onset - unit.last_accepted));
    const float odds =
        BIAS + REMOVED_WEIGHT * removed - MISFIT_WEIGHT * misfit + HAZARD_WEIGHT * hazard;
    return fmaxf(odds, fminf(odds + SPREAD_WEIGHT * unit.spread * removed, RESCUED_ODDS));
}

// In the input's samples. Where the rate was lowered, a Newton step wins back the precision.
DEVICE double position_of(const Electrode& e, const Committed& spike) {
    const Hypothesis& hypothesis = e.hypotheses[spike.hypothesis];
    const float peak = hypothesis.shift + work.units[hypothesis.unit].peak;
    if (e.stride == 1) return spike.onset + double(peak);
    const Window residual = window(e, e.residual, spike.onset);
    const float* wave = wave_of(e, spike.hypothesis);
    float along = 0, steep = TINY;
    for (int i = e.channels + lane(); i < e.channels + e.span; i += WARP) {
        const float after = wave[i + e.channels], rise = after - wave[i];
        along += (wave[i - e.channels] - after) * residual[i], steep += rise * rise;
    }
    along = warp_sum(along), steep = warp_sum(steep);
    const double later = clamp(0.5f * along / steep, -0.5f, 0.5f);
    const double within = rint((peak + later) * e.stride * TIME_STEPS) / TIME_STEPS;
    return spike.onset * e.stride + work.offset + work.plan.lag + within;
}

DEVICE void accept(const Electrode& e, const Committed& spike, Unit& unit) {
    learn_interval(unit, seconds(e, spike.onset - unit.last_accepted));
    work.cursor.idle_units -= !unit.active;
    unit.active = true, unit.last_accepted = spike.onset, unit.rate_hz = firing_rate_hz(unit);
    work.cursor.accepted_power += unit.energy;
}

DEVICE void reject(const Electrode& e, const Committed& spike, Unit& unit) {
    if (unit.last_onset == spike.onset) unit.last_onset = unit.last_accepted;
    work.status.rejected++;
    work.status.strays += fminf(unit.energy / work.summary.usual_energy, 1);
    work.cursor.rejected_power += unit.energy;
}

DEVICE void judge(const Electrode& e, const Committed& spike, double position, i64 seen) {
    const Hypothesis& hypothesis = e.hypotheses[spike.hypothesis];
    Unit& unit = work.units[hypothesis.unit];
    const bool accepted = spike.odds >= work.plan.least_odds;
    unit.confidence += CONFIDENCE_GAIN * (accepted - unit.confidence);
    if (accepted)
        accept(e, spike, unit);
    else
        reject(e, spike, unit);
    if ((accepted || work.plan.report_all) && hypothesis.unit < work.summary.reported_units) {
        Spike& report = e.spikes[work.reported++ & (RING_SPIKES - 1)];
        report.position = position, report.decided = seen * e.stride + work.offset - 1;
        report.unit = hypothesis.unit, report.odds = spike.odds;
    }
}

// All spikes that start up to sample `settled` are committed.
DEVICE void verify_spikes(const Electrode& e, i64 settled, i64 seen) {
    while (work.cursor.verified < work.cursor.committed) {
        Committed& spike = e.recent[work.cursor.verified & e.recent_mask];
        if (spike.onset + work.plan.verify_age > settled) break;
        const bool is_gone = spike.hypothesis == NO_SPIKE;
        const float odds = is_gone ? 0 : log_odds(e, spike, e.hypotheses[spike.hypothesis].unit);
        const double position = is_gone ? 0 : position_of(e, spike);
        once([&] {
            spike.odds = odds;
            if (!is_gone) judge(e, spike, position, seen);
            work.cursor.verified++;
        });
    }
}
