// Lawrence's formula for {x >= 0 : Ax = b}, where each column of A stands for as many equal ones as its multiplicity.
//
// Volumes are in the nonbasic variables of the first dictionary, and come multiplied by d!.
#pragma once

#include "job.h"
#include "lawrence/modular/crt.h"
#include "lawrence/modular/quotients.h"
#include "lp/dictionary.h"

namespace exactvol {

// The terms of a volume, which can be summed in independent parts: by primes if columns repeat, and else by chunks.
class LawrenceSum {
public:
    mpz_class denominator_bound;       // a multiple of the sum's denominator
    long bits = 0;                     // a bound on the sum times that, if it is by primes
    std::vector<int> variable_order;  // the place of each class, if the sum is by iterated residues

    // The cost is that of the first attempt, from this one on, that is generic. The variable order of a sum
    // with nearly the same multiplicities spares the search for one.
    LawrenceSum(const Dictionary& root, const std::vector<int>& multiplicities, int attempt,
                std::vector<int> known_order, Job& job);

    bool is_by_primes() const { return quotients_.empty(); }
    // As in crt.h, whose other functions join them.
    std::vector<std::pair<long, long>> residues(size_t first_group, size_t groups, Job& job) const;
    // One of `count` chunks of the sum, as sum_quotients gives it.
    std::pair<mpz_class, long> chunk(long index, long count, long shift, Job& job) const;

private:
    std::vector<Term> terms_;
    std::vector<Quotient> quotients_;
    SumKind kind_{SumKind::volume};
};

}  // namespace exactvol
