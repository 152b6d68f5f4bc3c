#include "lawrence.h"

#include <algorithm>
#include <climits>
#include <map>
#include <numeric>
#include <random>

#include "primes.h"
#include "summation.h"
#include "walk.h"

namespace exactvol {
namespace {

struct CostIsNotGeneric {};

// Positive, so that no vertex has cost 0. An edge of constant cost is found and the cost redrawn.
template <class Work>
auto with_generic_cost(size_t types, const Work& work) {
    gmp_randclass random(gmp_randinit_lc_2exp_size, 64);
    for (unsigned bits = 24;; bits += 12) {
        Vector costs;
        for (size_t t = 0; t < types; ++t) costs.emplace_back(mpz_class(random.get_z_bits(bits) + 1));
        try {
            return work(costs);
        } catch (const CostIsNotGeneric&) {
        }
    }
}

int dimension_of(const Dictionary& root, const std::vector<int>& counts) {
    return std::accumulate(counts.begin(), counts.end(), 0) - root.rows();
}

// A linear function of the variables, read off the dictionary of one basis.
class Functional {
public:
    Functional(const Dictionary& d, const Vector& weights) : d_(d), weights_(weights) {
        basic_.reserve(d.rows() + 1);
        for (int i = 0; i < d.rows() - 1; ++i) basic_.push_back(weights[d.basic[i]]);
        basic_.resize(d.rows() + 1);
    }
    Integer at(const Vector& point) {
        basic_.back() = 0;
        return dot(basic_, point);
    }
    Integer drop_along(int column) {
        basic_.back() = weights_[d_.nonbasic[column]];
        return -dot(basic_, d_.columns[column]);
    }

private:
    const Dictionary& d_;
    const Vector& weights_;
    Vector basic_;
};

// Everything but the weight. The vertex is given apart, as it may have been rescaled.
Term make_term(const Dictionary& d, const Vector& vertex, const std::vector<int>& counts, const Vector& costs,
               int dimension) {
    Term term;
    std::vector<int> axes;
    for (int i = 0; i < d.rows() - 1; ++i)
        if (counts[d.basic[i]] > 1) axes.push_back(i);
    std::sort(axes.begin(), axes.end(), [&](int a, int b) { return counts[d.basic[a]] < counts[d.basic[b]]; });
    for (int row : axes) term.lengths.push_back(counts[d.basic[row]]);
    term.factors.reserve(d.width() + 1);
    auto add_factor = [&](int exponent, Integer constant, const Vector& along) {
        if (constant.is_zero()) throw CostIsNotGeneric();
        const int first = term.slopes.size();
        for (size_t axis = 0; axis < axes.size(); ++axis) {
            const Integer& value = along[axes[axis]];
            if (!value.is_zero()) term.slopes.push_back({int(axis), exponent > 0 ? value : -value});
        }
        term.factors.push_back({exponent, first, int(term.slopes.size()) - first, std::move(constant), 0});
    };
    Functional cost(d, costs);
    add_factor(dimension, cost.at(vertex), vertex);
    for (int j = 0; j < d.width(); ++j) add_factor(-counts[d.nonbasic[j]], cost.drop_along(j), d.columns[j]);
    term.slopes.shrink_to_fit();
    return term;
}

size_t bytes_of(const Term& term) {
    size_t bytes = 2 * sizeof(Term) + 128 + (bit_length(term.weight.get_num()) + bit_length(term.weight.get_den())) / 8;
    for (const Factor& factor : term.factors) bytes += sizeof(Factor) + factor.constant.bytes() - sizeof(Integer);
    for (const Slope& slope : term.slopes) bytes += sizeof(Slope) + slope.value.bytes() - sizeof(Integer);
    return bytes;
}

void multiply_by_power(mpz_class& product, const Integer& base, int exponent) {
    if (exponent == 1)
        mpz_mul(product.get_mpz_t(), product.get_mpz_t(), Integer::View(base));
    else
        product *= power(base.big(), exponent);
}

// What turns the integer edges back into unit steps.
Quotient edge_scale(const Dictionary& d, const std::vector<int>& counts) {
    Quotient scale{d.jacobian.get_num(), d.jacobian.get_den()};
    for (int j = 0; j < d.width(); ++j) multiply_by_power(scale.numerator, d.columns[j].back(), counts[d.nonbasic[j]]);
    return scale;
}

// Bounds the volume by that of a product of simplices, one for each type.
class SizeBound {
public:
    explicit SizeBound(size_t types) : largest_(types, LONG_MIN) {}

