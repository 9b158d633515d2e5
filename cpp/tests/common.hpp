#pragma once

#include <doctest/doctest.h>

#include <array>
#include <vector>

#include "bnslrm/bnslrm.hpp"

inline constexpr bnslrm::Model kGamma{
    bnslrm::Family::gamma, -1.2606, 0.5783, 1.4338, 11.6641, 0.0145};
inline constexpr bnslrm::Model kIG{
    bnslrm::Family::inverse_gaussian, -4.7039, 2.4958, 0.0872, 11.98, 0.0041};

inline bnslrm::Column<double> column(const std::vector<double>& values) {
  return bnslrm::Column<double>::view(values.data());
}

/// Price, delta, lrm, i1, i2 and cash.
inline std::array<std::vector<double>, 6> hedge_all(const bnslrm::AnyModel& model,
                                                    const bnslrm::Options& options,
                                                    const bnslrm::Settings& settings = {}) {
  std::array<std::vector<double>, 6> out;
  for (auto& array : out) array.resize(options.count);
  bnslrm::hedge(
      model, options,
      {out[0].data(), out[1].data(), out[2].data(), out[3].data(), out[4].data(), out[5].data()},
      settings);
  return out;
}
