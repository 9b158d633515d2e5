// The best sizes of a few given trades, in fractions of contracts. A plan asks this hundreds of
// times, of under ten variables and from a start close by, which suits active sets far better than
// a general solver.
#pragma once

#include <vector>

#include "books/program.hpp"

namespace bnslrm::detail {

struct Sizes {
  Basket basket;
  Outcomes weight;  ///< What the objective gains from a unit of profit in each scenario.
  /// How the sizes would follow another trade. `system` is that of Newton's step, in the `free`
  /// trades times their `scale`, then in the worst loss if that is free, then in the `worst`
  /// scenarios.
  std::vector<Eigen::Index> free;
  Eigen::VectorXd scale;
  bool loss_is_free;
  std::vector<int> worst;
  Eigen::MatrixXd system;
};

/// Starts from `trades`, which may hold zeros, and leaves `fixed` as they are. The shares are among
/// the first unless they are fixed. Hurdles are left out.
Sizes best_sizes(const Program& program, const Penalty& penalty, Basket trades,
                 const Basket& fixed = {});

}  // namespace bnslrm::detail
