// A similarity to upper Hessenberg form by elimination with pivoting. It takes half the work of
// Eigen's Householder reduction, which was the largest cost of a solve.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace bnslrm::detail {

class Hessenberg {
 public:
  explicit Hessenberg(Eigen::MatrixXcd matrix) : a_(std::move(matrix)), pivots_(a_.rows()) {
    const Eigen::Index n = a_.rows();
    for (Eigen::Index m = 1; m + 1 < n; ++m) {
      a_.col(m - 1).tail(n - m).cwiseAbs2().maxCoeff(&pivots_[m]);
      pivots_[m] += m;
      a_.row(m).tail(n - m + 1).swap(a_.row(pivots_[m]).tail(n - m + 1));
      a_.col(m).swap(a_.col(pivots_[m]));
      if (a_(m, m - 1) == 0.0) continue;
      auto multipliers = a_.col(m - 1).tail(n - m - 1);
      multipliers *= 1.0 / a_(m, m - 1);
      for (Eigen::Index j = m; j < n; ++j) a_.col(j).tail(n - m - 1) -= a_(m, j) * multipliers;
      a_.col(m).noalias() += a_.rightCols(n - m - 1) * multipliers;
    }
  }

  /// The reduced matrix. What lies below its subdiagonal is not part of it.
  [[nodiscard]] const Eigen::MatrixXcd& packed() const { return a_; }

  void to_reduced(Eigen::VectorXcd& y) const {
    for (Eigen::Index m = 1, n = y.size(); m + 1 < n; ++m) {
      std::swap(y[m], y[pivots_[m]]);
      y.tail(n - m - 1) -= y[m] * a_.col(m - 1).tail(n - m - 1);
    }
  }

  void from_reduced(Eigen::Ref<Eigen::VectorXcd> y) const {
    for (Eigen::Index n = y.size(), m = n - 2; m >= 1; --m) {
      y.tail(n - m - 1) += y[m] * a_.col(m - 1).tail(n - m - 1);
      std::swap(y[m], y[pivots_[m]]);
    }
  }

 private:
  Eigen::MatrixXcd a_;
  std::vector<Eigen::Index> pivots_;
};

}  // namespace bnslrm::detail
