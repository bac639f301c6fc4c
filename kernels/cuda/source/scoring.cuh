// Scores the branches: first the part that all scenarios share, then each one's own.

#include "branching.cuh"
#include "intervals.cuh"

// Whether the residual holds far less energy than the unit's spike would bring.
DEVICE bool is_too_quiet(const Electrode& e, const Window& residual, int unit) {
    float surplus = 0;
    for (int i = lane(); i < e.span; i += WARP) {
        const float value = residual[i], shape = e.tabled_shapes[unit * e.span + i];
        const float beyond = value * value - work.plan.presence * shape * shape;
        surplus += e.envelopes[unit * e.span + i] * beyond;
    }
    return warp_sum(surplus) < 0;
}

// A warp for each hypothesis that some branch starts.
DEVICE void weigh_hypotheses(const Electrode& e, const Moment& at) {
    const Window residual = window(e, e.residual, at.now);
    for (int i = warp(); i < work.rounds[at.side].wanted; i += WARPS) {
        const int index = work.wanted[i];
        const float fit = warp_dot(matched_of(e, index), residual, e.span);
        const Hypothesis& hypothesis = e.hypotheses[index];
        const bool absent = is_too_quiet(e, residual, hypothesis.unit);
        if (lane() != 0) continue;
        const Unit& unit = work.units[hypothesis.unit];
        const float hazard = log_hazard(unit, seconds(e, at.now - unit.last_onset));
        work.evidence[index] = absent ? -FORBIDDEN : fit - hypothesis.half_energy;
        work.prior[index] = hazard - unit.log_starts_per_s;
        work.is_wanted[index] = 0;
    }
}

// The candidate with its score, or NO_KEY for a spike that fails the screen or lacks the evidence.
DEVICE Key scored(const Electrode& e, const Moment& at, int index) {
    const Key key = candidate(e, index);
    const Round& round = work.rounds[at.side];
    if (index < round.paths) return key;
    const float unchanged = score_of(candidate(e, parent_of(key)));
    if (!(score_of(key) > shortfall_of(at, unchanged, unordered(round.lead)))) return NO_KEY;
    const int hypothesis = hypothesis_of(key);
    const Scenario& parent = scenarios(e, at.side)[parent_of(key)];
    float evidence = work.evidence[hypothesis];
    for (int slot = 0; slot < parent.count; slot++) {
        const u16 spike = parent.spikes[slot];
        evidence -= overlap_of(e, spike_hypothesis(spike), spike_age(spike, at.now), hypothesis);
    }
    if (!(evidence > work.plan.birth * at.variance)) return NO_KEY;
    return make_key(unchanged + evidence + at.variance * work.prior[hypothesis], index_of(key));
}

// A thread for each candidate.
DEVICE void score_candidates(const Electrode& e, const Moment& at) {
    Round& round = work.rounds[at.side];
    unsigned best = 0;
    for (int index = thread(); index < round.candidates; index += THREADS) {
        const Key key = scored(e, at, index);
        if (index >= round.paths) candidate(e, index) = key;
        best = max(best, unsigned(key >> 32));
    }
    if (best) atomicMax(&round.best, best);
}
