// Views of an electrode's rings and tables, and copies by the whole block.

#include "warp.cuh"

// A flat signal from some sample on, with its channels interleaved.
struct Window {
    float* values;
    unsigned start, mask;

    DEVICE float& operator[](int i) const { return values[(start + i) & mask]; }
};

// A ring's size divides 2^32, so the product may wrap.
DEVICE Window window(const Electrode& e, float* ring, i64 sample) {
    return {ring, unsigned(sample) * e.channels, e.ring_mask};
}

// The same ahead of the whitener, where there is a channel for each input.
DEVICE Window input_window(const Electrode& e, float* ring, i64 sample) {
    return {ring, unsigned(sample) * e.inputs, e.input_mask};
}

DEVICE float* wave_of(const Electrode& e, int hypothesis) {
    return e.waves + hypothesis * 2 * e.span;
}

DEVICE float* matched_of(const Electrode& e, int hypothesis) {
    return e.matched + hypothesis * e.span;
}

DEVICE float* response_of(const Electrode& e, int hypothesis, int age) {
    return e.responses + (hypothesis * e.length + age) * e.rank;
}

DEVICE float& overlap_of(const Electrode& e, int earlier, int age, int later) {
    return e.overlaps[(earlier * e.commit_age + age) * e.hypothesis_count + later];
}

// The whole frames among the samples that wait in the host's ring.
DEVICE int frames_in(const Electrode& e, const Order& order) {
    return int(order.written - order.taken) / (FRAME * e.stride);
}

DEVICE int samples_in(const Electrode& e, const Order& order) {
    return frames_in(e, order) * FRAME * e.stride;
}

// The number of the first of them, at the search's rate.
DEVICE i64 first_seen(const Electrode& e, const Order& order) { return order.first / e.stride; }

DEVICE int tiles_across(int count, int size) { return (count + size - 1) / size; }

DEVICE int padded(int count) { return tiles_across(count, WIDTH) * WIDTH; }

DEVICE float clamp(float value, float low, float high) { return fminf(fmaxf(value, low), high); }

template <class Record>
DEVICE void block_copy(Record* to, const Record* from, int count) {
    static_assert(sizeof(Record) % sizeof(int) == 0, "records are copied a word at a time");
    const int words = count * int(sizeof(Record) / sizeof(int));
    for (int i = thread(); i < words; i += THREADS)
        reinterpret_cast<int*>(to)[i] = reinterpret_cast<const int*>(from)[i];
}

DEVICE void block_clear(float* values, int count) {
    for (int i = thread(); i < count; i += THREADS) values[i] = 0;
}
