// Quotes as options out of the money on a forward of 1. Put-call parity holds in the model, so
// restating a quote leaves its errors as they were.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

struct Quote {
  std::size_t index;  ///< In the caller's arrays.
  double k;           ///< log(strike / forward); a put if negative.
  double price;
  double vol;
  double unit;         ///< The discounted forward, which turns a price back into money.
  double count;        ///< How many quotes this one stands for: under 1 if it is wide.
  double intrinsic;    ///< What was taken off the quoted price: positive if in the money.
  double half_spread;  ///< 0 if unknown.
};

/// The quotes of one expiry, by strike.
struct Smile {
  double tau;
  std::vector<Quote> quotes;

  /// Linear between the quotes, and flat beyond.
  [[nodiscard]] double vol_at(double k) const;
};

/// By expiry.
using Surface = std::vector<Smile>;

/// In money; 0 unless the quote has a bid and a higher ask.
inline double spread_of(const Quotes& quotes, std::size_t i) {
  return quotes.ask[i] > quotes.bid[i] ? quotes.ask[i] - quotes.bid[i] : 0.0;
}

/// Checks the columns that Options lack.
void require_valid(const Quotes& quotes);

/// Every quote, with a volatility of NaN if it has none.
Surface restate(const Quotes& quotes);

/// Of `all` the restated quotes, those with a weight. Each must have a volatility.
Surface weighty(const Quotes& quotes, const Surface& all);

/// Takes out the quotes that `drop(smile, index in it)` names, and the smiles that this empties.
template <class Drop>
Surface without(const Surface& surface, const Drop& drop) {
  Surface left;
  for (const Smile& smile : surface) {
    Smile kept{smile.tau, {}};
    for (std::size_t i = 0; i < smile.quotes.size(); ++i) {
      if (!drop(smile, i)) kept.quotes.push_back(smile.quotes[i]);
    }
    if (!kept.quotes.empty()) left.push_back(std::move(kept));
  }
  return left;
}

std::size_t count_quotes(const Surface& surface);

/// An even sample, on which a search costs less and ends nearby.
Surface thin(const Surface& surface, std::size_t most_expiries, std::size_t most_strikes);

}  // namespace bnslrm::detail
