// Picks the widest vector instructions that this processor has, when the program runs.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <type_traits>

namespace exactvol {

template <int Width> struct RegisterOf;
template <> struct RegisterOf<2> { typedef double Type __attribute__((vector_size(16))); };
template <> struct RegisterOf<4> { typedef double Type __attribute__((vector_size(32))); };
template <> struct RegisterOf<8> { typedef double Type __attribute__((vector_size(64))); };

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
};

#ifdef __x86_64__
template <>
struct Compiled<4> {
    template <class Work>
    __attribute__((flatten, target("avx2,fma"))) static void run(const Work& work) { work(); }
};

template <>
struct Compiled<8> {
    template <class Work>
    __attribute__((flatten, target("avx512f,avx2,fma"))) static void run(const Work& work) { work(); }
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
