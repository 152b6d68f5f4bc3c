// Arithmetic modulo 16 primes at once, in vector lanes.
//
// Residues are integers held in doubles, for the sake of the fused multiply-add. Primes are below
// 2^25 and residues are centred, so a product is under 2^49 even when one factor is a sum of two
// residues. At most `terms_per_reduction` products are added to a residue before it is reduced,
// so every value is an integer under 2^53 and every operation on it is exact. The one rounded
// number is the quotient in `reduce`, and any integer quotient gives a true residue.
#pragma once

#include "arithmetic/processor.h"

namespace exactvol {

constexpr int lane_count = 16;
constexpr int prime_bits = 25;
constexpr int terms_per_reduction = 8;

template <int Width>
struct alignas(64) Lanes {
    using Register = typename RegisterOf<Width>::Type;
    static constexpr int registers = lane_count / Width;
    Register part[registers];

    static Lanes filled(double value) { return Lanes{} + value; }
    double get(int lane) const { return part[lane / Width][lane % Width]; }
    void set(int lane, double value) { part[lane / Width][lane % Width] = value; }

#define EXACTVOL_LANEWISE(op)                                                    \
    Lanes operator op(const Lanes& other) const {                                \
        Lanes result;                                                            \
        _Pragma("GCC unroll 8") for (int i = 0; i < registers; ++i)              \
            result.part[i] = part[i] op other.part[i];                           \
        return result;                                                           \
    }                                                                            \
    Lanes operator op(double other) const {                                      \
        Lanes result;                                                            \
        _Pragma("GCC unroll 8") for (int i = 0; i < registers; ++i)              \
            result.part[i] = part[i] op other;                                   \
        return result;                                                           \
    }
    EXACTVOL_LANEWISE(+)
    EXACTVOL_LANEWISE(-)
    EXACTVOL_LANEWISE(*)
#undef EXACTVOL_LANEWISE
};

template <int Width>
struct Moduli {
    using Value = Lanes<Width>;
    Value primes, reciprocals;

    Value reduce(const Value& x) const {
        constexpr double rounder = 6755399441055744.0;  // 1.5 * 2^52: adding it drops the fraction
        return x - ((x * reciprocals + rounder) - rounder) * primes;
    }
    Value multiply(const Value& x, const Value& y) const { return reduce(x * y); }
    Value raise(Value base, unsigned exponent) const {
        if (exponent == 0) return Value::filled(1);
        for (; !(exponent & 1); exponent >>= 1) base = multiply(base, base);
        Value result = base;
        while (exponent >>= 1) {
            base = multiply(base, base);
            if (exponent & 1) result = multiply(result, base);
        }
        return result;
    }
};

}  // namespace exactvol
