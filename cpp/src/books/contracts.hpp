// A book and its instruments side by side. Each thing that is hedged or held is a row of responses
// to independent shocks, and the product of two rows is their yearly rate of covariation.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "bnslrm/book.hpp"

namespace bnslrm::detail {

struct Contract {
  double strike;
  double tau;
  double rate;
  double dividend;
  Kind kind;
  double quantity;
  Eigen::Index row;
  // In the model.
  double price = 0;
  double delta = 0;
  double lrm = 0;
};

/// The rows are those of the books, then one for each instrument, and last the asset's.
struct Contracts {
  double spot;
  double variance;
  Eigen::Index books;
  Eigen::Index instruments;
  std::vector<Contract> all;  ///< The instruments come last.

  [[nodiscard]] Eigen::Index asset() const { return books + instruments; }
  [[nodiscard]] Eigen::Index rows() const { return asset() + 1; }
};

}  // namespace bnslrm::detail
