// What a market's quotes say of any option, without a model.
#pragma once

#include <vector>

#include "bnslrm/book.hpp"
#include "fitting/quotes.hpp"

namespace bnslrm::detail {

inline constexpr double kMonth = 30.0 / 365.0;

/// Black and Scholes's, on a discounted forward of 1.
struct BlackScholes {
  BlackScholes(double k, double tau, double vol, Kind kind);

  double delta;
  double vega;
};

/// The shape of a smile near the money.
struct Shape {
  double level;    ///< The volatility at the money.
  double slope;    ///< In log(strike / forward).
  double scatter;  ///< Of the quoted volatilities about a cubic.
};

class Smiles {
 public:
  explicit Smiles(const Quotes& quotes);

  /// Linear between the quotes of a smile and flat beyond. Between smiles the variance to expiry
  /// is linear in time, at the same k / sqrt(tau).
  [[nodiscard]] double vol(double k, double tau) const;

  /// That of the smile nearest in time, with its slope scaled to `tau`.
  [[nodiscard]] Shape shape(double tau) const;

  [[nodiscard]] const Surface& surface() const { return surface_; }

 private:
  Surface surface_;
};

}  // namespace bnslrm::detail
