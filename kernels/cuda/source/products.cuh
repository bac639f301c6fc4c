// Products of a signal's windows with a bank of filters, a tile at a time.

#include "arrays.cuh"

constexpr int TILE_ROWS = 4, TILE_COLUMNS = WARP / TILE_ROWS;

#ifndef LOAD_FLOAT4  // the emulator has its own
#define LOAD_FLOAT4(address) *reinterpret_cast<const float4*>(address)
#endif

DEVICE float4 load4(const float* aligned) { return LOAD_FLOAT4(aligned); }

DEVICE float add_product(float sum, float4 a, float4 b) {
    return sum + a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w;
}

struct Bank {
    const float* first;
    int stride, count;
};

// The window and the filter whose product this lane gets.
struct Cell {
    int row, column;
};

DEVICE int tile_count(int rows, const Bank& bank) {
    return tiles_across(rows, TILE_ROWS) * tiles_across(bank.count, TILE_COLUMNS);
}

DEVICE Cell cell_of(int tile, const Bank& bank) {
    const int across = tiles_across(bank.count, TILE_COLUMNS);
    return {tile / across * TILE_ROWS + lane() / TILE_COLUMNS,
            tile % across * TILE_COLUMNS + lane() % TILE_COLUMNS};
}

// `sample(i)` reads this lane's window. The eight lanes of a row first split the span, so that
// their loads are adjacent and each sample serves eight filters. Then they trade their sums.
template <class Samples>
DEVICE float tile_product(Samples sample, const Bank& bank, int column, int span) {
    const int part = column % TILE_COLUMNS;
    float sums[TILE_COLUMNS] = {};
    for (int i = 4 * part; i < span; i += 4 * TILE_COLUMNS) {
        const float4 samples = {sample(i), sample(i + 1), sample(i + 2), sample(i + 3)};
#pragma unroll
        for (int k = 0; k < TILE_COLUMNS; k++) {
            const float* filter = bank.first + min(column - part + k, bank.count - 1) * bank.stride;
            sums[k] = add_product(sums[k], samples, load4(filter + i));
        }
    }
#pragma unroll
    for (int half = TILE_COLUMNS / 2; half > 0; half /= 2) {
#pragma unroll
        for (int k = 0; k < half; k++) {
            const float low = sums[k], high = sums[k + half];
            const float traded = __shfl_xor_sync(ALL_LANES, part & half ? low : high, half);
            sums[k] = (part & half ? high : low) + traded;
        }
    }
    return sums[0];
}
