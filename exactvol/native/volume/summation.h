// Sums of Lawrence's terms, given a multiple of their denominator and a bound on their size.
#pragma once

#include "job.h"
#include "volume/term.h"

namespace exactvol {

// Which sums the terms make: one for a volume in either form, one for each power of the numerator for a slice, and
// for moments one for each of the first `rows` variables times itself and each after it.
struct SumKind {
    enum { volume, flags, slice, moments } of;
    int variables = 0, rows = 0;
};

// The sums of the terms times `multiple`, which are integers of at most `bits` bits, found modulo primes.
std::vector<mpz_class> sum_modulo_primes(const std::vector<Term>& terms, SumKind kind, const mpz_class& multiple,
                                         long bits, Job& job);

struct Quotient {
    mpz_class numerator, denominator;
};

// The sum of the quotients times `multiple`, which is known to be an integer.
mpz_class sum_quotients(std::vector<Quotient>& quotients, const mpz_class& multiple, Job& job);

}  // namespace exactvol
