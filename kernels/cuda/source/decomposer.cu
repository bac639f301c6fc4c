// The decomposer of ../../decompose, whose files of the same names explain the method.
//
// One graph runs all kernels but the last, once for each block of samples. blockIdx.y is the
// electrode. The records and constants come from Python, ahead of this file: see ../header.py.

#include "correlation.cuh"
#include "pipeline.cuh"
#include "prefilter.cuh"
#include "selection.cuh"
#include "update.cuh"

#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS, 1)

KERNEL fetch(const __grid_constant__ Electrodes electrodes) {
    const Electrode& e = electrodes.each[blockIdx.y];
    const Order order = *e.order;
    change_model(e, order);
    fetch_samples(e, order);
}

KERNEL clean(const __grid_constant__ Electrodes electrodes) {
    const Electrode& e = electrodes.each[blockIdx.y];
    clean_block(e, Order(*e.order));
}

KERNEL reduce(const __grid_constant__ Electrodes electrodes) {
    const Electrode& e = electrodes.each[blockIdx.y];
    reduce_block(e, Order(*e.order));
}

KERNEL whiten(const __grid_constant__ Electrodes electrodes) {
    const Electrode& e = electrodes.each[blockIdx.y];
    whiten_block(e, Order(*e.order));
}

KERNEL correlate(const __grid_constant__ Electrodes electrodes) {
    const Electrode& e = electrodes.each[blockIdx.y];
    correlate_block(e, Order(*e.order));
}

KERNEL decide(const __grid_constant__ Electrodes electrodes) {
    const Electrode& e = electrodes.each[blockIdx.y];
    decide_block(e, Order(*e.order));
}

// The selection by itself, for the self-test.
KERNEL rank_scores(const __grid_constant__ Ranking job) {
    int& claims = work.rounds[0].claims;
    if (thread() == 0) claims = 0;
    __syncthreads();
    const auto candidates = [&](int index) { return make_key(job.scores[index], index); };
    const Shortlist list = {reinterpret_cast<Key*>(sized_by_model), job.room, &claims};
    const int kept = select_best(candidates, job.count, NO_KEY, job.limit, list);
    for (int i = thread(); i < kept; i += THREADS) job.best[i] = index_of(list.keys[i]);
}
