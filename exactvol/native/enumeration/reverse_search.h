// Every feasible basis of {x >= 0 : Ax = b}, once each, by reverse search (Avis and Fukuda).
//
// The right-hand side is perturbed lexicographically, so that a degenerate vertex splits into
// simple ones. The first basis must be feasible, with variables 0, 1, ... basic in order.
//
// A Basis is a Dictionary or a Tableau. Its point counts as the column width(), and the row after
// its constraints() is an objective that is greatest at the first basis alone.
#pragma once

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <vector>

#include "job.h"

namespace exactvol {

template <class Basis>
class RatioTest {
public:
    void look_at(const Basis& basis) {
        basis_ = &basis;
        columns_.assign(basis.constraints(), -1);
        for (int j = 0; j < basis.width(); ++j)
            if (basis.nonbasic[j] < basis.constraints()) columns_[basis.nonbasic[j]] = j;
    }

    // The row that leaves when a column enters, or -1 along a ray.
    int leaving_row(int column) {
        const Basis& basis = *basis_;
        rows_.resize(basis.constraints());
        count_ = 0;
        for (int i = 0; i < basis.constraints(); ++i) {
            rows_[count_] = i;
            count_ += basis.sign(i, column) < 0;
        }
        if (count_ == 0) return -1;
        keep_least(basis.width(), 1, column);
        for (int perturbed = 0; count_ > 1; ++perturbed) {
            auto is_own = [&](int i) { return basis.basic[i] == perturbed; };
            if (columns_[perturbed] >= 0)
                keep_least(columns_[perturbed], -1, column);
            else
                count_ = std::remove_if(rows_.begin(), rows_.begin() + count_, is_own) - rows_.begin();
        }
        return rows_[0];
    }

private:
    // Keeps the rows where sense * values / -edge is least.
    void keep_least(int values, int sense, int edge) {
        size_t kept = 1;
        for (size_t n = 1; n < count_; ++n) {
            const int row = rows_[n], order = -sense * basis_->minor_sign(row, rows_[0], values, edge);
            kept = order < 0 ? 0 : kept;
            rows_[kept] = row;
            kept += order <= 0;
        }
        count_ = kept;
    }

    const Basis* basis_;
    std::vector<int> rows_, columns_;  // the latter, of the variables that were basic at first
    size_t count_;
};

struct Pivot {
    int row, column;
};

// The pivots that Bland's rule would undo.
template <class Basis>
void find_children(const Basis& basis, RatioTest<Basis>& test, std::vector<Pivot>& pivots) {
    const int objective = basis.constraints();
    test.look_at(basis);
    pivots.clear();
    for (int column = 0; column < basis.width(); ++column) {
        if (basis.sign(objective, column) >= 0) continue;
        const int row = test.leaving_row(column);
        bool is_child = row >= 0;
        for (int j = 0; j < basis.width() && is_child; ++j)
            is_child = j == column || basis.nonbasic[j] > basis.basic[row] || basis.minor_sign(row, objective, j, column) <= 0;
        if (is_child) pivots.push_back({row, column});
    }
}

// Subtrees differ wildly in size, so a busy thread hands one over whenever another is idle.
template <class Basis>
class Subtrees {
public:
    explicit Subtrees(Basis root) { waiting_.push_back(std::move(root)); }

    bool is_wanted() const { return wanted_.load(std::memory_order_relaxed); }

    void give(Basis subtree) {
        std::lock_guard lock(mutex_);
        waiting_.push_back(std::move(subtree));
        wanted_ = false;
        changed_.notify_one();
    }

    // False once the whole tree is done.
    bool take(Basis& subtree, Job& job) {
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
        subtree = std::move(waiting_.back());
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
    std::vector<Basis> waiting_;
    std::atomic<bool> wanted_{false};
    int busy_ = 0;
};

// Calls visit(worker, basis) on every thread. Throws OverBudget after `budget` bases, unless that is 0.
template <class Basis>
void reverse_search(Basis root, long budget, Job& job, const std::function<void(int, const Basis&)>& visit) {
    struct Fork {
        Basis basis;
        std::vector<Pivot> left;
    };
    job.begin("walking the bases");
    Subtrees<Basis> subtrees(std::move(root));
    job.on_every_thread([&](int worker) {
        std::deque<Fork> path(1);  // only bases with children left stay on it, and their storage is used again
        RatioTest<Basis> test;
        auto take_child = [](Fork& fork, Basis& child) {
            child.assign_pivoted(fork.basis, fork.left.back().row, fork.left.back().column);
            fork.left.pop_back();
        };
        for (; subtrees.take(path[0].basis, job); subtrees.finish()) {
            for (int depth = 0;;) {
                job.poll();
                if (job.advance() > budget && budget) throw OverBudget();
                visit(worker, path[depth].basis);
                find_children(path[depth].basis, test, path[depth].left);
                for (int above = 0; above < depth && subtrees.is_wanted(); ++above) {
                    if (path[above].left.empty()) continue;
                    Basis spare;
                    take_child(path[above], spare);
                    subtrees.give(std::move(spare));
                }
                while (depth >= 0 && path[depth].left.empty()) --depth;
                if (depth < 0) break;
                if (depth + 1 == int(path.size())) path.emplace_back();
                take_child(path[depth], path[depth + 1].basis);
                if (path[depth].left.empty())
                    std::swap(path[depth].basis, path[depth + 1].basis);
                else
                    ++depth;
            }
        }
    });
}

}  // namespace exactvol
