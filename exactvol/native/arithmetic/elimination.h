// Elimination without fractions, whose entries are all determinants of the given ones.
//
// E. H. Bareiss, "Sylvester's identity and multistep integer-preserving Gaussian elimination", Mathematics of
// Computation 22, 1968.
#pragma once

#include "arithmetic/integer.h"
#include "job.h"

namespace exactvol {

// Sets out to (a*b - c*d) / divisor, which must be a whole number. It may be one of the others.
inline void pivot_entry(Integer& out, const Integer& a, const Integer& b, const Integer& c, const Integer& d,
                        const Integer& divisor) {
    if (a.is_word() && b.is_word() && c.is_word() && d.is_word() && divisor.is_word()) {
        const Wide sum = Wide(a.word()) * b.word() - Wide(c.word()) * d.word();
        const bool is_narrow = INT64_MIN < sum && sum <= INT64_MAX;
        return out.assign(is_narrow ? int64_t(sum) / divisor.word() : sum / divisor.word());
    }
    thread_local mpz_class sum;
    mpz_mul(sum.get_mpz_t(), Integer::View(a), Integer::View(b));
    mpz_submul(sum.get_mpz_t(), Integer::View(c), Integer::View(d));
    mpz_divexact(sum.get_mpz_t(), sum.get_mpz_t(), Integer::View(divisor));
    out.assign(sum);
}

// Turns independent rows into their reduced echelon form, times the size of the determinant of its leading columns.
// Returns those columns.
inline std::vector<int> reduce_rows(Matrix& rows, Job& job) {
    std::vector<int> leading;
    Integer size = 1;
    for (size_t k = 0; leading.size() < rows.size(); ++k) {
        if (k == rows[0].size()) throw std::invalid_argument("the rows are not independent");
        size_t r = leading.size();
        while (r < rows.size() && rows[r][k].is_zero()) ++r;
        if (r == rows.size()) continue;
        job.poll();
        Vector& own = rows[leading.size()];
        std::swap(rows[r], own);
        if (own[k].sign() < 0) negate(own);
        for (Vector& row : rows) {
            if (&row == &own) continue;
            const Integer rate = row[k];
            for (size_t c = 0; c < row.size(); ++c) pivot_entry(row[c], row[c], own[k], rate, own[c], size);
        }
        size = own[k];
        leading.push_back(k);
    }
    return leading;
}

}  // namespace exactvol
