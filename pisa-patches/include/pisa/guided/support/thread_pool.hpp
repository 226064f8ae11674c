#pragma once

#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <functional>
#include <system_error>
#include <thread>
#include <vector>

#include "pisa/guided/support/fork_safe.hpp"

namespace pisa::guided {

/// Threads that wait for work, since starting one takes as long as a small search. They start on
/// demand, and end after a short idle time.
class ThreadPool {
  public:
    using Work = std::function<void(std::size_t worker)>;

    /// Calls `work(0)` on this thread, and meanwhile `work(1)` to `work(helpers)` on others.
    /// A call that has not begun when `work(0)` returns is dropped. `work` must not throw.
    static void run(std::size_t helpers, const Work& work) {
        Errand errand{work, helpers};
        auto lock = lock_briefly();
        ThreadPool& pool = of_this_process();
        pool.post(errand);
        lock.unlock();
        work(0);
        lock.lock();
        pool.places_ -= errand.helpers - errand.begun;
        std::erase(pool.errands_, &errand);
        // GCC 12's `wait` needs a newer libstdc++ than manylinux_2_34 has, and `wait_for` does not.
        while (errand.running > 0) errand.ended.wait_for(lock, std::chrono::hours(1));
    }

  private:
    static constexpr auto idle_time = std::chrono::seconds(1);

    struct Errand {
        const Work& work;
        std::size_t helpers, begun = 0, running = 0;
        std::condition_variable ended = {};
    };

    /// A forked child has none of its parent's threads, so it starts a pool of its own. No pool is
    /// destroyed, since its threads may outlive `main`.
    static ThreadPool& of_this_process() {
        static ThreadPool* pool = nullptr;
        if (pool == nullptr || pool->process_ != ::getpid()) pool = new ThreadPool;
        return *pool;
    }

    void post(Errand& errand) {
        errands_.push_back(&errand);
        places_ += errand.helpers;
        try {
            for (; idle_ < places_; ++idle_) std::thread([this] { serve(); }).detach();
        } catch (const std::system_error&) {
            // The system allows no more threads: those that there are share the work.
        }
        for (std::size_t i = 0; i < errand.helpers; ++i) posted_.notify_one();
    }

    void serve() {
        auto lock = lock_briefly();
        while (posted_.wait_for(lock, idle_time, [&] { return !errands_.empty(); })) {
            Errand& errand = *errands_.front();
            const std::size_t worker = ++errand.begun;
            if (worker == errand.helpers) errands_.erase(errands_.begin());
            ++errand.running, --places_, --idle_;
            lock.unlock();
            errand.work(worker);
            lock.lock();
            ++idle_;
            if (--errand.running == 0) errand.ended.notify_one();
        }
        --idle_;
    }

    const pid_t process_ = ::getpid();
    std::vector<Errand*> errands_;  ///< those that can take more helpers
    std::size_t places_ = 0;        ///< how many helpers they can take
    std::size_t idle_ = 0;
    std::condition_variable posted_;
};

}  // namespace pisa::guided
