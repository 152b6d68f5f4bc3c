#include "placing/placing.h"

#include <algorithm>
#include <utility>

#include "arithmetic/elimination.h"

namespace exactvol {
namespace {

// The first points that are independent are its corners.
FirstSimplex first_simplex(const Matrix& points, const Integer& index, Job& job) {
    job.reserve(2 * points[0].size() * points.size() * sizeof(Integer));
    Matrix rows(points[0].size());
    for (const Vector& point : points)
        for (size_t i = 0; i < rows.size(); ++i) rows[i].push_back(point[i]);
    FirstSimplex first{reduce_rows(rows, job), {}, Matrix(rows.size()), 0};
    pivot_entry(first.size, rows[0][first.corners[0]], 1, 0, 0, index);
    for (int k = 0; k < int(points.size()); ++k) {
        if (std::binary_search(first.corners.begin(), first.corners.end(), k)) continue;
        first.others.push_back(k);
        for (size_t i = 0; i < rows.size(); ++i) pivot_entry(first.table[i].emplace_back(), rows[i][k], 1, 0, 0, index);
    }
    return first;
}

// A visitor hears of each step down and back, with the corners below it. Between the two, it gets that simplex's size
// if the simplex is its own to count.
struct Sizes {
    mpz_class total;

    void enter() {}
    void count(const Integer& negated, const std::vector<int>&) {
        mpz_sub(total.get_mpz_t(), total.get_mpz_t(), Integer::View(negated));
    }
    void leave(int, int, const std::vector<int>&) {}
};

// Neighbours share all denominators but one. So a subtree is summed over its root's, and fractions stay short.
struct Volumes {
    const Vector* denominators;
    std::vector<mpq_class> sums = std::vector<mpq_class>(1);

    void enter() { sums.emplace_back(); }
    void count(const Integer& negated, const std::vector<int>&) { sums.back() -= negated.big(); }
    void leave(int row, int lost, const std::vector<int>& corners) {
        sums.end()[-2] += sums.back() * fraction((*denominators)[lost].big(), (*denominators)[corners[row]].big());
        sums.pop_back();
    }
};

// A step changes one corner for its whole subtree, so the subtree's total moves from that corner to the new one.
struct SizesByCorners : Sizes {
    bool has_pairs;
    std::vector<std::vector<mpz_class>> sums;  // each pair's is split between its two orders
    std::vector<mpz_class> before{};
    size_t depth = 0;

    void enter() {
        if (depth == before.size()) before.emplace_back();
        before[depth++] = total;
    }
    void leave(int row, int lost, const std::vector<int>& corners) {
        mpz_class& subtree = before[--depth];
        subtree = total - subtree;
        const int gained = corners[row];
        auto move = [&](int to, int from) { sums[gained][to] += subtree, sums[lost][from] -= subtree; };
        if (!has_pairs) return move(0, 0);
        for (int corner : corners) move(corner, corner == gained ? lost : corner);
    }
};

struct Simplices {
    std::atomic<long>* room;
    Job* job;
    std::vector<std::vector<int>> simplices{};
    std::vector<mpz_class> sizes{};

    void enter() {}
    void count(const Integer& negated, const std::vector<int>& corners) {
        if (--*room < 0) throw OverBudget();
        job->reserve(256 + 24 * corners.size() + negated.bits() / 2);  // with what Python makes of it
        simplices.push_back(corners);
        std::sort(simplices.back().begin(), simplices.back().end());
        sizes.push_back(-negated.big());
    }
    void leave(int, int, const std::vector<int>&) {}
};

// One thread's walk. All threads walk the top of the tree alike, and so agree on the numbers of the subtrees.
template <class Visitor>
struct Walker {
    const FirstSimplex& first;
    const int split_column;
    const long part, parts;
    std::atomic<long>& next_subtree;
    const bool owns_top;
    Visitor& visitor;
    Job& job;
    SimplexPath path{first, job};
    std::vector<int> corners = first.corners;
    long seen = 0, claimed = -1, counted = 0;

    bool claims_next() {
        if (claimed < seen) claimed = part + parts * next_subtree++;
        return claimed == seen++;
    }

