// What a market's quotes say of any option, without a model.
#pragma once

#include <vector>

#include "surface/curve.hpp"
#include "surface/quotes.hpp"

namespace bnslrm::detail {

/// The shape of a smile near the money.
struct Shape {
  double level;    ///< The volatility at the money.
  double slope;    ///< In log(strike / forward).
  double scatter;  ///< Of the quoted volatilities about a cubic.
};

/// All of it is as of the quotes.
class Smiles {
 public:
  /// `all` is what `restate` makes of the quotes. A wide one is drawn toward those around it.
  Smiles(const Quotes& quotes, const Surface& all);

  /// Linear between the quotes of a smile and flat beyond. Between smiles the variance to expiry
  /// is linear in time, at the same k / sqrt(tau).
  [[nodiscard]] double vol(double k, double tau) const;

  /// The k of a strike.
  [[nodiscard]] double moneyness(double strike, double tau) const;

  /// That of the smile nearest in time, with its slope scaled to `tau`.
  [[nodiscard]] Shape shape(double tau) const;

  /// Whether the smile of its expiry, if there is one, gives the lie to a quote with no weight.
  [[nodiscard]] bool rejects(const Quote& quote, double tau) const;

  [[nodiscard]] const Surface& surface() const { return surface_; }

 private:
  Surface quoted_;
  Surface surface_;
  double spot_ = 0.0;
  Curve growth_;  ///< log(forward / spot), by expiry.
};

}  // namespace bnslrm::detail
