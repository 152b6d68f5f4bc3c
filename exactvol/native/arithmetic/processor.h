// Picks the widest vector instructions that this processor has, when the program runs.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <limits>
#include <type_traits>

namespace exactvol {

#ifdef __FAST_MATH__
#error "exact arithmetic needs IEEE rounding: build without -ffast-math"
#endif
static_assert(std::numeric_limits<double>::is_iec559 && __FLT_EVAL_METHOD__ != 2, "needs IEEE doubles");

template <int Width> struct RegisterOf;
#define EXACTVOL_REGISTER(width)                                     \
    template <> struct RegisterOf<width> {                           \
        typedef double Type __attribute__((vector_size(8 * width))); \
        typedef int64_t Words __attribute__((vector_size(8 * width))); \
    };
EXACTVOL_REGISTER(2)
EXACTVOL_REGISTER(4)
EXACTVOL_REGISTER(8)
#undef EXACTVOL_REGISTER

// Doubles per register. EXACTVOL_VECTOR_WIDTH lowers it, so that one machine can test every path.
inline int vector_width() {
    int width = 2;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) width = 4;
    if (width == 4 && __builtin_cpu_supports("avx512f")) width = 8;
#endif
    const char* setting = std::getenv("EXACTVOL_VECTOR_WIDTH");
    return setting ? std::min(width, std::atoi(setting)) : width;
}

// Runs work() with everything that it calls compiled for registers of this width.
template <int Width>
struct Compiled {
    template <class Work>
    __attribute__((flatten)) static void run(const Work& work) { work(); }
    // The same, but never copied into its caller.
    template <class Work>
    __attribute__((noinline, flatten)) static void run_apart(const Work& work) { work(); }
};

#ifdef __x86_64__
template <>
struct Compiled<4> {
    template <class Work>
    __attribute__((flatten, target("avx2,fma"))) static void run(const Work& work) { work(); }
    template <class Work>
    __attribute__((noinline, flatten, target("avx2,fma"))) static void run_apart(const Work& work) { work(); }
};

template <>
struct Compiled<8> {
    template <class Work>
    __attribute__((flatten, target("avx512f,avx2,fma"))) static void run(const Work& work) { work(); }
    template <class Work>
    __attribute__((noinline, flatten, target("avx512f,avx2,fma"))) static void run_apart(const Work& work) { work(); }
};
#endif

// Calls work(width), where width is a std::integral_constant.
template <class Work>
auto with_vector_width(const Work& work) {
#ifdef __x86_64__
    const int width = vector_width();
    if (width >= 8) return work(std::integral_constant<int, 8>());
    if (width >= 4) return work(std::integral_constant<int, 4>());
#endif
    return work(std::integral_constant<int, 2>());
}

}  // namespace exactvol
