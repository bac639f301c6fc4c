// Runs a block with a fiber for each thread, switching at barriers and warp operations.
// Warps and lanes take their turns in an order that changes every time.

#include <setjmp.h>
#include <ucontext.h>

#include <cstdlib>

#include "emulator.h"

namespace emulator {

Place place;
Span stacks;
std::string failure, ignored_barrier;

namespace {

constexpr size_t STACK_BYTES = 64 * 1024 + 320;  // the odd part spreads the stacks over the cache

enum class Wait { exchange, warp, block, end };

struct Stop {
    Wait wait;
    const char* file;
    int line;

    bool operator!=(const Stop& other) const { return wait != other.wait || line != other.line; }
    std::string where() const {
        if (file) return file + (":" + std::to_string(line));
        return wait == Wait::end ? "the kernel's end" : "a shuffle or ballot";
    }
};

// ucontext only starts a fiber, since its switches make a system call each.
#if defined(__x86_64__) && defined(__LP64__)
// _longjmp leaves calls that never return, and the processor then mispredicts those that do.
using Context = void* [3];
#define SWITCH(from, to)                                                                          \
    do {                                                                                          \
        void **saved = from, **taken = to;                                                        \
        asm volatile(                                                                             \
            "lea 1f(%%rip), %%rax; mov %%rax, (%0); mov %%rsp, 8(%0); mov %%rbp, 16(%0);"         \
            "mov 8(%1), %%rsp; mov 16(%1), %%rbp; jmp *(%1); 1:"                                  \
            : "+D"(saved), "+S"(taken)                                                            \
            :                                                                                     \
            : "rax", "rbx", "rcx", "rdx", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15",   \
              "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9",     \
              "xmm10", "xmm11", "xmm12", "xmm13", "xmm14", "xmm15", "memory", "cc");              \
    } while (false)
#else
using Context = jmp_buf;
#define SWITCH(from, to) \
    if (!_setjmp(from)) _longjmp(to, 1)
#endif

Context scheduler, fibers[MAX_THREADS];
Stop stops[MAX_THREADS];
uint64_t offered[LANES], exchanged[LANES];
const Kernel* running;
const void* running_argument;
int started;

unsigned random_below(unsigned count) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (state >> 33) % count;
}

inline void stop_at(Stop stop) {
    stops[place.thread.x] = stop;
    SWITCH(fibers[place.thread.x], scheduler);
}

void fiber_main() {
    for (;;) {
        stop_at({Wait::end, nullptr, 0});
        running->call(running_argument);
    }
}

[[gnu::noinline]] void start_fiber(int thread) {
    if (!stacks.start) stacks = {std::malloc(MAX_THREADS * STACK_BYTES), MAX_THREADS * STACK_BYTES};
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = static_cast<char*>(stacks.start) + thread * STACK_BYTES;
    context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, fiber_main, 0);
    place.thread.x = thread;
    SWITCH(scheduler, scheduler);  // passed twice: now, and when the fiber first stops
    static volatile bool is_starting = false;
    is_starting = !is_starting;
    if (is_starting) setcontext(&context);
}

inline void resume(int thread) {
    place.thread.x = thread;
    SWITCH(scheduler, fibers[thread]);
}

[[gnu::cold]] void note_divergence(int thread, int other) {
    failure = "threads diverge: thread " + std::to_string(thread) + " waits at " +
              stops[thread].where() + ", and thread " + std::to_string(other) + " at " +
              stops[other].where();
}

inline bool stopped_together(int thread, int other) {
    if (failure.empty() && stops[thread] != stops[other]) note_divergence(thread, other);
    return failure.empty();
}

// Up to the next block barrier.
bool run_warp(int warp) {
    for (const int first = warp * LANES;;) {
        const int start = random_below(LANES), odd_step = random_below(LANES) | 1;
        for (int turn = 0; turn < LANES; turn++) {
            const int thread = first + (start + turn * odd_step) % LANES;
            resume(thread);
            if (!stopped_together(thread, first + start)) return false;
        }
        if (stops[first].wait == Wait::warp)
            pass_warp_barrier(warp);
        else if (stops[first].wait == Wait::exchange)
            for (int lane = 0; lane < LANES; lane++) exchanged[lane] = offered[lane];
        else
            return true;
    }
}

bool run_phase(int warps) {
    int order[MAX_THREADS / LANES] = {};
    for (int warp = 0; warp < warps; warp++) {
        const int slot = random_below(warp + 1);
        order[warp] = order[slot], order[slot] = warp;
    }
    for (int turn = 0; turn < warps; turn++)
        if (!run_warp(order[turn]) || !stopped_together(order[turn] * LANES, order[0] * LANES))
            return false;
    return true;
}

[[gnu::cold]] void refuse_mask() { fail("only whole warps can shuffle here"); }

inline void exchange(unsigned mask, uint64_t value) {
    if (mask != ~0u) refuse_mask();
    count_warp_step();
    offered[place.thread.x % LANES] = value;
    stop_at({Wait::exchange, nullptr, 0});
}

[[gnu::cold]] bool is_ignored(Stop stop) { return ignored_barrier == stop.where(); }

inline void barrier(Stop stop) {
    if (ignored_barrier.empty() || !is_ignored(stop)) stop_at(stop);
}

}  // namespace

void run_block(const Kernel& kernel, const void* argument, int threads) {
    while (started < threads) start_fiber(started++);
    running = &kernel, running_argument = argument;
    while (run_phase(threads / LANES)) {
        const bool ended = stops[0].wait == Wait::end;
        count_phase(threads, !ended);
        if (ended) return;
        pass_block_barrier();
    }
    started = 0;  // the fibers are stuck in the kernel that failed
}

void fail(const std::string& why) {
    failure = why + ", after " + (stops[place.thread.x].wait == Wait::end
                                      ? "the kernel's start"
                                      : stops[place.thread.x].where());
    SWITCH(fibers[place.thread.x], scheduler);
    std::abort();  // nothing resumes it
}

void sync_block(const char* file, int line) { barrier({Wait::block, file, line}); }
void sync_warp(const char* file, int line) { barrier({Wait::warp, file, line}); }

uint64_t shuffle(unsigned mask, uint64_t value, int lane) {
    exchange(mask, value);
    return exchanged[lane % LANES];
}

unsigned ballot(unsigned mask, bool vote) {
    exchange(mask, vote);
    unsigned votes = 0;
    for (int lane = 0; lane < LANES; lane++) votes |= unsigned(exchanged[lane]) << lane;
    return votes;
}

}  // namespace emulator