    void walk(bool is_top) {
        for (const Child child : path.children()) {
            const bool stays_top = is_top && child.column < split_column;
            if (is_top && !stays_top && !claims_next()) continue;
            const int lost = std::exchange(corners[child.row], first.others[child.column]);
            visitor.enter();
            if (owns_top || !stays_top) visitor.count(path.negated_size(child), corners);
            if (++counted % 256 == 0) job.advance(256), job.poll();
            if (!path.is_leaf(child)) {
                path.enter(child);
                walk(stays_top);
                path.leave();
            }
            visitor.leave(child.row, lost, corners);
            corners[child.row] = lost;
        }
    }
};

// Threads do not pay for fewer steps.
constexpr double worth_threads = 5e5;

}  // namespace

Placing::Placing(const Matrix& points, const Integer& index, Job& job) : first_(first_simplex(points, index, job)) {
    for (const Vector& point : points) denominators_.push_back(point[0]);
    estimate = estimate_tree(first_, job);
}

template <class Visitor>
void Placing::walk(std::vector<Visitor>& visitors, int split, long part, long parts, const char* stage, Job& job) const {
    std::atomic<long> next_subtree{0};
    job.begin(stage, long(std::min(estimate.simplices / parts, 1e18)));
    auto work = [&](int worker) {
        Visitor visitor = std::move(visitors[worker]);  // a copy of its own, far from the other threads'
        Walker<Visitor> walker{first_, split, part, parts, next_subtree, worker == 0 && part == 0, visitor, job};
        if (walker.owns_top) visitor.count(-first_.size, first_.corners);
        walker.walk(true);
        visitors[worker] = std::move(visitor);
    };
    estimate.steps / parts < worth_threads ? work(0) : job.on_every_thread(work);
}

mpq_class Placing::volume(int split, long part, long parts, Job& job) const {
    auto differs = [&](const Integer& each) { return each < denominators_[0] || denominators_[0] < each; };
    mpq_class total;
    if (std::any_of(denominators_.begin(), denominators_.end(), differs)) {
        std::vector<Volumes> visitors(job.threads, Volumes{&denominators_});
        walk(visitors, split, part, parts, "measuring the simplices", job);
        for (const Volumes& visitor : visitors) total += visitor.sums[0];
    } else {
        std::vector<Sizes> visitors(job.threads);
        walk(visitors, split, part, parts, "measuring the simplices", job);
        for (const Sizes& visitor : visitors) total += visitor.total;
    }
    for (int corner : first_.corners) total /= denominators_[corner].big();
    return total;
}

std::vector<std::vector<mpz_class>> Placing::sizes_by_corners(bool has_pairs, Job& job) const {
    const size_t count = denominators_.size(), width = has_pairs ? count : 1;
    job.reserve((job.threads + 4) * count * width * (48 + size_bits() / 8));
    std::vector<std::vector<mpz_class>> sums(count, std::vector<mpz_class>(width));
    std::vector<SizesByCorners> visitors(job.threads, SizesByCorners{{}, has_pairs, sums});
    walk(visitors, estimate.split_column, 0, 1, "integrating over the simplices", job);
    for (const SizesByCorners& visitor : visitors) {
        for (size_t u = 0; u < count; ++u)
            for (size_t v = 0; v < width; ++v) {
                sums[u][v] += visitor.sums[u][v];
                if (has_pairs && u != v) sums[u][v] += visitor.sums[v][u];
            }
        for (int u : first_.corners)
            for (int v : has_pairs ? first_.corners : std::vector{0}) sums[u][v] += visitor.total;
    }
    return sums;
}

std::pair<std::vector<std::vector<int>>, std::vector<mpz_class>> Placing::simplex_list(size_t most, Job& job) const {
    std::atomic<long> room(most);
    std::vector<Simplices> visitors(job.threads, Simplices{&room, &job});
    walk(visitors, estimate.split_column, 0, 1, "listing the simplices", job);
    std::pair<std::vector<std::vector<int>>, std::vector<mpz_class>> all;
    for (Simplices& visitor : visitors) {
        std::move(visitor.simplices.begin(), visitor.simplices.end(), std::back_inserter(all.first));
        std::move(visitor.sizes.begin(), visitor.sizes.end(), std::back_inserter(all.second));
    }
    return all;
}

}  // namespace exactvol
