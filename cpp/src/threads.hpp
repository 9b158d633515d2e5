#pragma once

#include <cstddef>
#include <functional>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

/// Calls `poll`, if there is one and this thread has not called one lately.
void poll_if_due(const std::function<void()>& poll);

/// Runs work(0), ..., work(tasks - 1) and rethrows the error of the first that fails. The threads
/// end with the call, which is why a fork is safe.
void run_tasks(std::size_t tasks, const Settings& settings,
               const std::function<void(std::size_t)>& work);

}  // namespace bnslrm::detail
