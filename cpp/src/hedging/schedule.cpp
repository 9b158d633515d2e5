#include "hedging/schedule.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace bnslrm::detail {
namespace {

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
  std::vector<std::uint32_t> table(std::size_t{1} << width, kEmpty);
  for (std::uint32_t i = 0; i < count; ++i) {
    const auto own = key(i);
    std::size_t slot = scatter(own.first + own.second * kGolden) >> (64 - width);
    while (table[slot] != kEmpty && key(table[slot]) != own) slot = (slot + 1) & (table.size() - 1);
    if (table[slot] == kEmpty) table[slot] = i;
    leader[i] = table[slot];
  }
  return leader;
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
  if (std::is_sorted(leader.begin(), leader.end())) schedule.order.clear();
  return schedule;
}

}  // namespace bnslrm::detail
