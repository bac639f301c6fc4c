// One electrode's block of samples, from the state in device memory and back to it.

#include "adapt.cuh"
#include "search.cuh"
#include "tables.cuh"
#include "verify.cuh"

DEVICE void load_state(const Electrode& e, const Order& order) {
    block_copy(&work.plan, e.plan, 1);
    block_copy(&work.summary, e.summary, 1);
    block_copy(&work.status, e.status, 1);
    block_copy(&work.cursor, e.cursor, 1);
    block_copy(work.units, e.units, e.unit_count);
    block_copy(screen_of(e, 0), e.screens, e.summary->hypotheses * e.screen_size);
    const int paths = order.broken ? 1 : e.cursor->paths;
    for (int path = thread(); path < paths; path += THREADS) {
        path_scores(e)[path] = order.broken ? 0 : e.scores[path];
        scenarios(e, 0)[path] = order.broken ? Scenario{} : e.beam[path];
    }
    for (int i = thread(); i < e.hypothesis_count; i += THREADS) work.is_wanted[i] = 0;
    if (order.broken) block_clear(e.corrections, (e.correction_mask + 1) * e.rank);
    if (thread() == 0) {
        work.rounds[0] = {paths, NO_SPIKE, paths, 0, 0, 0, 0};
        work.reported = *e.reported, work.scenarios = 0, work.offset = order.first % e.stride;
    }
    __syncthreads();
    if (order.broken && thread() == 0)
        work.cursor.verified = work.cursor.learned = work.cursor.committed;
}

DEVICE void save_state(const Electrode& e, int side, i64 seen) {
    const int paths = work.rounds[side].paths;
    if (thread() == 0) {
        work.cursor.paths = paths;
        work.status.samples = seen * e.stride + work.offset;
        work.status.scenarios += work.scenarios;
        *e.reported = work.reported;
    }
    __syncthreads();
    for (int path = thread(); path < paths; path += THREADS)
        e.scores[path] = path_scores(e)[path], e.beam[path] = scenarios(e, side)[path];
    block_copy(e.summary, &work.summary, 1);
    block_copy(e.cursor, &work.cursor, 1);
    block_copy(e.status, &work.status, 1);
    block_copy(e.units, work.units, e.unit_count);
    block_copy(e.shown_status, &work.status, 1);
    block_copy(e.shown_units, work.units, e.unit_count);
}

// All that follows the search but the tables is small enough for one warp, which needs no barrier.
DEVICE void review_frame(const Electrode& e, i64 seen) {
    const i64 settled = seen - e.length + 1 - e.commit_age;
    verify_spikes(e, settled, seen);
    adapt_shapes(e, settled);
    const Window frame = window(e, e.residual, settled - FRAME);
    const float left = warp_dot(frame, frame, FRAME * e.channels);
    const int retired = retire_silent_units(e, settled);
    if (lane() == 0) {
        track_health(e, left);
        work.cursor.idle_units += retired;
        work.stale = next_stale_hypothesis(seen);
    }
}

DEVICE void decide_block(const Electrode& e, const Order& order) {
    load_state(e, order);
    const int affordable =
        work.summary.affordable * max(e.max_paths, DEFAULT_PATHS) / DEFAULT_PATHS;
    const int limit = min(max(order.beam_limit, 1), min(e.max_paths, affordable));
    int side = 0;
    i64 seen = first_seen(e, order);
    for (int frame = 0; frame < frames_in(e, order); frame++) {
        if (warp() == 0) note_frame(e, seen + FRAME);
        side = search_frame(e, frame, seen - e.length + 1, side, limit);
        seen += FRAME;
        if (warp() == 0) review_frame(e, seen);
        __syncthreads();
        if (work.stale != NO_SPIKE) refresh_hypothesis(e, work.stale);
    }
    save_state(e, side, seen);
}
