// Whether the spot's move between two dates is a split of the shares.
#pragma once

#include <optional>

#include "bnslrm/options.hpp"

namespace bnslrm::detail {

struct Split {
  int new_shares;
  int old_shares;
  bool is_shown;  ///< By the strikes, and not by the spot alone.
};

std::optional<Split> find_split(const Quotes& today, const Quotes& later, double years);

}  // namespace bnslrm::detail
