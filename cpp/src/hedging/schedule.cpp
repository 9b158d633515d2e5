#include "hedging/schedule.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstring>
#include <exception>
#include <mutex>
#include <numeric>
#include <system_error>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

namespace bnslrm::detail {
namespace {

std::uint64_t bits(double x) {
  std::uint64_t word = 0;
  std::memcpy(&word, &x, sizeof word);
  return word;
}

/// For each option, the offset of the first with the same key.
std::vector<std::uint32_t> leaders(const Column<double>& tau, const Column<double>& variance,
                                   std::size_t first, std::size_t count) {
  std::vector<std::uint32_t> leader(count, 0);
  if (tau.shared() && variance.shared()) return leader;

  const auto key = [&](std::size_t i) {
    return std::pair(bits(tau[first + i]), bits(variance[first + i]));
  };
  unsigned width = 4;
  while ((std::size_t{1} << width) < 2 * count) ++width;
  constexpr std::uint32_t kEmpty = ~0U;
  constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;
  std::vector<std::uint32_t> table(std::size_t{1} << width, kEmpty);
  for (std::uint32_t i = 0; i < count; ++i) {
    const auto own = key(i);
    const std::uint64_t mixed = own.first + own.second * kGolden;
    std::size_t slot = ((mixed ^ (mixed >> 32U)) * kGolden) >> (64 - width);
    while (table[slot] != kEmpty && key(table[slot]) != own) slot = (slot + 1) & (table.size() - 1);
    if (table[slot] == kEmpty) table[slot] = i;
    leader[i] = table[slot];
  }
  return leader;
}

unsigned processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(std::thread::hardware_concurrency(), 1U);
}

}  // namespace

Schedule make_schedule(const Column<double>& tau, const Column<double>& variance, std::size_t first,
                       std::size_t count, std::size_t long_task) {
  const std::vector<std::uint32_t> leader = leaders(tau, variance, first, count);
  std::vector<std::uint32_t> next(count + 1, 0);
  for (const std::uint32_t group : leader) ++next[group + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());

  Schedule schedule{first, std::vector<std::uint32_t>(count), {0}};
  for (const std::size_t group_end : next) {
    while (group_end - schedule.cuts.back() > long_task + kShortTask) {
      schedule.cuts.push_back(schedule.cuts.back() + long_task);
    }
    if (group_end - schedule.cuts.back() >= kShortTask) schedule.cuts.push_back(group_end);
  }
  if (schedule.cuts.back() < count) schedule.cuts.push_back(count);
  for (std::uint32_t i = 0; i < count; ++i) schedule.order[next[leader[i]]++] = i;
  return schedule;
}

void run_tasks(std::size_t tasks, const Settings& settings,
               const std::function<void(std::size_t)>& work) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kPollEvery = std::chrono::milliseconds(50);

  std::atomic<std::size_t> next{0};
  std::mutex mutex;
  std::size_t failed_task = tasks;
  std::exception_ptr failure;
  const auto take_tasks = [&](bool polls) {
    auto polled = Clock::now();
    for (std::size_t task = next++; task < tasks; task = next++) {
      try {
        work(task);
        if (polls && Clock::now() - polled > kPollEvery) {
          settings.poll();
          polled = Clock::now();
        }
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
