// Calls beside puts, by expiry and strike.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

struct Pair {
  [[nodiscard]] double gap() const { return call - put; }

  double strike;
  double call;  ///< NaN if only the put is quoted.
  double put;
  double spread;
};
using Pairs = std::vector<Pair>;

struct Paired {
  std::size_t first;  ///< The index of one of its quotes.
  Pairs pairs;
  Pairs lone_puts;
};

/// The expiries in order. An option quoted twice counts by its mean.
std::vector<Paired> pair_up(const Quotes& quotes);

template <class Value>
std::vector<double> each(const Pairs& pairs, const Value& value) {
  std::vector<double> values(pairs.size());
  std::transform(pairs.begin(), pairs.end(), values.begin(), value);
  return values;
}

/// Of the gap in the strike. The repeated median (Siegel, 1982) finds it though up to half the
/// quotes are stale.
double robust_slope(const Pairs& pairs);

}  // namespace bnslrm::detail
