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

}  // namespace exactvol
