#include "job.h"

#include <unistd.h>

#include <condition_variable>
#include <mutex>
#include <system_error>
#include <vector>

namespace exactvol {
namespace {

struct Stopped {};
constexpr std::chrono::milliseconds report_interval(40);

}  // namespace

void Job::begin(const char* stage, long total) {
    stage_ = stage;
    total_ = total;
    done_ = 0;
}

void Job::poll() {
    if (stopping_.load(std::memory_order_relaxed)) throw Stopped();
    if (std::this_thread::get_id() != first_thread_) return;
    auto now = Clock::now();
    if (now - last_report_ < report_interval) return;
    last_report_ = now;
    report_(stage_, done_, total_);
}

void Job::reserve(size_t bytes) {
    if (reserved_.fetch_add(bytes, std::memory_order_relaxed) + bytes > memory) throw OverMemory();
}

void Job::on_every_thread(const std::function<void(int)>& work) {
    std::mutex mutex;
    std::condition_variable finished;
    std::exception_ptr failure;
    size_t helpers_done = 0;
    auto guarded = [&](const std::function<void()>& step) {
        try {
            step();
        } catch (const Stopped&) {
        } catch (...) {
            std::lock_guard lock(mutex);
            if (!failure) failure = std::current_exception();
            stopping_ = true;
        }
    };
    std::vector<std::thread> helpers;
    try {
        for (int worker = 1; worker < threads; ++worker)
            helpers.emplace_back([&, worker] {
                guarded([&] { work(worker); });
                std::lock_guard lock(mutex);
                ++helpers_done;
                finished.notify_one();
            });
    } catch (const std::system_error&) {
        // Work is pulled, not dealt out, so the threads that did start will do all of it.
    }
    guarded([&] {
        work(0);
        std::unique_lock lock(mutex);
        while (!finished.wait_for(lock, report_interval, [&] { return helpers_done == helpers.size(); })) {
            lock.unlock();
            poll();
            lock.lock();
        }
    });
    for (std::thread& helper : helpers) helper.join();
    if (failure) {
        stopping_ = false;
        std::rethrow_exception(failure);
    }
}

void Job::for_each(size_t count, const std::function<void(int, size_t)>& work) {
    std::atomic<size_t> next{0};
    auto pull = [&](int worker) {
        for (size_t index; (index = next++) < count;) {
            poll();
            work(worker, index);
        }
    };
    if (count > 1)
        on_every_thread(pull);
    else
        pull(0);
}

void exit_with_parent(long parent) {
    // A native thread, because cddlib holds the interpreter's lock for the whole of a call.
    std::thread([parent] {
        while (getppid() == parent) std::this_thread::sleep_for(std::chrono::milliseconds(20));
        _exit(1);
    }).detach();
}

}  // namespace exactvol
