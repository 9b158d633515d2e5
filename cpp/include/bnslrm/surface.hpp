// From one day's raw quotes on one asset to those that a fit or a hedge can use.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "bnslrm/options.hpp"

namespace bnslrm {

enum class Source : std::uint8_t { parity, given, interpolated, assumed };

/// The rate and the dividend yield to one expiry. An assumed one is zero.
struct Yields {
  double tau;
  double rate;
  double dividend;
  Source rate_from;
  Source dividend_from;
};

/// What else is known of some quotes.
struct Listed {
  Exercise exercise = Exercise::european;
  /// Whether premiums are paid in the asset, as a coin's are, and were multiplied by the spot.
  /// The discount is then spot / forward.
  bool in_asset = false;
  /// That of each quote's expiry, or NaN. It counts as given unless parity rules it out.
  Column<double> forward = std::numeric_limits<double>::quiet_NaN();
};

/// The yields of each expiry, in order, from put-call parity. The quotes' own, NaN where there are
/// none, fill in for it. American quotes do not determine a rate, and where they have no dividend
/// yield it is the one at which their calls and puts near the money have one volatility.
std::vector<Yields> implied_yields(const Quotes& quotes, const Listed& listed = {});

/// Why a fit leaves a quote out.
enum class Verdict : std::uint8_t { used, paired, no_vol, noise, out_of_line, near_expiry };

/// The vectors have an element for each quote.
struct QuoteChoice {
  std::vector<Verdict> verdict;
  std::vector<double> vol;
  /// For Quotes::weight in `calibrate`: 0 if left out, and under 1 if wide.
  std::vector<double> fit_weight;
  /// The same for a MarketRisk, whose smiles reach the shortest expiries and further strikes.
  std::vector<double> smile_weight;
  /// How many noisy quotes, and how many out of line, stayed because too few were left without.
  std::size_t noisy_kept = 0;
  std::size_t out_of_line_kept = 0;
  /// Half the spread as a share of the volatility: the upper quartile, without noise.
  double width = 0.0;
};

/// Where a strike has a call and a put, the one out of the money speaks for both.
QuoteChoice choose_quotes(const Quotes& quotes, bool keep_noisy = false);

/// A move that quotes price for one night, such as earnings. Times count from the quotes.
struct Event {
  double size;         ///< The deviation of the logarithm of the spot.
  double by;           ///< The tau of the first quoted expiry that sees it.
  double after = 0.0;  ///< Options with this tau or less end before it.
};

/// The event, if any, before the first expiry. The weights are a MarketRisk's. `trading_days` has
/// those left to each quote's expiry, or NaN for 252 a year. Given the tau of the day for which an
/// event is `announced`, it may follow any expiry up to that.
std::optional<Event> find_event(
    const Quotes& quotes,
    const Column<double>& trading_days = std::numeric_limits<double>::quiet_NaN(),
    std::optional<double> announced = std::nullopt);

}  // namespace bnslrm