    void include(const Dictionary& d) {
        for (int i = 0; i < d.rows() - 1; ++i) {
            long& largest = largest_[d.basic[i]];
            if (!d.point[i].is_zero()) largest = std::max(largest, d.point[i].bits() - d.point.back().bits() + 1);
        }
    }
    void absorb(const SizeBound& other) {
        for (size_t t = 0; t < largest_.size(); ++t) largest_[t] = std::max(largest_[t], other.largest_[t]);
    }
    // d! times the volume is below 2^bits.
    long bits(const Dictionary& root, const std::vector<int>& counts) const {
        mpz_class orderings = 1, more;
        long bits = 0, dimension = 0;
        for (int t = 0; t < int(counts.size()); ++t) {
            if (largest_[t] == LONG_MIN) throw std::logic_error("the polytope is not full-dimensional");
            const int free = counts[t] - (t < root.rows());
            bits += free * largest_[t];
            mpz_bin_uiui(more.get_mpz_t(), dimension += free, free);
            orderings *= more;
        }
        return bits + bit_length(orderings);
    }

private:
    std::vector<long> largest_;  // each variable stays below 2^largest
};

template <class Item>
void move_all(std::vector<Item>& from, std::vector<Item>& to) {
    to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
    from = std::vector<Item>();
}

// What one thread gathers on the walk, for the volume or for one level.
struct Harvest {
    std::vector<Term> terms;
    std::vector<Quotient> quotients;
    CommonMultiple denominators;

