// A book's positions, netted and by expiry.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "books/market.hpp"
#include "kernels/kernels.hpp"

namespace bnslrm::detail {

/// Of an expiry: tau, rate and dividend.
using Key = std::array<double, 3>;

/// Quantities by strike and kind, none of them zero.
using Holdings = std::map<std::pair<double, Kind>, double>;
using Ledger = std::map<Key, Holdings>;

/// Throws std::invalid_argument for a position that would spoil every later tick.
Ledger ledger_of(const Book& book);

/// What tolerances are shares of.
struct Gross {
  double options = 0.0;
  double strikes = 0.0;  ///< Each option's quantity times its strike.

  Gross& operator+=(const Gross& other) {
    options += other.options;
    strikes += other.strikes;
    return *this;
  }
};

/// The positions of one expiry, by strike. The arrays are padded to whole blocks with nothing held.
struct Expiry {
  Expiry(const Key& own, const Holdings& holdings, const Market* market);

  /// Both together, netted.
  Expiry(const Expiry& held, const Expiry& fills);

  [[nodiscard]] SmileBook on_smile() const {
    return {count,      strike.data(), log_strike.data(), quantity.data(),
            put.data(), vol.data(),    own_vol.data()};
  }

  [[nodiscard]] double tau() const { return key[0]; }
  [[nodiscard]] double rate() const { return key[1]; }
  [[nodiscard]] double dividend() const { return key[2]; }

  Key key;
  std::size_t count = 0;
  std::vector<double> strike, log_strike, quantity, put;
  Gross gross;
  // In a market, as in a SmileBook and a Listing.
  std::vector<double> vol, own_vol;
  double per_shift = 0.0;
  double least_vol = HUGE_VAL;

 private:
  void complete();
};

/// In the order of their keys.
using Expiries = std::vector<std::shared_ptr<const Expiry>>;

Expiries expiries_of(const Ledger& ledger, const Market* market);

/// The first expiry that is not before the key.
Expiries::const_iterator from_key(const Expiries& expiries, const Key& key);

/// The expiries that the fills leave alone are shared.
Expiries with_fills(Expiries expiries, const Expiries& fills);

}  // namespace bnslrm::detail
