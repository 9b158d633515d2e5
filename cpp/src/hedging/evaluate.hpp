// Takes options through the inversion a batch at a time, and hands the integrals to a formula.
#pragma once

#include "hedging/batch.hpp"
#include "models/law.hpp"

namespace bnslrm::detail {

/// What a caller makes of the integrals.
struct Formula {
  /// Writes the results of a batch. Called from several threads, on different options.
  virtual void finish(const Batch& batch) const = 0;
  /// Writes the results of an option that has NaN among its arguments.
  virtual void missing(std::size_t index) const = 0;

 protected:
  ~Formula() = default;
};

void evaluate(const Process& process, const Options& options, const Settings& settings,
              const Formula& formula);

}  // namespace bnslrm::detail
