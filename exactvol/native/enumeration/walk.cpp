#include "enumeration/walk.h"

#include <random>

#include "enumeration/reverse_search.h"

namespace exactvol {
namespace {

void add_objective(Dictionary& root) {
    Vector rates;
    for (const Vector& column : root.columns) rates.push_back(-column.back());
    root.append_row(0, std::move(rates));
}

}  // namespace

void walk_bases(Dictionary root, long budget, Job& job, const BasisVisitor& visit) {
    add_objective(root);
    reverse_search(std::move(root), budget, job, visit);
}

double mean_degeneracy(Dictionary root, int paths, Job& job) {
    add_objective(root);
    std::mt19937 random(0);
    RatioTest<Dictionary> test;
    std::vector<Pivot> pivots;
    double met = 0, zeros = 0;
    for (int path = 0; path < paths; ++path) {
        Dictionary current = root;
        while (true) {
            job.poll();
            ++met;
            zeros += std::count_if(current.point.begin(), current.point.end() - 2,
                                   [](const Integer& value) { return value.is_zero(); });
            find_children(current, test, pivots);
            if (pivots.empty()) break;
            auto [row, column] = pivots[random() % pivots.size()];
            current.pivot(row, column);
        }
    }
    return zeros / met;
}

std::pair<double, double> probe_bases(Dictionary root, const std::vector<int>& counts, int probes, Job& job) {
    constexpr double hopeless = 1e18;
    add_objective(root);
    std::mt19937 random(0);
    RatioTest<Dictionary> test;
    std::vector<Pivot> pivots;
    std::vector<Dictionary> level{root};
    double each = 1, bases = 0, cells = 0;  // how many bases each of this level stands for
    while (!level.empty() && bases < hopeless) {
        job.poll();
        std::vector<std::pair<const Dictionary*, Pivot>> children;
        for (const Dictionary& d : level) {
            double box = each;
            for (int i = 0; i < d.constraints(); ++i) box *= counts[d.basic[i]];
            bases += each, cells = std::min(cells + box, 1e200);
            find_children(d, test, pivots);
            for (const Pivot& pivot : pivots) children.emplace_back(&d, pivot);
        }
        std::vector<Dictionary> next(std::min<size_t>(probes, children.size()));
        for (size_t n = 0; n < next.size(); ++n) {
            std::swap(children[n], children[n + random() % (children.size() - n)]);
            next[n].assign_pivoted(*children[n].first, children[n].second.row, children[n].second.column);
        }
        each *= double(children.size()) / std::max<size_t>(next.size(), 1);
        level = std::move(next);
    }
    return {bases, cells};
}

}  // namespace exactvol
