#include "placing/estimate.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

namespace exactvol {
namespace {

// A barycentric coordinate this near to 0 is taken for 0.
constexpr double zero = 1e-9;
// The entries that a sample works out: at first, and at most.
constexpr double first_cells = 1e6, most_cells = 2e7;

struct Simplex {
    std::vector<double> table;  // by rows
    double size_bits;
};

struct Waiting {
    std::shared_ptr<const Simplex> parent;
    int row;
    double weight;
};

double quotient(const Integer& top, const Integer& bottom) {
    if (top.is_word() && bottom.is_word()) return double(top.word()) / bottom.word();
    return top.is_zero() ? 0 : top.sign() * std::exp2(std::min(top.log2_size() - bottom.log2_size(), 100.0));
}

class Sample {
public:
    Sample(const FirstSimplex& first, Job& job) : job_(job), rows_(first.corners.size()), columns_(first.others.size()) {
        root_.size_bits = first.size.log2_size();
        for (const Vector& row : first.table)
            for (const Integer& entry : row) root_.table.push_back(quotient(entry, first.size));
    }

    double cells = 0;
    bool is_whole = true;

    // Of the simplices with the same last point, `kept` stand for all.
    PlacingEstimate take(size_t kept) {
        found_ = {1, 0, 0, 0};
        cells = 0, is_whole = true;
        strata_.assign(columns_, {});
        expand(std::make_shared<Simplex>(root_), -1, 1);
        std::mt19937_64 random(0);
        std::vector<double> running;
        for (int column = 0; column < columns_ && cells < most_cells; ++column) {
            job_.poll();
            const std::vector<Waiting> stratum = std::move(strata_[column]);
            double total = 0;
            for (const Waiting& each : stratum) total += each.weight;
            running.push_back(found_.simplices += total);
            if (column + 1 == columns_) break;
            const bool keeps_all = stratum.size() <= kept;
            is_whole &= keeps_all;
            double until_next = total / kept * (random() >> 11) * 0x1p-53;
            for (const Waiting& each : stratum) {
                double weight = keeps_all ? each.weight : 0;
                if (!keeps_all)
                    for (until_next -= each.weight; until_next < 0; until_next += total / kept) weight += total / kept;
                if (weight) expand(pivoted(*each.parent, {each.row, column}), column, weight);
            }
        }
        // A sample that was cut short is continued by the power at which it has grown.
        if (const size_t done = running.size(); done < size_t(columns_)) {
            const double power = done > 1 ? std::log2(running.back() / running[done / 2 - 1]) : rows_ / 2.0;
            const double growth = std::min(std::pow(double(columns_) / (done + 1), std::max(power, 1.0)), 1e100);
            found_.simplices *= growth, found_.steps *= growth;
        }
        const double top = std::clamp(found_.simplices / 2000, 16.0, 1e5);
        found_.split_column = std::lower_bound(running.begin(), running.end(), top) - running.begin();
        job_.spend(long(cells));
        return found_;
    }

private:
    std::shared_ptr<const Simplex> pivoted(const Simplex& from, Child child) {
        auto to = std::make_shared<Simplex>(from);
        double* const own = &to->table[size_t(child.row) * columns_];
        const double pivot = std::exchange(own[child.column], 1);
        to->size_bits += std::log2(-pivot);
        for (int k = 0; k < columns_; ++k) own[k] /= pivot;
        for (int i = 0; i < rows_; ++i) {
            if (i == child.row) continue;
            double* const row = &to->table[size_t(i) * columns_];
            const double rate = std::exchange(row[child.column], 0);
            for (int k = 0; k < columns_; ++k) row[k] -= rate * own[k];
        }
        return to;
    }

    void expand(const std::shared_ptr<const Simplex>& simplex, int latest, double weight) {
        cells += rows_ * columns_ + 200;
        for (int i = 0; i < rows_; ++i) {
            const double* const row = simplex->table.data() + size_t(i) * columns_;
            const int first = std::find_if(row, row + columns_, [](double each) { return each < -zero; }) - row;
            if (latest < first && first < columns_) strata_[first].push_back({simplex, i, weight});
            if (first == columns_ && std::all_of(row, row + columns_, [](double each) { return each > zero; }))
                found_.simplex_facets += weight;
        }
        // These are fitted to the walk's time. The longest entry of a table is a few bits longer than its size.
        const double limbs = (simplex->size_bits + 3) / 62, entry = limbs < 1 ? 14 : 35 + 12 * limbs + limbs * limbs;
        const bool is_short = simplex->size_bits + 3 < SimplexPath::short_bits;
        found_.steps += weight * (100 + (is_short ? (rows_ + 4) * columns_ / 4.0
                                                  : entry * 2 * (columns_ + rows_ * (columns_ - latest))));
    }

    Job& job_;
    const int rows_, columns_;
    Simplex root_;
    std::vector<std::vector<Waiting>> strata_;
    PlacingEstimate found_;
};

}  // namespace

// A small sample tends to miss the largest subtrees, so it grows until it costs a hundredth of the walk.
PlacingEstimate estimate_tree(const FirstSimplex& first, Job& job) {
    Sample sample(first, job);
    const double columns = first.others.size() + 1;
    size_t kept = std::clamp(first_cells / (first.corners.size() * columns + 200) / columns, 4.0, 256.0);
    PlacingEstimate found = sample.take(kept);
    while (!sample.is_whole && 4 * sample.cells < std::min(found.steps / 100, most_cells / 2)) found = sample.take(kept *= 4);
    return found;
}

}  // namespace exactvol
