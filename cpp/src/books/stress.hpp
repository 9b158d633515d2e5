// The sudden changes of a market by which the worst loss is judged.
#pragma once

#include "bnslrm/stress.hpp"
#include "books/contracts.hpp"

namespace bnslrm::detail {

inline constexpr int kScenarios = 22;

/// One number for each scenario.
using Outcomes = Eigen::Matrix<double, kScenarios, 1>;

inline double worst_loss(const Outcomes& profit) { return std::max(0.0, -profit.minCoeff()); }

class Scenarios {
 public:
  Scenarios(const Market& market, const Contracts& contracts);

  /// Of one marked option on one share.
  [[nodiscard]] Outcomes profit(const Contract& c);
  [[nodiscard]] Outcomes profit_of_share() const { return spot_ * move_.array().expm1(); }

  /// Adds `quantity` of a marked option to a book's greeks.
  void add_greeks(const Contract& c, double quantity, Stress& to) const;

  /// `greeks` with these profits.
  [[nodiscard]] Stress with(const Outcomes& profit, Stress greeks) const;

 private:
  double spot_;
  Revaluation revaluation_;
  Outcomes move_;
  Outcomes shift_;
};

}  // namespace bnslrm::detail
