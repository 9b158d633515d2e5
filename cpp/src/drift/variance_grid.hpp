// Chebyshev collocation in log(v + shift), on 0 <= v <= top.
#pragma once

#include <Eigen/Core>
#include <cmath>

#include "kernels/kernels.hpp"

namespace bnslrm::detail {

class VarianceGrid {
 public:
  VarianceGrid(Eigen::Index size, double shift, double top)
      : shift_(shift), x_(size), signs_(size) {
    const double span = std::log1p(top / shift);
    for (Eigen::Index i = 0; i < size; ++i) {
      x_[i] = 0.5 * span *
              (1.0 - std::cos(kPi * static_cast<double>(i) / static_cast<double>(size - 1)));
      signs_[i] = (i % 2 == 0 ? 1.0 : -1.0) * (i == 0 || i == size - 1 ? 0.5 : 1.0);
    }
  }

  [[nodiscard]] Eigen::Index size() const { return x_.size(); }
  [[nodiscard]] Eigen::ArrayXd points() const { return shift_ * x_.expm1(); }

  /// The matrix of d/dv.
  [[nodiscard]] Eigen::MatrixXd derivative() const {
    Eigen::MatrixXd matrix(size(), size());
    for (Eigen::Index i = 0; i < size(); ++i) {
      matrix.row(i) = signs_ / (signs_[i] * (x_[i] - x_) * shift_ * std::exp(x_[i]));
      matrix(i, i) = 0.0;
      matrix(i, i) = -matrix.row(i).sum();
    }
    return matrix;
  }

  /// The weight of each point in the interpolant at v, by the barycentric formula.
  void weights(double v, Eigen::Ref<Eigen::VectorXd> out) const {
    // The offset matters only on a point, where it leaves that point all the weight.
    out = signs_ / (std::log(1.0 + v / shift_) - x_ + 1e-200);
    out *= 1.0 / out.sum();
  }

 private:
  double shift_;
  Eigen::ArrayXd x_;
  Eigen::ArrayXd signs_;
};

}  // namespace bnslrm::detail
