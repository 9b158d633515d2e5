// The search for plans among a menu's candidates.
#pragma once

#include <functional>
#include <vector>

#include "books/menu.hpp"

namespace bnslrm::detail {

/// A basket with its shares.
struct Plan {
  Basket basket;
  double shares;
  double cost;
  double risk;
};

/// First the book as it stands, then the plans that were met on the way, and last the chosen one.
std::vector<Plan> search(const Menu& menu, const std::function<void()>& poll);

}  // namespace bnslrm::detail
