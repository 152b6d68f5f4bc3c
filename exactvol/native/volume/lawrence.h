// Lawrence's formula for {x >= 0 : Ax = b}, where each column of A stands for `counts` equal ones.
//
// Volumes are in the nonbasic variables of the first dictionary, and come multiplied by d!.
#pragma once

#include "enumeration/dictionary.h"
#include "job.h"

namespace exactvol {

mpq_class lawrence_volume(const Dictionary& root, const std::vector<int>& counts, Job& job);

// The integrals of y_a y_b for a <= b, by rows and up to one factor, where y is 1 and then the totals
// of these variables. Of order 1, only the first row.
std::vector<mpz_class> lawrence_moments(const Dictionary& root, const std::vector<int>& counts,
                                        const std::vector<int>& variables, int order, Job& job);

// Once t passes `level`, d! times the volume of {levels . x <= t} gains
// the sum over j of binomial(d, j) * numerators[j] / denominator * (level - t)^(d - j).
struct Jump {
    mpq_class level;
    std::vector<mpz_class> numerators;
    mpz_class denominator;
};

std::vector<Jump> lawrence_jumps(const Dictionary& root, const std::vector<int>& counts, const Vector& levels,
                                 Job& job);

}  // namespace exactvol
