// Eigen's decompositions, behind plain functions: each takes a compiler up to a minute, so they
// are compiled here alone.
#pragma once

#include <Eigen/Core>

namespace bnslrm::detail {

/// The x with a x = b, by Cholesky's factors. `a` must be positive definite.
Eigen::MatrixXd solve_definite(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

/// The same with pivots, so that `a` may be singular.
Eigen::MatrixXd solve_semidefinite(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

/// The same for any invertible `a`.
Eigen::MatrixXd solve_square(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

struct LeastSquares {
  Eigen::MatrixXd x;
  Eigen::VectorXd own;  ///< The length of each column's part that those before it do not span.
};

/// The x that makes a x - b least. `a` has no more columns than rows.
LeastSquares least_squares(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b);

/// U T U', with U orthogonal and T triangular but for a 2 by 2 block for each complex pair of
/// eigenvalues. For a symmetric matrix, these are its eigenvectors and eigenvalues.
struct RealSchur {
  explicit RealSchur(const Eigen::MatrixXd& matrix);

  Eigen::MatrixXd U;
  Eigen::MatrixXd T;
};

}  // namespace bnslrm::detail
