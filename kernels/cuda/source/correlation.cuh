// Correlates a signal with the look-ahead filters. Only an update changes them, and no decision of
// the search is needed, so a whole block is done at once on every multiprocessor.

#include "products.cuh"

// out[row] = signal[row * channels:] @ lookahead. This warp is number `worker` of `workers`.
template <class Signal>
DEVICE void project(const Electrode& e, Signal signal, float* out, int rows, int worker,
                    int workers) {
    const Bank bank = {e.lookahead, e.span, e.rank};
    for (int tile = worker; tile < tile_count(rows, bank); tile += workers) {
        const Cell cell = cell_of(tile, bank);
        const auto sample = [&](int i) { return signal[cell.row * e.channels + i]; };
        out[cell.row * e.rank + cell.column] = tile_product(sample, bank, cell.column, e.span);
    }
}

// Each new sample completes the window that starts a shape's length before it.
// Successive tiles go to different blocks, so that even one frame is spread out.
DEVICE void correlate_block(const Electrode& e, const Order& order) {
    const Window signal = window(e, e.filtered, first_seen(e, order) - e.length + 1);
    project(e, signal, e.correlations, frames_in(e, order) * FRAME,
            blockIdx.x + gridDim.x * warp(), gridDim.x * WARPS);
}
