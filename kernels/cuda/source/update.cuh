// Goes back to the model, or takes another model's units, before a block is filtered.

#include "merging.cuh"

// The part of an update that is to replace one of the electrode's own. Both are laid out alike.
template <class Part>
DEVICE const Part* incoming(const Electrode& e, const Order& order, const Part* own) {
    const int* image = e.updates + (order.update - 1) * e.changing_words;
    return reinterpret_cast<const Part*>(image + (reinterpret_cast<const int*>(own) - e.changing));
}

DEVICE bool is_kept(const Electrode& e, const Order& order, int unit) {
    const Unit &old = e.units[unit], &next = incoming(e, order, e.units)[unit];
    return old.number == next.number && old.peak == next.peak && next.phases > 0 && old.phases > 0;
}

// The closest hypothesis of the same unit, if that is kept.
DEVICE int remap(const Electrode& e, const Order& order, int index) {
    if (index == NO_SPIKE || !is_kept(e, order, e.hypotheses[index].unit)) return NO_SPIKE;
    const Hypothesis& old = e.hypotheses[index];
    const Unit& unit = incoming(e, order, e.units)[old.unit];
    int closest = NO_SPIKE;
    float least = FORBIDDEN;
    for (int other = unit.first_hypothesis; other < unit.first_hypothesis + unit.phases; other++) {
        const Hypothesis& next = incoming(e, order, e.hypotheses)[other];
        const float distance = fabsf(next.shift - old.shift) + fabsf(next.size - old.size);
        if (distance < least) closest = other, least = distance;
    }
    return closest;
}

DEVICE void remap_spikes(const Electrode& e, const Order& order, float factor) {
    for (int path = thread(); path < e.cursor->paths; path += THREADS) {
        if (e.scores[path] == DROPPED) continue;
        e.scores[path] *= factor * factor;
        Scenario& scenario = e.beam[path];
        int held = 0;
        for (int slot = 0; slot < scenario.count; slot++) {
            const u16 spike = scenario.spikes[slot];
            const int closest = remap(e, order, spike_hypothesis(spike));
            if (closest != NO_SPIKE) scenario.spikes[held++] = new_spike(closest, spike);
        }
        scenario.count = held;
    }
    for (i64 i = e.cursor->learned + thread(); i < e.cursor->committed; i += THREADS) {
        Committed& spike = e.recent[i & e.recent_mask];
        spike.hypothesis = remap(e, order, spike.hypothesis);
    }
}

// One warp, with a lane for each unit.
DEVICE void take_units(const Electrode& e, const Order& order, float factor) {
    bool is_idle = false;
    if (lane() < e.unit_count) {
        Unit& unit = e.units[lane()];
        const Unit& next = incoming(e, order, e.units)[lane()];
        if (is_kept(e, order, lane())) {
            unit.energy = next.energy, unit.sway_energy = next.sway_energy;
            unit.peak_power = next.peak_power, unit.spread = next.spread;
            unit.first_hypothesis = next.first_hypothesis, unit.phases = next.phases;
            unit.log_starts_per_s = next.log_starts_per_s;
            unit.stale_phases = 0, unit.tabled_posture = 0;
        } else {
            unit = next;
        }
        is_idle = unit.phases > 0 && !unit.active;
    }
    const int idle = __popc(__ballot_sync(ALL_LANES, is_idle));
    if (lane() != 0) return;
    e.cursor->idle_units = idle, e.cursor->refreshing = 0;
    e.cursor->extra_margin = 0, e.cursor->posture_variance = 1;
    e.status->noise *= factor * factor, e.cursor->burst *= factor * factor;
}

// What the committed spikes take from the coming correlations, by the new look-ahead filters.
DEVICE void redo_corrections(const Electrode& e, const Order& order) {
    for (int i = thread(); i < e.length * e.rank; i += THREADS) {
        const int ahead = i / e.rank, column = i % e.rank;
        const i64 start = first_seen(e, order) - e.length + 1 + ahead;
        const Window whole = window(e, e.filtered, start), left = window(e, e.residual, start);
        float taken = 0;
        for (int j = 0; j < (e.length - 1 - ahead) * e.channels; j++)
            taken += e.lookahead[column * e.span + j] * (whole[j] - left[j]);
        correction(e, start, column) = taken;
    }
}

DEVICE void take_update(const Electrode& e, const Order& order) {
    const Summary& summary = *incoming(e, order, e.summary);
    const float factor = summary.gain / e.summary->gain;
    if (!order.broken) remap_spikes(e, order, factor);
    __syncthreads();
    if (warp() == 0) take_units(e, order, factor);
    for (unsigned i = thread(); i <= e.ring_mask; i += THREADS)
        e.filtered[i] *= factor, e.residual[i] *= factor;
    int* first = reinterpret_cast<int*>(e.summary);
    const int* last = reinterpret_cast<const int*>(&overlap_of(e, summary.hypotheses, 0, 0));
    block_copy(first, incoming(e, order, first), int(last - first));
    __syncthreads();
    if (!order.broken) redo_corrections(e, order);
}

DEVICE void change_model(const Electrode& e, const Order& order) {
    if (order.reset) {
        block_copy(e.changing, e.pristine, e.changing_words);
        __syncthreads();
    }
    if (order.update) take_update(e, order);
    if (order.reset || order.update) block_copy(e.shown_shapes, e.shapes, e.unit_count * e.span);
}
