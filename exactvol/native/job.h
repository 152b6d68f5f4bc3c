// One call from Python: its threads, its memory allowance, and its way of being stopped.
#pragma once

#include <atomic>
#include <chrono>
#include <climits>
#include <functional>
#include <stdexcept>
#include <thread>

#include "arithmetic/ieee.h"

namespace exactvol {

struct OverMemory : std::runtime_error {
    OverMemory() : std::runtime_error("over the memory allowance") {}
};

// There was more work than the caller allowed.
struct OverBudget : std::runtime_error {
    OverBudget() : std::runtime_error("over the budget of work") {}
};

class Job {
public:
    // Called on the first thread every few hundredths of a second. It stops the job by throwing.
    using Report = std::function<void(const char* stage, long done, long total)>;

    Job(int threads, size_t memory, Report report)
        : threads(threads), memory(memory), report_(std::move(report)) {}

    const int threads;
    const size_t memory;

    void begin(const char* stage, long total = 0);
    void expect(long total) { total_ = total; }
    long advance(long steps = 1) { return done_.fetch_add(steps, std::memory_order_relaxed) + steps; }
    void poll();
    void reserve(size_t bytes);

    // Work is counted in steps of about a nanosecond, so that a trial ends at the same place on every machine.
    long budget = LONG_MAX;
    void spend(long steps) {
        if (spent_.fetch_add(steps, std::memory_order_relaxed) + steps > budget) throw OverBudget();
    }
    long spent() const { return spent_; }
    // The share of the present stage that seems to be done.
    double share_done() const { return total_ ? double(done_) / total_ : 0; }

    // Runs work(worker) on every thread, and passes on the first exception.
    void on_every_thread(const std::function<void(int worker)>& work);
    // Runs work(worker, index) for each index below count.
    void for_each(size_t count, const std::function<void(int worker, size_t index)>& work);

private:
    using Clock = std::chrono::steady_clock;
    Report report_;
    std::thread::id first_thread_ = std::this_thread::get_id();
    Clock::time_point last_report_ = Clock::now();
    const char* stage_ = "";
    std::atomic<long> total_{0}, done_{0}, spent_{0};
    std::atomic<size_t> reserved_{0};
    std::atomic<bool> stopping_{false};
};

// Ends this process as soon as the given one is no longer its parent.
void exit_with_parent(long parent);

}  // namespace exactvol
