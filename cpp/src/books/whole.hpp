// From fractions to whole contracts and lots.
#pragma once

#include "books/program.hpp"

namespace bnslrm::detail {

/// The best whole sizes near the basket's, of the same options.
Basket rounded(const Program& program, const Basket& basket, const Penalty& penalty);

/// From whole sizes to others that no change in one or two options improves. Where a contract is
/// much of a book, the best options in whole contracts are not the best in fractions.
Basket polished(Program& program, Basket basket, const Penalty& penalty);

}  // namespace bnslrm::detail
