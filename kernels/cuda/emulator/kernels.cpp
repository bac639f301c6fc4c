// The kernels' source as the GPU gets it, and the table by which the driver finds them.

#include "cuda.h"

#include "decomposer.cu"

float4 sized_by_model[emulator::SHARED_LIMIT / sizeof(float4)];

namespace emulator {

template <class Argument, void (*kernel)(Argument)>
constexpr Kernel entry(const char* name) {
    const auto call = [](const void* argument) { kernel(*static_cast<const Argument*>(argument)); };
    return {name, call, sizeof(Argument)};
}

const Kernel KERNELS[] = {
    entry<Electrodes, fetch>("fetch"),
    entry<Electrodes, clean>("clean"),
    entry<Electrodes, reduce>("reduce"),
    entry<Electrodes, whiten>("whiten"),
    entry<Electrodes, correlate>("correlate"),
    entry<Electrodes, decide>("decide"),
    entry<Ranking, rank_scores>("rank_scores"),
};
const int KERNEL_COUNT = sizeof KERNELS / sizeof *KERNELS;
const Span FIXED_SHARED = {&work, sizeof work};
const Span SIZED_SHARED = {sized_by_model, sizeof sized_by_model};

}  // namespace emulator
