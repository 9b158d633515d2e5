#include "dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>

namespace bnslrm::detail {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Our systems are small, and Eigen's blocked solve for many columns would only cost time.
template <class Factors>
MatrixXd by_columns(const Factors& factors, const MatrixXd& b) {
  MatrixXd x(factors.cols(), b.cols());
  for (Eigen::Index j = 0; j < b.cols() && x.size() > 0; ++j)
    x.col(j) = VectorXd(factors.solve(b.col(j)));
  return x;
}

}  // namespace

MatrixXd solve_definite(const MatrixXd& a, const MatrixXd& b) { return by_columns(a.llt(), b); }

MatrixXd solve_semidefinite(const MatrixXd& a, const MatrixXd& b) {
  return by_columns(a.ldlt(), b);
}

MatrixXd solve_square(const MatrixXd& a, const MatrixXd& b) {
  return a.size() > 0 ? by_columns(a.partialPivLu(), b) : b;
}

LeastSquares least_squares(const MatrixXd& a, const MatrixXd& b) {
  const Eigen::HouseholderQR<MatrixXd> qr(a);
  return {by_columns(qr, b), qr.matrixQR().diagonal().cwiseAbs()};
}

RealSchur::RealSchur(const MatrixXd& matrix) {
  const Eigen::RealSchur<MatrixXd> schur(matrix);
  U = schur.matrixU();
  T = schur.matrixT();
}

}  // namespace bnslrm::detail
