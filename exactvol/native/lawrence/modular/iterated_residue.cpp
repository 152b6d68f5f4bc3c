#include "lawrence/modular/iterated_residue.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace exactvol {
namespace {

// With the rows in order, a factor is u_p (constant + sum over q > p of slope * u_q / u_p). So each
// step of the series moves one unit of exponent from a level p to a later level q.
struct OrderedBasis {
    std::vector<int> rows, leads;  // the level p of each column, and of the point
    // The units that must end up on each level or after it.
    std::vector<int> needed;
    // Whether any factor starts on a level. If none does, what arrives there stays.
    std::vector<char> passes_on;

    // False if the basis does not count.
    bool read(const Pattern& pattern, const std::vector<int>& multiplicities, const std::vector<int>& variable_order) {
        const int size = pattern.basic.size(), width = pattern.nonbasic.size();
        rows.resize(size);
        std::iota(rows.begin(), rows.end(), 0);
        std::sort(rows.begin(), rows.end(),
                  [&](int a, int b) { return variable_order[pattern.basic[a]] < variable_order[pattern.basic[b]]; });
        needed.assign(size + 1, 0), passes_on.assign(size, 0), leads.clear();
        for (int j = 0; j <= width; ++j) {
            int lead = 0;
            while (!(pattern.columns[j] >> rows[lead] & 1)) ++lead;
            if (j < width && variable_order[pattern.nonbasic[j]] < variable_order[pattern.basic[rows[lead]]]) return false;
            leads.push_back(lead);
            for (int q = lead + 1; q < size; ++q) passes_on[lead] |= pattern.columns[j] >> rows[q] & 1;
            needed[lead] += j < width ? multiplicities[pattern.nonbasic[j]]
                                      : size - std::accumulate(multiplicities.begin(), multiplicities.end(), 0);
        }
        for (int level = size; level-- > 0;)
            needed[level] += needed[level + 1] + multiplicities[pattern.basic[rows[level]]] - 1;
        for (int level = 1; level < size; ++level)
            if (length(level) <= 0) return false;
        return true;
    }

    // An axis counts what stays on its level, or else all that reaches it.
    int length(int level) const { return needed[level] - (passes_on[level] ? 0 : needed[level + 1]) + 1; }

    double cells() const {
        double total = 1;
        for (size_t level = 1; level < rows.size(); ++level) total *= length(level);
        return total;
    }
};

}  // namespace

Pattern::Pattern(const Dictionary& d)
    : basic(d.basic.begin(), d.basic.end() - 1), nonbasic(d.nonbasic), columns(d.width() + 1) {
    for (int j = 0; j <= d.width(); ++j)
        for (int i = 0; i < d.constraints(); ++i) columns[j] |= uint64_t(d.sign(i, j) != 0) << i;
}

