// Sums of Lawrence's terms, given a multiple of their denominator and a bound on their size.
#pragma once

#include "job.h"
#include "term.h"

namespace exactvol {

// The sums of the terms times `multiple`, which are integers of at most `bits` bits, found modulo
// primes. There is one for a volume, and one for each power of the numerator for a slice.
std::vector<mpz_class> sum_modulo_primes(const std::vector<Term>& terms, bool slice, const mpz_class& multiple,
                                         long bits, Job& job);

struct Quotient {
    mpz_class numerator, denominator;
};

// The sum of the quotients times `multiple`, which is known to be an integer.
mpz_class sum_quotients(std::vector<Quotient>& quotients, const mpz_class& multiple, Job& job);

}  // namespace exactvol
