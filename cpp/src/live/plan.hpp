// The positions of one expiry, folded into the weights of a line. With m = log(strike / reference),
// an option's factor e^{k (1 - z)} is e^{m (1 - z)} times one that all share, so their sum is one
// option's integral with the weights times the sum of quantity e^{m (1 - z)}.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bnslrm/live_book.hpp"
#include "drift/solver.hpp"
#include "drift/variance_grid.hpp"

namespace bnslrm::detail {

/// The market at a tick.
struct Moment {
  double spot;
  double log_spot;
  double v;
  double elapsed;
};

struct Positions {
  void add(double own_strike, Kind own_kind, double own_quantity);

  double tau;
  double rate;
  double dividend;
  std::vector<double> strike = {};
  std::vector<Kind> kind = {};
  std::vector<double> quantity = {};
  Interval strikes{HUGE_VAL, 0.0};
};

/// A model as it stands from one of its knots to the next.
struct Era {
  Process process;
  Interval elapsed;
};

/// The sums of some positions that the poles' terms need.
struct Totals {
  double options = 0;
  double puts = 0;
  double strikes = 0;
  double put_strikes = 0;
};

/// How to sum one expiry's positions in a range of markets.
class Plan {
 public:
  /// A plan with no line yet, for the markets around `now`. The era must outlive it.
  Plan(const Era& era, const Positions& positions, const Moment& now);

  /// What a drift's solver must cover for `draw`.
  [[nodiscard]] Demand demand() const;
  [[nodiscard]] double left() const { return tau_ - planned_at_; }

  /// Finds a line within `tol`, unless it would have more than `most_nodes`, and folds into it.
  void draw(const Positions& positions, double tol, double most_nodes,
            std::shared_ptr<const Transform> drift);

  /// Folds in the positions from `first` on. Returns false if their strikes need a new plan.
  bool extend(const Positions& positions, std::size_t first);

  [[nodiscard]] bool covers(const Moment& now) const;
  /// If not, the positions must be summed directly.
  [[nodiscard]] bool has_line() const { return !strikes_.empty(); }

  void add_to(Tick& tick, const Moment& now) const;

 private:
  /// The constants of one time.
  struct Clock {
    double B;
    double carry;
    double discount;
    double growth;  ///< log(forward / spot).
  };

  [[nodiscard]] Law law_at(double elapsed) const;
  [[nodiscard]] Clock clock_of(const Law& law) const;
  [[nodiscard]] Box box() const;
  void fold(const Positions& positions, std::size_t first);
  void find_end(const Tolerance& tol);
  [[nodiscard]] std::size_t blocks_needed(double V) const;

  const Era* era_;
  double tau_, rate_, dividend_;
  double planned_at_;
  Interval log_spot_, v_, elapsed_, log_strike_;
  std::shared_ptr<const Transform> drift_;
  std::optional<VarianceGrid>
      grid_;  ///< Under a drift, the variances of the layers, less the least.
  Contour line_{};
  /// The strike whose integrand is largest. Folding in its k keeps later factors from overflowing.
  double reference_ = 0;
  double k_folded_ = 0;
  double V_folded_ = 0;
  Clock clock_{};  ///< At `planned_at_`.
  Totals totals_;
  std::vector<ComplexBlock> strikes_;
  std::vector<NodeBlock> still_;  ///< All that is known at `planned_at_`, folded; layer by layer.
  std::vector<double> needed_below_;  ///< Each block is negligible once B v is above this.
};

}  // namespace bnslrm::detail
