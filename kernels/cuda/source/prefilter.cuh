// From raw samples to what the search sees (6.2.1). After the fetch, each stage is a kernel of its
// own, so that a wide array's work spreads over the multiprocessors.

#include "arrays.cuh"

// The host's ring is not cached, so all threads fetch it at once.
DEVICE void fetch_samples(const Electrode& e, const Order& order) {
    if (order.broken && frames_in(e, order)) {
        block_clear(e.cleaned, e.input_mask + 1);
        block_clear(e.mixed, e.input_mask + 1);
        block_clear(e.filtered, e.ring_mask + 1);
        block_clear(e.residual, e.ring_mask + 1);
    }
    const int size = RING_SAMPLES * e.inputs, start = int(order.taken % RING_SAMPLES) * e.inputs;
    for (int i = thread(); i < samples_in(e, order) * e.inputs; i += THREADS)
        e.fetched[i] = e.samples[start + i < size ? start + i : start + i - size];
}

// One warp. Each lane is one biquad, a sample behind the lane before it, so the slow
// double-precision units serve all sections with each instruction.
DEVICE void clean_channel(const Electrode& e, const Order& order, int count, int channel) {
    const Window signal = input_window(e, e.cleaned, order.first);
    const int last = e.section_count - 1, section = min(lane(), last);
    const double* taps = e.sections + 6 * section;
    const double b0 = taps[0], b1 = taps[1], b2 = taps[2], a1 = taps[4], a2 = taps[5];
    const float limit = e.limits[channel];
    const double dither = limit * (DITHER / LIMIT);

    double* memory = e.section_memory + (channel * e.section_count + section) * 2;
    double near = 0, far = 0, out = 0;
    if (!order.broken && lane() <= last) near = memory[0], far = memory[1];
    if (order.broken && lane() == 0) {
        // As if the first value had always been there: the first section passes no constant.
        const double first = clamp(e.fetched[channel], -limit, limit);
        near = (b1 + b2) * first, far = b2 * first;
    }
    for (int sample = -section; sample < count + last - section; sample++) {
        double value = __shfl_up_sync(ALL_LANES, out, 1);
        if (sample < 0 || sample >= count) continue;
        const int i = sample * e.inputs + channel;
        if (lane() == 0) value = clamp(e.fetched[i], -limit, limit) + sample % 2 * dither;
        out = b0 * value + near;
        near = (b1 * value + far) - a1 * out;
        far = b2 * value - a2 * out;
        if (lane() == last) signal[i] = out;
    }
    if (lane() <= last) memory[0] = near, memory[1] = far;
}

DEVICE void clean_block(const Electrode& e, const Order& order) {
    const int count = samples_in(e, order), first = blockIdx.x + gridDim.x * warp();
    for (int channel = first; count && channel < e.inputs; channel += gridDim.x * WARPS)
        clean_channel(e, order, count, channel);
}

// A filter for each input, and then a matrix. Both have rows of whole registers, as on the CPU.
struct Stage {
    const float *taps, *matrix;
    int tap_count, stride, columns;
};

// Each block takes some of the rows. `put(i, value)` stores the flat result.
template <class Put>
DEVICE void run_stage(const Electrode& e, const Order& order, Window signal, Stage stage, Put put) {
    const int rows = frames_in(e, order) * FRAME, share = tiles_across(rows, gridDim.x);
    const int first = blockIdx.x * share, stop = min(first + share, rows);
    for (int i = first * e.inputs + thread(); i < stop * e.inputs; i += THREADS) {
        const int input = i % e.inputs, newest = (i / e.inputs + 1) * stage.stride - 1;
        float sum = 0;
        for (int tap = 0; tap < stage.tap_count; tap++)
            sum += stage.taps[tap * padded(e.inputs) + input] *
                   signal[(newest - tap) * e.inputs + input];
        e.fetched[i] = sum;
    }
    __syncthreads();
    for (int i = first * stage.columns + thread(); i < stop * stage.columns; i += THREADS) {
        const float* row = e.fetched + i / stage.columns * e.inputs;
        float sum = 0;
        for (int input = 0; input < e.inputs; input++)
            sum += stage.matrix[input * padded(stage.columns) + i % stage.columns] * row[input];
        put(i, sum);
    }
}

DEVICE void reduce_block(const Electrode& e, const Order& order) {
    const Window mixed = input_window(e, e.mixed, first_seen(e, order));
    const Stage stage = {e.low_pass, e.mixer, e.low_pass_taps, e.stride, e.inputs};
    const auto put = [=](int i, float value) { mixed[i] = value; };
    run_stage(e, order, input_window(e, e.cleaned, order.first), stage, put);
}

// Twice: the correlation reads one copy, and the search subtracts its spikes from the other.
DEVICE void whiten_block(const Electrode& e, const Order& order) {
    const i64 first = first_seen(e, order);
    const Window filtered = window(e, e.filtered, first), residual = window(e, e.residual, first);
    const Stage stage = {e.whitener, e.basis, e.whitener_taps, 1, e.channels};
    const auto put = [=](int i, float value) { filtered[i] = residual[i] = value; };
    run_stage(e, order, input_window(e, e.mixed, first), stage, put);
}