    void absorb(Harvest& other) {
        move_all(other.terms, terms);
        move_all(other.quotients, quotients);
        denominators.absorb(other.denominators);
    }
};

}  // namespace

// As a function of the cost, a term is its weight times a quotient of integer polynomials whose
// denominator has content 1. By Gauss's lemma the sum, which is constant, has a denominator that
// divides the least common multiple of those of the weights.
mpq_class lawrence_volume(const Dictionary& root, const std::vector<int>& counts, Job& job) {
    const int dimension = dimension_of(root, counts);
    const bool repeated = dimension > root.width();
    return with_generic_cost(counts.size(), [&](const Vector& costs) {
        std::vector<Harvest> harvests(job.threads);
        std::vector<SizeBound> bounds(job.threads, SizeBound(counts.size()));
        walk_bases(root, 0, job, [&](int worker, const Dictionary& d) {
            Vector vertex(d.point);
            vertex.back() = vertex[d.rows() - 1] = 0;
            make_primitive(vertex);
            const size_t positive = std::max_element(vertex.begin(), vertex.end()) - vertex.begin();
            const mpz_class content = d.point[positive].big() / vertex[positive].big();

            Term term = make_term(d, vertex, counts, costs, dimension);
            Quotient scale = edge_scale(d, counts);
            term.weight = fraction(scale.numerator * power(content, dimension),
                                   scale.denominator * power(d.point.back().big(), dimension));
            Harvest& harvest = harvests[worker];
            harvest.denominators.include(term.weight.get_den());
            if (repeated) {
                bounds[worker].include(d);
                job.reserve(bytes_of(term));
                harvest.terms.push_back(std::move(term));
                return;
            }
            Quotient value{term.weight.get_num(), term.weight.get_den()};
            for (const Factor& factor : term.factors)
                multiply_by_power(factor.exponent > 0 ? value.numerator : value.denominator, factor.constant,
                                  std::abs(factor.exponent));
            job.reserve(128 + (bit_length(value.numerator) + bit_length(value.denominator)) / 8);
            harvest.quotients.push_back(std::move(value));
        });
        Harvest& all = harvests[0];
        for (int worker = 1; worker < job.threads; ++worker) {
            all.absorb(harvests[worker]);
            bounds[0].absorb(bounds[worker]);
        }
        const mpz_class multiple = all.denominators.value(job);
        if (!repeated) return fraction(sum_quotients(all.quotients, multiple, job), multiple);
        const long bits = bit_length(multiple) + bounds[0].bits(root, counts);
        return fraction(sum_modulo_primes(all.terms, false, multiple, bits, job)[0], multiple);
    });
}

// The cost is levels + eps * generic. The bases of one level together give a polynomial in t that
// is free of the generic cost, so Gauss's lemma bounds its denominators too. Its coefficients are
// bounded because it is the difference of two polynomials that lie between 0 and the volume on the
// intervals beside the level: on [0, 1], such a polynomial has coefficients below 6^d times that.
std::vector<Jump> lawrence_jumps(const Dictionary& root, const std::vector<int>& counts, const Vector& levels,
                                 Job& job) {
    const int dimension = dimension_of(root, counts);
    return with_generic_cost(counts.size(), [&](const Vector& costs) {
        std::vector<std::map<mpq_class, Harvest>> harvests(job.threads);
        std::vector<SizeBound> bounds(job.threads, SizeBound(counts.size()));
        walk_bases(root, 0, job, [&](int worker, const Dictionary& d) {
            Term term = make_term(d, d.point, counts, costs, dimension);
            term.denominator = d.point.back();
            term.pole_order = term.degree();
            Quotient scale = edge_scale(d, counts);
            mpz_class per_order = term.denominator.big();
            Functional level(d, levels);
            for (int j = 0; j < d.width(); ++j) {
                Factor& factor = term.factors[j + 1];
                factor.level_drop = level.drop_along(j);
                if (factor.level_drop.is_zero()) {
                    term.pole_order -= factor.exponent;
                } else {
                    multiply_by_power(scale.denominator, factor.level_drop, -factor.exponent);
                    per_order = lcm(per_order, factor.level_drop.big());
                }
            }
            term.weight = fraction(scale.numerator, scale.denominator);
            Harvest& harvest = harvests[worker][fraction(level.at(d.point).big(), d.point.back().big())];
            harvest.denominators.include(mpq_class(term.weight / power(per_order, term.pole_order)).get_den());
            bounds[worker].include(d);
            job.reserve(bytes_of(term));
            harvest.terms.push_back(std::move(term));
        });
        std::map<mpq_class, Harvest>& all = harvests[0];
        for (int worker = 1; worker < job.threads; ++worker) {
            for (auto& [level, harvest] : harvests[worker]) all[level].absorb(harvest);
            bounds[0].absorb(bounds[worker]);
        }
        const long volume_bits = bounds[0].bits(root, counts);

        std::vector<Jump> jumps;
        for (const auto& entry : all) jumps.push_back({entry.first, {}, 1});
        job.begin("summing the pieces", jumps.size());
        for (size_t n = 0; n < jumps.size(); ++n, job.advance()) {
            Jump& jump = jumps[n];
            long narrowness = 0;  // the intervals beside the level are longer than 2^-narrowness
            for (size_t beside : {n - 1, n + 1}) {
                if (beside >= jumps.size()) continue;
                const mpq_class gap = jumps[beside].level - jump.level;
                narrowness = std::max(narrowness, bit_length(gap.get_den()) - bit_length(gap.get_num()) + 1);
            }
            Harvest& harvest = all[jump.level];
            jump.denominator = harvest.denominators.value(job);
            const long bits = bit_length(jump.denominator) + volume_bits + 1 + dimension * (3 + narrowness);
            jump.numerators = sum_modulo_primes(harvest.terms, true, jump.denominator, bits, job);
            job.reserve(jump.numerators.size() * std::max(bits, 0L) / 8);
            harvest = {};
        }
        return jumps;
    });
}

}  // namespace exactvol
