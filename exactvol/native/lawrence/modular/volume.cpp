#include "lawrence/modular/volume.h"

#include <mutex>

#include "lawrence/generic_cost.h"
#include "lawrence/modular/iterated_residue.h"
#include "lawrence/modular/terms.h"

namespace exactvol {
namespace {

// Long series are worth two more reverse searches: one to choose the order, and one for its terms.
std::vector<int> find_variable_order(const Dictionary& root, const std::vector<int>& multiplicities,
                                     const std::vector<Term>& terms, Job& job) {
    double cells = 0;
    for (const Term& term : terms) cells += term.cells();
    if (cells < 100.0 * terms.size() + 2e4 || root.rows() > 64) return {};
    std::mutex mutex;
    std::vector<Pattern> patterns;
    enumerate_bases(root, 0, job, [&](int, const Dictionary& d) {
        std::lock_guard lock(mutex);
        patterns.emplace_back(d);
    });
    return choose_variable_order(patterns, multiplicities, job).value_or(std::vector<int>());
}

}  // namespace

// As a function of the cost, a term is its weight times a quotient of integer polynomials whose
// denominator has content 1. By Gauss's lemma the sum, which is constant, has a denominator that
// divides the least common multiple of those of the weights.
LawrenceSum::LawrenceSum(const Dictionary& root, const std::vector<int>& multiplicities, int attempt,
                         std::vector<int> known_order, Job& job)
    : variable_order(std::move(known_order)) {
    const int dimension = dimension_of(root, multiplicities);
    const bool repeated = dimension > root.width();
    if (!repeated) variable_order.clear();
    if (!variable_order.empty() && variable_order.size() != multiplicities.size())
        throw std::invalid_argument("the variable order is that of other classes");
    auto gather = [&](const Vector& costs) {
        const bool is_bounded = denominator_bound != 0;  // by the plain form, whose bounds hold for both
        terms_.clear();
        auto [all, bound] = accumulate_bases(
            root, multiplicities.size(), job,
            [&](const Dictionary& d, ThreadAccumulator& accumulator, VolumeBound& thread_bound) {
                Vector vertex;
                const mpq_class content = primitive_vertex(d, vertex);
                auto term = variable_order.empty() ? make_term(d, vertex, multiplicities, costs, dimension)
                                                   : iterated_residue_term(d, vertex, multiplicities, variable_order);
                if (!term && is_bounded) return;
                const mpq_class weight = weight_of(edge_scale(d, multiplicities), content, dimension);
                if (!is_bounded) accumulator.denominators.include(weight.get_den());
                if (repeated) thread_bound.include(d);
                if (!term) return;
                if (repeated) {
                    term->weight = weight;
                    job.reserve(bytes_of(*term));
                    accumulator.terms.push_back(std::move(*term));
                    return;
                }
                Quotient value{weight.get_num(), weight.get_den()};
                for (const Factor& factor : term->factors)
                    multiply_by_power(factor.exponent > 0 ? value.numerator : value.denominator, factor.constant,
                                      std::abs(factor.exponent));
                job.reserve(128 + (bit_length(value.numerator) + bit_length(value.denominator)) / 8);
                accumulator.quotients.push_back(std::move(value));
            });
        terms_ = std::move(all.terms), quotients_ = std::move(all.quotients);
        if (is_bounded) return;
        job.begin("finding the denominator");
        denominator_bound = all.denominators.value(job);
        if (repeated) bits = bit_length(denominator_bound) + bound.bits(root, multiplicities);
    };
    with_generic_cost(multiplicities.size(), gather, attempt);
    if (repeated && variable_order.empty()) {
        variable_order = find_variable_order(root, multiplicities, terms_, job);
        if (!variable_order.empty()) gather({});
    }
    kind_.of = variable_order.empty() ? SumKind::volume : SumKind::iterated_residue;
}

std::vector<std::pair<long, long>> LawrenceSum::residues(size_t first_group, size_t groups, Job& job) const {
    Residues table;
    add_residues(terms_, kind_, first_group, groups, job, table);
    std::vector<std::pair<long, long>> pairs;
    for (size_t i = 0; i < table.primes.size(); ++i) pairs.emplace_back(table.primes[i], table.values[i][0]);
    return pairs;
}

std::pair<mpz_class, long> LawrenceSum::chunk(long index, long count, long shift, Job& job) const {
    constexpr unsigned long prime = 2147483647;  // the order of the quotients depends on the threads, but this does not
    std::vector<const Quotient*> chosen;
    for (const Quotient& quotient : quotients_)
        if (count == 1 || long(mpz_fdiv_ui(quotient.denominator.get_mpz_t(), prime)) % count == index)
            chosen.push_back(&quotient);
    return sum_quotients(chosen, shift, job);
}

}  // namespace exactvol
