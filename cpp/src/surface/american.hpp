// The one American pricer: Black and Scholes's model, with a constant rate and dividend yield.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <tuple>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

struct Terms {
  double spot;
  double strike;
  double tau;
  double rate;
  double dividend;
  Kind kind;
  Exercise exercise;
};

inline Terms terms_of(const Options& x, std::size_t i, Exercise exercise) {
  return {x.spot[i], x.strike[i], x.tau[i], x.rate[i], x.dividend[i], x.kind[i], exercise};
}

/// An American option beside its European twin. To first order in the spot and the volatility, it
/// is `twins` of those, and `shares` of the asset.
struct Early {
  [[nodiscard]] double hedge(double european) const { return twins * european + shares; }

  double premium = 0.0;
  double twins = 1.0;
  double shares = 0.0;
  double convexity = 1.0;  ///< Its gamma over the twin's.
};

/// The part of the value alone.
double early_premium(const Terms& terms, double vol);

/// The same for many spots and volatilities, between nodes that all strikes of an expiry share.
/// A node is priced when it is first needed, and does not depend on what else was asked.
class Premiums {
 public:
  Premiums();
  ~Premiums();
  Premiums(const Premiums&) = delete;
  Premiums& operator=(const Premiums&) = delete;

  /// Adds to each of `values`, a European one with the spot e^moves times as high and at `vols`.
  void add(const Terms& terms, std::size_t count, const double* moves, const double* vols,
           double* values);

 private:
  class Row;
  /// By tau, rate, dividend and kind, and then by volatility.
  std::map<std::tuple<double, double, double, Kind>, std::map<int, std::unique_ptr<Row>>> rows_;
};

Early early_exercise(const Terms& terms, double vol);

/// The same at the volatility of the twin's price.
Early early_exercise_at_price(const Terms& terms, double european);

/// The twin's price at the volatility of an American one. If that is within `doubt` of the value of
/// exercise, or hardly depends on the volatility, this is the twin's lower bound, which has none.
double as_european(const Terms& terms, double price, double doubt);

}  // namespace bnslrm::detail
