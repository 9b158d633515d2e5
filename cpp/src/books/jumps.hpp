#pragma once

#include "books/contracts.hpp"
#include "models/law.hpp"

namespace bnslrm::detail {

/// The responses X(S e^{rho x}, v + x) - X(S, v), times sqrt(nu(dx)), with a column for each node
/// of a rule that is refined until it resolves every row. Prices are within `settings.tol`.
///
/// A panel is resolved if its last two Legendre coefficients are that small beside the whole row.
/// Gauss's rule then gets the product of two rows right to about the square of that.
Eigen::MatrixXd jump_responses(const Process& process, const Contracts& contracts, double resolved,
                               const Settings& settings);

}  // namespace bnslrm::detail
