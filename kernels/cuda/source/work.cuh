// What one electrode's search keeps in shared memory while its block of samples lasts.

#include "arrays.cuh"
#include "keys.cuh"

// The counts of one sample. There are two, so one can be set up while the other is still read.
struct Round {
    int paths;
    int decided;     // the hypothesis that the last sample committed, or NO_SPIKE
    int candidates;  // first one for each path with no new spike, then the branches
    int wanted;      // hypotheses that some branch needs the evidence for
    int claims;      // on the selection's shortlist
    unsigned lead;   // the best score with no new spike, as `ordered` gives it
    unsigned best;   // likewise, of all candidates
};

struct Work {
    Plan plan;
    Summary summary;
    Status status;
    Cursor cursor;
    Unit units[MAX_UNITS];
    i64 reported;
    int offset;     // of the input's sample numbers from multiples of the stride
    int scenarios;  // scored in this block
    int stale;      // the hypothesis whose tables are to be made now, or NO_SPIKE

    Round rounds[2];
    Key first_candidates[THREADS];
    float innovations[FRAME][MAX_RANK + 1];  // a spare column puts each row in another bank
    alignas(16) float own[WARPS][MAX_RANK];  // the innovation of the scenario that a warp is on
    int is_wanted[MAX_HYPOTHESES], wanted[MAX_HYPOTHESES];
    float evidence[MAX_HYPOTHESES], prior[MAX_HYPOTHESES];
};

__shared__ Work work;
extern __shared__ float4 sized_by_model[];  // `abi.shared_bytes` adds up the parts below

DEVICE float margin_nats() { return work.plan.margin + work.cursor.extra_margin; }

// A hypothesis' weights, then its threshold.
DEVICE float* screen_of(const Electrode& e, int hypothesis) {
    return reinterpret_cast<float*>(sized_by_model) + hypothesis * e.screen_size;
}

DEVICE Key* shortlist_keys(const Electrode& e) {
    return reinterpret_cast<Key*>(screen_of(e, e.hypothesis_count));
}

DEVICE float* path_scores(const Electrode& e) {
    return reinterpret_cast<float*>(shortlist_keys(e) + e.shortlist_room);
}

DEVICE Scenario* scenarios(const Electrode& e, int side) {
    return reinterpret_cast<Scenario*>(path_scores(e) + e.max_paths) + side * e.max_paths;
}

// All but the widest beams stay out of global memory.
DEVICE Key& candidate(const Electrode& e, int index) {
    return index < THREADS ? work.first_candidates[index] : e.candidates[index];
}

// Where the search stands. Every thread holds the same values.
struct Moment {
    i64 now;
    int row;  // within the frame
    int side;
    float variance;
};

// A pending spike holds the low bits of its onset, so it grows older without being rewritten.
DEVICE u16 new_spike(int hypothesis, i64 now) { return hypothesis << AGE_BITS | (now & AGE_MASK); }
DEVICE int spike_hypothesis(u16 spike) { return spike >> AGE_BITS; }
DEVICE int spike_age(u16 spike, i64 now) { return (unsigned(now) - spike) & AGE_MASK; }

constexpr float DROPPED = 1;  // in place of a score, which is never above zero
