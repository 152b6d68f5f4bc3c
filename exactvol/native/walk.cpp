#include "walk.h"

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <random>

namespace exactvol {
namespace {

// The search tree is that of the simplex method for an objective that is greatest at the root alone.
void add_objective(Dictionary& root) {
    Vector rates;
    for (const Vector& column : root.columns) rates.push_back(-column.back());
    root.append_row(0, std::move(rates));
}

// Keeps the rows where sense * values / -edge is least.
void keep_least(std::vector<int>& rows, const Vector& values, int sense, const Vector& edge) {
    size_t kept = 1;
    for (size_t n = 1; n < rows.size(); ++n) {
        int order = -sense * compare_products(values[rows[n]], edge[rows[0]], values[rows[0]], edge[rows[n]]);
        if (order < 0) kept = 0;
        if (order <= 0) rows[kept++] = rows[n];
    }
    rows.resize(kept);
}

// The row that leaves when a column enters, or -1 along a ray.
int leaving_row(const Dictionary& d, int column) {
    thread_local std::vector<int> rows;
    const Vector& edge = d.columns[column];
    rows.clear();
    for (int i = 0; i < d.rows() - 1; ++i)
        if (edge[i].sign() < 0) rows.push_back(i);
    if (rows.empty()) return -1;
    keep_least(rows, d.point, 1, edge);
    for (int perturbed = 0; rows.size() > 1; ++perturbed) {
        auto place = std::find(d.nonbasic.begin(), d.nonbasic.end(), perturbed);
        if (place != d.nonbasic.end())
            keep_least(rows, d.columns[place - d.nonbasic.begin()], -1, edge);
        else
            rows.erase(std::remove_if(rows.begin(), rows.end(), [&](int i) { return d.basic[i] == perturbed; }),
                       rows.end());
    }
    return rows[0];
}

// Whether Bland's rule would undo this pivot.
bool leads_to_child(const Dictionary& d, int row, int column) {
    const int objective = d.rows() - 1;
    const Vector& edge = d.columns[column];
    for (int j = 0; j < d.width(); ++j)
        if (j != column && d.nonbasic[j] < d.basic[row] &&
            compare_products(d.columns[j][row], edge[objective], edge[row], d.columns[j][objective]) > 0)
            return false;
    return true;
}

std::vector<std::pair<int, int>> child_pivots(const Dictionary& d) {
    std::vector<std::pair<int, int>> pivots;
    for (int column = 0; column < d.width(); ++column) {
        if (d.columns[column][d.rows() - 1].sign() >= 0) continue;
        int row = leaving_row(d, column);
        if (row >= 0 && leads_to_child(d, row, column)) pivots.emplace_back(row, column);
    }
    return pivots;
}

// Subtrees differ wildly in size, so a busy thread hands one over whenever another is idle.
class Subtrees {
public:
    explicit Subtrees(Dictionary root) { waiting_.push_back(std::move(root)); }

    bool is_wanted() const { return wanted_.load(std::memory_order_relaxed); }

    void give(Dictionary subtree) {
        std::lock_guard lock(mutex_);
        waiting_.push_back(std::move(subtree));
        wanted_ = false;
        changed_.notify_one();
    }

    // False once the whole tree is done.
    bool take(std::deque<Dictionary>& stack, Job& job) {
        std::unique_lock lock(mutex_);
        while (waiting_.empty()) {
            if (busy_ == 0) return false;
            wanted_ = true;
            changed_.wait_for(lock, std::chrono::milliseconds(20));
            lock.unlock();
            job.poll();
            lock.lock();
        }
        ++busy_;
        stack.push_back(std::move(waiting_.back()));
        waiting_.pop_back();
        return true;
    }

    void finish() {
        std::lock_guard lock(mutex_);
        if (--busy_ == 0) changed_.notify_all();
    }

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    std::vector<Dictionary> waiting_;
    std::atomic<bool> wanted_{false};
    int busy_ = 0;
};

}  // namespace

void walk_bases(Dictionary root, long budget, Job& job, const BasisVisitor& visit) {
    job.begin("walking the bases");
    add_objective(root);
    Subtrees subtrees(std::move(root));
    job.on_every_thread([&](int worker) {
        std::deque<Dictionary> stack;
        for (; subtrees.take(stack, job); subtrees.finish()) {
            while (!stack.empty()) {
                job.poll();
                if (job.advance() > budget && budget) throw OverBudget();
                Dictionary current = std::move(stack.back());
                stack.pop_back();
                visit(worker, current);
                auto pivots = child_pivots(current);
                for (size_t n = 0; n < pivots.size(); ++n) {
                    if (n + 1 < pivots.size())
                        stack.push_back(current);
                    else
                        stack.push_back(std::move(current));
                    stack.back().pivot(pivots[n].first, pivots[n].second);
                }
                if (stack.size() > 1 && subtrees.is_wanted()) {
                    subtrees.give(std::move(stack.front()));
                    stack.pop_front();
                }
            }
        }
    });
}

double mean_degeneracy(Dictionary root, int paths, Job& job) {
    add_objective(root);
    std::mt19937 random(0);
    double met = 0, zeros = 0;
    for (int path = 0; path < paths; ++path) {
        Dictionary current = root;
        while (true) {
            job.poll();
            ++met;
            zeros += std::count_if(current.point.begin(), current.point.end() - 2,
                                   [](const Integer& value) { return value.is_zero(); });
            auto pivots = child_pivots(current);
            if (pivots.empty()) break;
            auto [row, column] = pivots[random() % pivots.size()];
            current.pivot(row, column);
        }
    }
    return zeros / met;
}

}  // namespace exactvol
