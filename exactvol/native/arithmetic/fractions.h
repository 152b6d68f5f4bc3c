// Sums of many fractions.
#pragma once

#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

// Adds in a balanced tree, so that long denominators meet as seldom as can be. The terms need not be in lowest terms.
inline mpq_class sum_of(std::vector<mpq_class> terms, Job& job) {
    job.begin("adding the fractions");
    job.for_each(terms.size(), [&](int, size_t n) { terms[n].canonicalize(); });
    for (size_t step = 1; step < terms.size(); step *= 2)
        job.for_each((terms.size() + step - 1) / (2 * step), [&](int, size_t n) {
            terms[2 * n * step] += mpq_class(std::move(terms[(2 * n + 1) * step]));
        });
    return terms.at(0);
}

}  // namespace exactvol
