// Lists the ways in which each scenario can go on (5.2.3), as indexes (5.4.2).
// A warp takes a scenario; its lanes are first the look-ahead filters, then the hypotheses.

#include "products.cuh"
#include "work.cuh"

// Works out what the scenario's spikes leave of the innovation, and returns its energy.
DEVICE float innovate(const Electrode& e, const Moment& at, const Scenario& scenario) {
    float energy = 0;
    for (int column = lane(); column < e.rank; column += WARP) {
        float rest = work.innovations[at.row][column];
        for (int slot = 0; slot < scenario.count; slot++) {
            const u16 spike = scenario.spikes[slot];
            rest -= response_of(e, spike_hypothesis(spike), spike_age(spike, at.now))[column];
        }
        work.own[warp()][column] = rest;
        energy += rest * rest;
    }
    return warp_sum(energy);
}

// A scenario that trails needs that much more from a new spike to stay within the margin.
DEVICE float shortfall_of(const Moment& at, float score, float lead) {
    return fmaxf(lead - (margin_nats() - LEAST_SPIKE_NATS) * at.variance - score, 0);
}

// By how much the warp's innovation passes the hypothesis' screen.
DEVICE float screen_surplus(const Electrode& e, int hypothesis) {
    const float* screen = screen_of(e, hypothesis);
    float guess = 0;
    for (int i = 0; i < e.rank; i += 4)
        guess = add_product(guess, load4(work.own[warp()] + i), load4(screen + i));
    return guess - screen[e.rank];
}

// Until it is scored, a branch holds its surplus in place of a score.
DEVICE void branch(const Electrode& e, Round& round, int path, float shortfall) {
    __syncwarp();
    for (int hypothesis = lane(); hypothesis < work.summary.hypotheses; hypothesis += WARP) {
        const float surplus = screen_surplus(e, hypothesis);
        if (!(surplus > shortfall)) continue;
        const Key key = make_key(surplus, branch_index(path, hypothesis));
        candidate(e, atomicAdd(&round.candidates, 1)) = key;
        if (!atomicExch(&work.is_wanted[hypothesis], 1))
            work.wanted[atomicAdd(&round.wanted, 1)] = hypothesis;
    }
    __syncwarp();
}

DEVICE void extend(const Electrode& e, const Moment& at) {
    Round& round = work.rounds[at.side];
    // The warp's own lead only spares work: `scored` screens again, by that of all warps.
    float lead = -FORBIDDEN;
    for (int path = warp(); path < round.paths; path += WARPS) {
        if (path_scores(e)[path] == DROPPED) {
            if (lane() == 0) candidate(e, path) = NO_KEY;
            continue;
        }
        const Scenario& scenario = scenarios(e, at.side)[path];
        const float energy = innovate(e, at, scenario);
        const float score = path_scores(e)[path] - 0.5f * energy;
        if (lane() == 0) {
            candidate(e, path) = make_key(score, branch_index(path, NO_SPIKE));
            atomicAdd(&work.scenarios, 1);
        }
        lead = fmaxf(lead, score);
        // Activity gating (5.2.2)
        if (energy > work.plan.activity * at.variance && scenario.count < MAX_PENDING)
            branch(e, round, path, shortfall_of(at, score, lead));
    }
    if (lane() == 0 && warp() < round.paths) atomicMax(&round.lead, ordered(lead));
}
