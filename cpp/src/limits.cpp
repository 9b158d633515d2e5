#include "limits.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <string>

namespace bnslrm::detail {
namespace {

/// The start of a file, or nothing.
std::string text_of(const std::string& path) {
  std::string text(65536, '\0');
  std::FILE* file = std::fopen(path.c_str(), "r");
  if (file == nullptr) return "";
  text.resize(std::fread(text.data(), 1, text.size(), file));
  std::fclose(file);
  return text;
}

/// The first two numbers. A missing one, "max" and -1 all mean no limit.
std::array<double, 2> numbers_in(const std::string& path) {
  const std::string text = text_of(path);
  char* end = nullptr;
  std::array<double, 2> numbers{std::strtod(text.c_str(), &end), 0.0};
  numbers[1] = std::strtod(end, nullptr);
  for (double& x : numbers) x = x > 0.0 ? x : HUGE_VAL;
  return numbers;
}

void tighten(Limits& limits, const std::string& folder) {
  const auto share = [&](double quota, double period) {
    if (period < HUGE_VAL) limits.processors = std::min(limits.processors, quota / period);
  };
  const auto [quota, period] = numbers_in(folder + "/cpu.max");
  share(quota, period);
  share(numbers_in(folder + "/cpu.cfs_quota_us")[0], numbers_in(folder + "/cpu.cfs_period_us")[0]);
  limits.memory = std::min({limits.memory, numbers_in(folder + "/memory.max")[0],
                            numbers_in(folder + "/memory.limit_in_bytes")[0]});
}

}  // namespace

Limits read_limits(const std::string& groups, const std::string& root) {
  Limits limits;
  const std::string text = text_of(groups);
  // Each line is id:controllers:path. Version 1 has a tree for each controller.
  for (std::size_t at = 0, end = 0; (end = text.find('\n', at)) != std::string::npos;
       at = end + 1) {
    const std::size_t first = text.find(':', at), second = text.find(':', first + 1);
    if (second >= end) continue;
    const std::string tree = root + "/" + text.substr(first + 1, second - first - 1);
    // A container may see its own group as the top, whatever the path says.
    for (std::string path = text.substr(second + 1, end - second - 1);;) {
      tighten(limits, tree + path);
      if (path.find('/') == std::string::npos) break;
      path.resize(path.rfind('/'));
    }
  }
  return limits;
}

Limits own_limits() {
  // Not a static with a guard, which a fork could leave locked. Threads that race find the same.
  static std::atomic<double> processors{0.0}, memory{0.0};
  if (processors == 0.0) {
    const Limits limits = read_limits("/proc/self/cgroup", "/sys/fs/cgroup");
    memory = limits.memory;
    processors = limits.processors;
  }
  return {processors, memory};
}

}  // namespace bnslrm::detail
