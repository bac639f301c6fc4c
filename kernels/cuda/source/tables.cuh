// Turns a shape into the tables that the search reads, one hypothesis at a time.

#include "correlation.cuh"
#include "work.cuh"

// Fixes the shape that this round of tables is made from, and outlines its energy.
// One warp, with a lane for each channel.
DEVICE void adopt_shape(const Electrode& e, int unit) {
    const float* shape = e.shapes + unit * e.span;
    float* envelope = e.envelopes + unit * e.span;
    const float decay = expf(-1 / (ENVELOPE_S * e.rate_hz));
    float energy = 0, peak_power = 1e-30f;
    for (int channel = lane(); channel < e.channels; channel += WARP) {
        float level = 0;
        for (int i = channel; i < e.span; i += e.channels) {
            const float value = shape[i] + work.cursor.posture * e.sways[unit * e.span + i];
            e.tabled_shapes[unit * e.span + i] = value;
            energy += value * value, peak_power = fmaxf(peak_power, value * value);
            envelope[i] = level = fmaxf(value * value, level * decay);
        }
    }
    energy = warp_sum(energy), peak_power = warp_max(peak_power);
    for (int channel = lane(); channel < e.channels; channel += WARP) {
        float level = 0;
        for (int i = e.span - e.channels + channel; i >= 0; i -= e.channels) {
            level = fmaxf(envelope[i], level * decay);
            envelope[i] = level / (level + ENVELOPE_KNEE * peak_power);
        }
    }
    const bool is_other = lane() < work.summary.units && lane() != unit;
    const float other = is_other ? work.units[lane()].peak_power : 0;
    const float least_peak_power = -warp_max(other > 0 ? -other : -peak_power);
    if (lane() != 0) return;
    work.units[unit].energy = energy, work.units[unit].tabled_posture = work.cursor.posture;
    work.units[unit].peak_power = peak_power, work.summary.least_peak_power = least_peak_power;
}

DEVICE void shift_wave(const Electrode& e, int index, int unit) {
    const float* shape = e.tabled_shapes + unit * e.span;
    for (int i = thread(); i < e.span; i += THREADS) {
        float value = 0;
        for (int tap = 0; tap <= SHIFT_TAPS; tap++) {
            const int from = i + (tap - SHIFT_TAPS / 2) * e.channels;
            if (0 <= from && from < e.span)
                value += e.shifters[index * (SHIFT_TAPS + 1) + tap] * shape[from];
        }
        wave_of(e, index)[i] = e.hypotheses[index].size * value;
    }
}

// The wave, less the part of it that later innovations will pay for: (I - sum V V') h.
DEVICE void match(const Electrode& e, int index) {
    const float* responses = response_of(e, index, 1);
    for (int i = thread(); i < e.span; i += THREADS) {
        const int sample = i / e.channels, channel = i % e.channels;
        const float* taps = e.lookahead_reversed + ((channel + 1) * e.length - sample) * e.rank;
        float later = 0;
        for (int j = 0; j < sample * e.rank; j += 4)
            later = add_product(later, load4(responses + j), load4(taps + j));
        matched_of(e, index)[i] = wave_of(e, index)[i] - later;
    }
}

// The mix of innovations that comes closest to the matched filter. One warp.
DEVICE void make_screen(const Electrode& e, int index) {
    const float* matched = matched_of(e, index);
    float expected = 0;
    for (int row = 0; row < e.rank; row++) {
        const float weight = warp_dot(e.lookahead_dual + row * e.span, matched, e.span);
        expected += weight * response_of(e, index, 0)[row];
        if (lane() == 0) screen_of(e, index)[row] = weight;
    }
    const float energy = warp_dot(matched, wave_of(e, index), e.span);
    if (lane() == 0) {
        screen_of(e, index)[e.rank] = work.plan.screen * expected;
        Hypothesis& own = e.hypotheses[index];
        own.half_energy = 0.5f * energy;
        const float excess = own.half_energy - USUAL_ENERGY_RATIO * own.first_half_energy;
        work.cursor.extra_margin =
            clamp(MARGIN_PER_EXCESS * excess, work.cursor.extra_margin, MOST_EXTRA_MARGIN);
    }
    __syncwarp();
    for (int i = lane(); i < e.screen_size; i += WARP)
        e.screens[index * e.screen_size + i] = screen_of(e, index)[i];
}

DEVICE void set_overlap(const Electrode& e, int earlier, int age, int later, float overlap) {
    if (age == 0 || age >= e.commit_age || max(earlier, later) >= work.summary.hypotheses) return;
    if (e.hypotheses[earlier].unit == e.hypotheses[later].unit)
        overlap += age >= e.doublet_age ? DOUBLET_NATS : FORBIDDEN;
    overlap_of(e, earlier, age, later) = overlap;
}

// With every other hypothesis at every age: first as the earlier spike, then as the later.
DEVICE void make_overlaps(const Electrode& e, int index) {
    const Bank filters = {e.matched, e.span, work.summary.hypotheses};
    const Bank waves = {e.waves, 2 * e.span, work.summary.hypotheses};
    const float *wave = wave_of(e, index), *matched = matched_of(e, index);
    for (int tile = warp(); tile < tile_count(e.commit_age, waves); tile += WARPS) {
        const Cell cell = cell_of(tile, waves);
        const int age = cell.row, other = cell.column, lag = age * e.channels;
        const auto advanced = [=](int i) { return wave[i + lag]; };
        set_overlap(e, index, age, other, tile_product(advanced, filters, other, e.span));
        const auto delayed = [=](int i) { return i < lag ? 0 : matched[i - lag]; };
        const float overlap = tile_product(delayed, waves, other, e.span);
        if (other != index) set_overlap(e, other, age, index, overlap);
    }
}

DEVICE void refresh_hypothesis(const Electrode& e, int index) {
    const int unit = e.hypotheses[index].unit;
    if (index == work.units[unit].first_hypothesis) {
        if (warp() == 0) adopt_shape(e, unit);
        __syncthreads();
    }
    shift_wave(e, index, unit);
    __syncthreads();
    project(e, wave_of(e, index), response_of(e, index, 0), e.length, warp(), WARPS);
    __syncthreads();
    match(e, index);
    __syncthreads();
    if (warp() == WARPS - 1) make_screen(e, index);
    make_overlaps(e, index);
}
