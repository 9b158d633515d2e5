#pragma once

#include "books/contracts.hpp"
#include "models/law.hpp"

namespace bnslrm::detail {

/// The responses X(S e^{rho x}, v + x) - X(S, v), times sqrt(nu(dx)), with a column for each node
/// of a rule that is refined until it resolves every row. Prices are within `settings.tol`.
Eigen::MatrixXd jump_responses(const Process& process, const Contracts& contracts,
                               const Settings& settings);

}  // namespace bnslrm::detail
