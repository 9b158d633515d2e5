// The order of work: which options go together, and on which thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "hedging/batch.hpp"

namespace bnslrm::detail {

/// A task ends with a group once it has the first size, and inside one at the second.
inline constexpr std::size_t kShortTask = 256;
inline constexpr std::size_t kLongTask = 4096;

/// A run of options sorted so that equal expiries are neighbours, and cut into tasks.
/// It depends on the options alone, so results do not depend on the number of threads.
struct Schedule {
  std::size_t first;
  std::vector<std::uint32_t> order;
  std::vector<std::size_t> cuts;

  [[nodiscard]] std::size_t tasks() const { return cuts.size() - 1; }
  [[nodiscard]] Selection task(std::size_t t) const {
    return {first, order.data() + cuts[t], cuts[t + 1] - cuts[t]};
  }
};

/// Groups the options first, ..., first + count - 1 that agree in both columns.
Schedule make_schedule(const Column<double>& tau, const Column<double>& variance, std::size_t first,
                       std::size_t count, std::size_t long_task);

/// Runs work(0), ..., work(tasks - 1) and rethrows the error of the first that fails. The threads
/// end with the call, which is why a fork is safe.
void run_tasks(std::size_t tasks, const Settings& settings,
               const std::function<void(std::size_t)>& work);

}  // namespace bnslrm::detail
