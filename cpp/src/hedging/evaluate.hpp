// Takes options through the inversion a batch at a time, and hands the integrals to a formula.
#pragma once

#include <array>
#include <cmath>

#include "hedging/batch.hpp"
#include "models/law.hpp"

namespace bnslrm::detail {

/// What a caller makes of the integrals.
class Formula {
 public:
  /// Writes the results of a batch. Called from several threads, on different options.
  virtual void finish(const Batch& batch) const = 0;
  /// Writes the results of an option that has NaN among its arguments.
  void missing(std::size_t index) const;

  /// How many triples of channels it needs.
  const std::size_t triples;

 protected:
  static constexpr std::size_t kMostResults = 6;

  Formula(std::size_t needed, const std::array<double*, kMostResults>& out)
      : triples(needed), out_(out) {}
  ~Formula() = default;

  /// Throws rather than write what is not finite.
  template <std::size_t N>
  void write(std::size_t index, const double (&results)[N]) const {
    double sum = 0.0;
    for (std::size_t r = 0; r < N; ++r) {
      out_[r][index] = results[r];
      sum += results[r];
    }
    // The sum is the quick test, but it can overflow where no result does.
    for (std::size_t r = 0; !std::isfinite(sum) && r < N; ++r) {
      if (!std::isfinite(out_[r][index])) overflow(index);
    }
  }

 private:
  [[noreturn]] static void overflow(std::size_t index);

  std::array<double*, kMostResults> out_;
};

void evaluate(const Process& process, const Options& options, const Settings& settings,
              const Formula& formula);

}  // namespace bnslrm::detail