std::optional<std::vector<int>> choose_variable_order(const std::vector<Pattern>& patterns,
                                                      const std::vector<int>& multiplicities, Job& job) {
    double plain = 0;
    for (const Pattern& pattern : patterns) {
        double cells = 1;
        for (int variable : pattern.basic) cells *= multiplicities[variable];
        plain += cells;
    }
    OrderedBasis basis;
    std::vector<int> variable_order(multiplicities.size());
    // Nearly all bases fail because some nonbasic class comes before every basic one that it moves. With the classes as
    // bits, that takes a step or two to see. Beyond 64 classes some share a bit, which only lets more bases through.
    auto bit_of = [](int variable) { return uint64_t(1) << variable % 64; };
    const size_t width = patterns[0].nonbasic.size();
    std::vector<std::pair<int, uint64_t>> moved;
    std::vector<uint64_t> nonbasics, earlier(multiplicities.size());
    job.reserve(patterns.size() * (16 * width + 8));
    for (const Pattern& pattern : patterns) {
        nonbasics.push_back(0);
        for (size_t j = 0; j < width; ++j) {
            if (pattern.nonbasic[j] < 64) nonbasics.back() |= bit_of(pattern.nonbasic[j]);
            moved.emplace_back(pattern.nonbasic[j], 0);
            for (size_t i = 0; i < pattern.basic.size(); ++i)
                if (pattern.columns[j] >> i & 1) moved.back().second |= bit_of(pattern.basic[i]);
        }
    }
    double spent = 0;  // in cells of the sum that take as long
    auto work_of = [&](const std::vector<int>& order, double most) {
        job.poll();
        uint64_t seen = 0;
        for (size_t n = 0; n < order.size(); ++n) {
            variable_order[order[n]] = n;
            earlier[order[n]] = seen;
            seen |= bit_of(order[n]);
        }
        // Nothing comes before the first class, so it must be basic.
        const uint64_t first = order[0] < 64 ? bit_of(order[0]) : 0;
        auto has_earlier = [&](const std::pair<int, uint64_t>& column) { return column.second & earlier[column.first]; };
        double work = 0;
        size_t n = 0;
        for (; n < patterns.size() && work <= most; ++n) {
            const auto own = moved.begin() + n * width;
            if (nonbasics[n] & first || !std::all_of(own, own + width, has_earlier)) continue;
            spent += 1;
            if (basis.read(patterns[n], multiplicities, variable_order)) work += basis.cells();
        }
        spent += 1 + n / 16.0;
        return work;
    };
    std::vector<int> best(multiplicities.size());
    std::iota(best.begin(), best.end(), 0);
    std::stable_sort(best.begin(), best.end(), [&](int a, int b) { return multiplicities[a] > multiplicities[b]; });
    double least = work_of(best, INFINITY);
    // One class moves at a time, for as long as the search costs little beside the sum.
    std::mt19937 random(0);
    for (long tried = 0; tried < 20'000 && 5 * spent < std::min(least, plain); ++tried) {
        std::vector<int> order = best;
        const size_t from = random() % order.size(),
                     to = random() % (tried % 2 ? order.size() : std::min<size_t>(order.size(), 4));
        const int chosen = order[from];
        order.erase(order.begin() + from);
        order.insert(order.begin() + to, chosen);
        if (const double work = work_of(order, least); work <= least) least = work, best = order;
    }
    if (2 * least > plain) return std::nullopt;
    work_of(best, 0);
    return variable_order;
}

std::optional<Term> iterated_residue_term(const Dictionary& d, const Vector& vertex, const std::vector<int>& multiplicities,
                              const std::vector<int>& variable_order) {
    OrderedBasis basis;
    if (!basis.read(Pattern(d), multiplicities, variable_order)) return std::nullopt;
    const int size = d.constraints();
    Term term;
    std::vector<int> levels, axis_of(size, -1);
    for (int level = 1; level < size; ++level)
        if (basis.length(level) > 1) levels.push_back(level);
    std::stable_sort(levels.begin(), levels.end(), [&](int a, int b) { return basis.length(a) < basis.length(b); });
    for (int level : levels) {
        axis_of[level] = term.lengths.size();
        term.lengths.push_back(basis.length(level));
        term.levels.push_back(level);
    }
    auto add_factor = [&](int exponent, const Vector& along, int lead) {
        auto entry = [&](int level) { return exponent > 0 ? along[basis.rows[level]] : -along[basis.rows[level]]; };
        const int first = term.slopes.size();
        uint64_t passed = 0;
        for (int level = lead + 1; level < size; ++level) {
            if (axis_of[level] >= 0 && !entry(level).is_zero()) {
                const Step step{passed | uint64_t(1) << axis_of[level], axis_of[level]};
                auto known = std::find_if(term.steps.begin(), term.steps.end(),
                                          [&](const Step& other) { return other.axes == step.axes; });
                term.slopes.push_back({int(known - term.steps.begin()), entry(level)});
                if (known == term.steps.end()) term.steps.push_back(step);
            }
            if (!basis.passes_on[level]) continue;
            if (axis_of[level] < 0) break;  // nothing may reach this level
            passed |= uint64_t(1) << axis_of[level];
        }
        term.factors.push_back({exponent, first, int(term.slopes.size()) - first, entry(lead), 0});
    };
    add_factor(std::accumulate(multiplicities.begin(), multiplicities.end(), 0) - size, vertex, basis.leads.back());
    for (int j = 0; j < d.width(); ++j) add_factor(-multiplicities[d.nonbasic[j]], d.columns[j], basis.leads[j]);
    return term;
}

}  // namespace exactvol
