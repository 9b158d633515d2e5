#include "threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "platform.hpp"

namespace bnslrm::detail {

void poll_if_due(const std::function<void()>& poll) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kPollEvery = std::chrono::milliseconds(20);
  // It outlasts a call, since a long one may be made of many short runs of tasks.
  thread_local Clock::time_point polled;
  if (!poll || Clock::now() - polled < kPollEvery) return;
  poll();
  polled = Clock::now();
}

void run_tasks(std::size_t tasks, const Settings& settings,
               const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next{0};
  std::mutex mutex;
  std::size_t failed_task = tasks;
  std::exception_ptr failure;
  const auto take_tasks = [&](bool polls) {
    [[maybe_unused]] const FullPrecision precision{};
    for (std::size_t task = next++; task < tasks; task = next++) {
      try {
        work(task);
        if (polls) poll_if_due(settings.poll);
      } catch (...) {
        next = tasks;
        const std::scoped_lock lock(mutex);
        if (task < failed_task) {
          failed_task = task;
          failure = std::current_exception();
        }
      }
    }
  };

  // Starting a thread costs about as much as a short task.
  std::size_t threads = tasks / 2;
  if (threads > 1) {
    threads =
        std::min<std::size_t>(threads, settings.threads > 0 ? settings.threads : processors());
  }
  std::vector<std::thread> helpers;
  helpers.reserve(threads);
  while (helpers.size() + 1 < threads) {
    try {
      helpers.emplace_back(take_tasks, false);
    } catch (const std::system_error&) {
      break;  // The threads that did start take over the work.
    }
  }
  take_tasks(static_cast<bool>(settings.poll));
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bnslrm::detail
