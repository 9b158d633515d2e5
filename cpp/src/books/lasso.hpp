// A few whole numbers u that make  |r + R u|^2 + |d (b + u)|^2  small at a low cost  c . |u|.
#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <map>
#include <vector>

namespace bnslrm::detail {

/// A column or an element for each option that may be traded, by the contract.
struct Candidates {
  Eigen::MatrixXd responses;  ///< R
  Eigen::VectorXd noise;      ///< d, a shock of its own.
  Eigen::VectorXd held;       ///< b
  Eigen::VectorXd cost;       ///< c
  Eigen::VectorXd low;        ///< The bounds of u: whole numbers around 0, or infinite.
  Eigen::VectorXd high;
};

/// The elements of u that are not zero.
using Basket = std::map<Eigen::Index, double>;

/// The objective is  variance / 2 + lambda cost + order * trades.
struct Penalty {
  double lambda;
  double order;
};

class Lasso {
 public:
  /// `fixed` is a variance that no trade changes. The candidates must outlive this.
  Lasso(const Candidates& candidates, const Eigen::VectorXd& book, double fixed, std::size_t most);

  [[nodiscard]] double variance(const Basket& basket) const;
  [[nodiscard]] double cost(const Basket& basket) const;

  /// Above this lambda no trade pays.
  [[nodiscard]] double top() const;

  /// From `basket`, adds the trade that gains most and drops the one missed least, while that pays.
  Basket relax(Basket basket, const Penalty& penalty);

  /// Whole numbers near the basket's, which no step in one or two trades improves.
  Basket whole(const Basket& basket, const Penalty& penalty);

 private:
  const Eigen::VectorXd& gram(Eigen::Index j);
  Eigen::MatrixXd gram(const Basket& basket);
  Eigen::VectorXd gradient(const Basket& basket);
  [[nodiscard]] double objective(const Basket& basket, const Penalty& penalty) const;

  /// The best sizes of these trades, each on its own side of zero.
  Basket settle(Basket basket, double lambda);
  Basket without_one(const Basket& basket, double lambda);
  /// The likeliest additions, best first, each with the sign of its trade.
  std::vector<Basket::value_type> entrants(const Basket& basket, const Penalty& penalty);
  bool step(Basket& basket, const Penalty& penalty);

  const Candidates& candidates_;
  Eigen::VectorXd book_;
  double fixed_;
  std::size_t most_;
  Eigen::VectorXd slope_;     ///< The gradient of variance / 2 where nothing is traded.
  Eigen::VectorXd diagonal_;  ///< Of its Hessian.
  std::map<Eigen::Index, Eigen::VectorXd> columns_;
};

}  // namespace bnslrm::detail
