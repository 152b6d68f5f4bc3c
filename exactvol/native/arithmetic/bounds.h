// What an enclosed sum returns.
#pragma once

#include <gmpxx.h>

namespace exactvol {

// Every number within radius * 2^exponent of middle * 2^exponent.
struct Bounds {
    mpz_class middle, radius;
    long exponent;
};

}  // namespace exactvol
