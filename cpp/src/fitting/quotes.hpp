// Quotes as options out of the money on a forward of 1. Put-call parity holds in the model, so
// restating a quote leaves its errors as they were.
#pragma once

#include <cstddef>
#include <vector>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

struct Quote {
  std::size_t index;  ///< In the caller's arrays.
  double k;           ///< log(strike / forward); a put if negative.
  double price;
  double vol;
  double unit;   ///< The discounted forward, which turns a price back into money.
  double count;  ///< How many quotes this one stands for.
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

Surface restate(const Quotes& quotes);

std::size_t count_quotes(const Surface& surface);

/// An even sample, on which a search costs less and ends nearby.
Surface thin(const Surface& surface, std::size_t most_expiries, std::size_t most_strikes);

}  // namespace bnslrm::detail
