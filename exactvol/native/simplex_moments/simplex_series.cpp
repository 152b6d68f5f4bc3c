#include "simplex_moments/simplex_series.h"

#include <algorithm>

#include "arithmetic/fractions.h"

namespace exactvol {
namespace {

// Each coefficient is a numerator over the power of the denominator that is its degree.
struct Series {
    std::vector<mpz_class> numerators;
    mpz_class denominator = 1;
    int last_corner = -1;
};

// One thread's series, each with one more corner than the one before.
class Stack {
public:
    Stack(const std::vector<Divisors>& monomials, const std::vector<int>& degrees, const Matrix& corners, Job& job)
        : monomials_(monomials), degrees_(degrees), corners_(corners), job_(job), levels_(1) {
        levels_[0].numerators.resize(monomials.size());
        levels_[0].numerators[0] = 1;
    }

    const Series& of(const std::vector<int>& simplex) {
        levels_.resize(simplex.size() + 1);
        size_t kept = 0;
        while (kept < simplex.size() && levels_[kept + 1].last_corner == simplex[kept]) ++kept;
        for (; kept < simplex.size(); ++kept) divide(levels_[kept], simplex[kept], levels_[kept + 1]);
        return levels_.back();
    }

private:
    // S' = S + (v.t) S', from the lowest degree up.
    void divide(const Series& from, int position, Series& to) {
        const Vector& corner = corners_[position];
        const bool is_new = to.numerators.empty();
        to.numerators.resize(monomials_.size());
        to.last_corner = position;
        to.denominator = lcm(from.denominator, corner[0].big());
        const mpz_class growth = to.denominator / from.denominator, scale = to.denominator / corner[0].big();
        mpz_class raised = 1;
        size_t limbs = 0;
        for (size_t n = 0; n < monomials_.size(); ++n) {
            if (n % 4096 == 4095) job_.poll();
            if (n && degrees_[n] > degrees_[n - 1]) raised *= growth;
            mpz_ptr sum = to.numerators[n].get_mpz_t();
            mpz_set_ui(sum, 0);
            for (const auto& [variable, lower] : monomials_[n])
                mpz_addmul(sum, Integer::View(corner[variable + 1]), to.numerators[lower].get_mpz_t());
            if (scale != 1) mpz_mul(sum, sum, scale.get_mpz_t());
            mpz_addmul(sum, from.numerators[n].get_mpz_t(), raised.get_mpz_t());
            limbs += mpz_size(sum);
        }
        if (is_new) job_.reserve(48 * monomials_.size() + 8 * limbs);
    }

    const std::vector<Divisors>& monomials_;
    const std::vector<int>& degrees_;
    const Matrix& corners_;
    Job& job_;
    std::vector<Series> levels_;
};

}  // namespace

mpq_class simplex_series(const std::vector<Divisors>& monomials, const Vector& weights, const Matrix& forms,
                         const Matrix& corners, const std::vector<std::vector<int>>& simplices,
                         const std::vector<std::pair<Integer, Integer>>& volumes, Job& job) {
    Matrix values;
    for (const Vector& corner : corners) {
        job.poll();
        values.push_back({corner[0]});
        for (const Vector& form : forms) values.back().push_back(dot(form, corner));
    }
    std::vector<int> degrees;
    for (const Divisors& divisors : monomials) degrees.push_back(divisors.empty() ? 0 : degrees[divisors[0].second] + 1);
    std::vector<mpq_class> terms(simplices.size());
    std::vector<Stack> stacks(job.threads, Stack(monomials, degrees, values, job));
    const size_t run = 1 + simplices.size() / (16 * job.threads);
    job.begin("integrating over the simplices", simplices.size());
    job.for_each((simplices.size() + run - 1) / run, [&](int worker, size_t index) {
        for (size_t s = index * run; s < std::min(simplices.size(), (index + 1) * run); ++s, job.advance()) {
            job.poll();
            const Series& series = stacks[worker].of(simplices[s]);
            mpz_class total = 0;
            for (size_t n = 0; n < monomials.size(); ++n) {
                if (n && degrees[n] > degrees[n - 1]) total *= series.denominator;
                mpz_addmul(total.get_mpz_t(), Integer::View(weights[n]), series.numerators[n].get_mpz_t());
            }
            job.reserve(256 + bit_length(total) / 2);
            terms[s].get_num() = total * volumes.at(s).first.big();
            terms[s].get_den() = power(series.denominator, degrees.back()) * volumes[s].second.big();
        }
    });
    return sum_of(std::move(terms), job);
}

}  // namespace exactvol
