// The beam search over one frame. Scores are log posteriors times the noise variance, relative to
// the best scenario, which is always the first.

#include "branching.cuh"
#include "health.cuh"
#include "merging.cuh"
#include "scoring.cuh"
#include "selection.cuh"

DEVICE void load_innovations(const Electrode& e, int frame, i64 first) {
    for (int i = thread(); i < FRAME * e.rank; i += THREADS) {
        const int row = i / e.rank, column = i % e.rank;
        float& taken = correction(e, first + row, column);
        work.innovations[row][column] = e.correlations[frame * FRAME * e.rank + i] - taken;
        taken = 0;
    }
}

// Most samples have so few candidates that one warp can hold them, and needs no barrier.
DEVICE void select_in_warp(const Electrode& e, const Moment& at, int limit) {
    const int count = work.rounds[at.side].candidates;
    const Key key = warp_sort(lane() < count ? scored(e, at, lane()) : NO_KEY, count);
    const Key best = __shfl_sync(ALL_LANES, key, 0);
    const Key floor = floor_key(score_of(best), margin_nats() * at.variance);
    const int paths = min(__popc(__ballot_sync(ALL_LANES, key >= floor)), limit);
    if (lane() < paths) inherit(e, at, key, best, lane(), paths);
}

DEVICE void select_in_block(const Electrode& e, const Moment& at, int limit) {
    Round& round = work.rounds[at.side];
    score_candidates(e, at);
    __syncthreads();
    const Key floor = floor_key(unordered(round.best), margin_nats() * at.variance);
    const Shortlist list = {shortlist_keys(e), e.shortlist_room, &round.claims};
    const auto candidates = [&](int index) { return candidate(e, index); };
    const int paths = select_best(candidates, round.candidates, floor, limit, list);
    for (int path = thread(); path < paths; path += THREADS)
        inherit(e, at, list.keys[path], list.keys[0], path, paths);
}

DEVICE void search_sample(const Electrode& e, const Moment& at, int limit) {
    extend(e, at);
    __syncthreads();
    if (work.rounds[at.side].wanted) {
        weigh_hypotheses(e, at);
        __syncthreads();
    }
    if (work.rounds[at.side].candidates > WARP)
        select_in_block(e, at, limit);
    else if (warp() == 0)
        select_in_warp(e, at, limit);
    __syncthreads();
    const int decided = work.rounds[1 - at.side].decided;
    if (decided != NO_SPIKE) {
        commit(e, at, decided);
        __syncthreads();
    }
}

// With one scenario and nothing in it, the search can leap to the next activity (5.2.2).
// Every warp finds that row for itself, with a lane for each row.
DEVICE int next_busy_row(const Electrode& e, int row, int side, float variance) {
    if (row == FRAME || work.rounds[side].paths > 1 || scenarios(e, side)[0].count) return row;
    float energy = 0;
    for (int i = 0; i < e.rank && row <= lane() && lane() < FRAME; i++)
        energy += work.innovations[lane()][i] * work.innovations[lane()][i];
    const unsigned busy = __ballot_sync(ALL_LANES, energy > work.plan.activity * variance);
    const int next = __ffs((busy | 1 << FRAME) >> row << row) - 1;
    if (thread() == 0) atomicAdd(&work.scenarios, next - row);
    return next;
}

// Whether the beam is one scenario with nothing in it. Every warp finds that for itself.
DEVICE bool is_beam_empty(const Electrode& e, int side) {
    bool has_more = scenarios(e, side)[0].count;
    for (int path = 1 + lane(); path < work.rounds[side].paths; path += WARP)
        has_more |= path_scores(e)[path] != DROPPED;
    return !__ballot_sync(ALL_LANES, has_more);
}

// Decides what starts from sample `first` on, and returns the side that holds the beam then.
DEVICE int search_frame(const Electrode& e, int frame, i64 first, int side, int limit) {
    const float variance = search_variance();
    load_innovations(e, frame, first);
    __syncthreads();
    if (first >= work.cursor.loud_until && is_beam_empty(e, side)) {
        if (thread() == 0) atomicAdd(&work.scenarios, FRAME);
        return side;
    }
    for (int row = 0; (row = next_busy_row(e, row, side, variance)) < FRAME; row++) {
        search_sample(e, {first + row, row, side, variance}, limit);
        side = 1 - side;
    }
    return side;
}
