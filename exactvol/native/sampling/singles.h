// What the billiard walks share: vectors of single floats, and random velocities in them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "sampling/generator.h"

namespace exactvol::singles {

// The floats in a row of a matrix are a multiple of this.
constexpr int lanes = 8;
typedef float Singles __attribute__((vector_size(4 * lanes), aligned(4), may_alias));
typedef int32_t Places __attribute__((vector_size(4 * lanes)));

constexpr long padded(long count) { return (count + lanes - 1) / lanes * lanes; }
inline Singles& at(float* values, int i) { return *reinterpret_cast<Singles*>(values + i); }
inline const Singles& at(const float* values, int i) { return *reinterpret_cast<const Singles*>(values + i); }

inline double uniform(uint64_t (&state)[4]) {
    uint64_t bits;
    next_bits(state, bits);
    return (bits >> 11) * 0x1p-53;
}

// Marsaglia's polar method. It writes pairs, so an odd count needs room for one more.
inline void draw_normals(uint64_t (&state)[4], float* out, int count) {
    for (int i = 0; i < count;) {
        uint64_t bits;
        next_bits(state, bits);
        const float a = int32_t(bits >> 32) * 0x1p-31f, b = int32_t(bits) * 0x1p-31f, square = a * a + b * b;
        if (!(square < 1 && square > 0)) continue;
        const float factor = std::sqrt(-2 * std::log(square) / square);
        out[i++] = a * factor, out[i++] = b * factor;
    }
}

// Writes the weighted sum of some rows, of `stride` floats each.
inline void combine(const float* weights, const float* rows, int count, int stride, float* out) {
    std::fill(out, out + stride, 0);
    int row = 0;
    for (; row + 4 <= count; row += 4) {
        const float *first = rows + size_t(row) * stride, a = weights[row], b = weights[row + 1];
        const float c = weights[row + 2], d = weights[row + 3];
        for (int i = 0; i < stride; i += lanes)
            at(out, i) += (a * at(first, i) + b * at(first + stride, i)) +
                          (c * at(first + 2 * stride, i) + d * at(first + 3 * stride, i));
    }
    for (; row < count; ++row)
        for (int i = 0; i < stride; i += lanes) at(out, i) += weights[row] * at(rows + size_t(row) * stride, i);
}

// Finds the least of the values that it is shown, a vector at a time, if that is below 0.
class Least {
public:
    void see(const Singles& values) {
        found_ = values < least_ ? places_ : found_;
        least_ = values < least_ ? values : least_;
        places_ += lanes;
    }

    // Returns its place, or -1.
    int place(float& best) const {
        int place = -1;
        best = 0;
        for (int lane = 0; lane < lanes; ++lane) {
            place = least_[lane] < best ? found_[lane] : place;
            best = std::min(best, least_[lane]);
        }
        return place;
    }

private:
    Singles least_ = {};
    Places places_ = {0, 1, 2, 3, 4, 5, 6, 7}, found_ = Places{} - 1;
};

}  // namespace exactvol::singles
