// The options that a plan may trade, and what each does to a book.
#pragma once

#include <vector>

#include "bnslrm/trades.hpp"
#include "books/exposures.hpp"
#include "books/lasso.hpp"

namespace bnslrm::detail {

struct Menu {
  Menu(const AnyModel& model, const Book& book, const MarketRisk& given, const Trading& rules,
       Settings settings);

  [[nodiscard]] double half_spread(const Contract& c) const {
    return c.mark.half_spread > 0.0 ? c.mark.half_spread : 0.5 * trading.spread.value_or(0.0);
  }

  Trading trading;
  double shares;  ///< The book's.
  double horizon;
  Contracts contracts;  ///< Its instruments are the candidates.
  Exposures exposures{};
  Candidates candidates;
  double fixed = 0.0;  ///< The variance of the quotes of options that cannot be traded.
  std::size_t without_spread = 0;

 private:
  void describe_candidates(const Market& market, const std::map<std::size_t, bool>& may_open);
};

}  // namespace bnslrm::detail
