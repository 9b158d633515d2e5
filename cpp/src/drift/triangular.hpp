// Functions of one upper triangular matrix. They commute, so they behave like numbers, and a
// subordinator's formula for kappa(w) gives the matrix function as it stands.
#pragma once

#include <Eigen/Core>

namespace bnslrm::detail {

struct Triangular {
  Eigen::MatrixXcd m;

  friend Triangular operator*(double s, Triangular x) {
    x.m *= s;
    return x;
  }
  friend Triangular operator+(std::complex<double> s, Triangular x) {
    x.m.diagonal().array() += s;
    return x;
  }
  friend Triangular operator-(double s, Triangular x) { return s + -1.0 * std::move(x); }

  friend Triangular operator/(Triangular x, const Triangular& y) {
    for (Eigen::Index j = 0; j < x.m.cols(); ++j) {
      for (Eigen::Index i = 0; i < j; ++i) {
        x.m.col(j).head(i + 1) -= y.m(i, j) * x.m.col(i).head(i + 1);
      }
      x.m.col(j).head(j + 1) *= 1.0 / y.m(j, j);
    }
    return x;
  }

  /// The principal root, a column at a time (the recurrence of Bjorck and Hammarling).
  friend Triangular sqrt(Triangular x) {
    for (Eigen::Index j = 0; j < x.m.cols(); ++j) {
      x.m(j, j) = std::sqrt(x.m(j, j));
      for (Eigen::Index i = j - 1; i >= 0; --i) {
        const std::complex<double> sum = x.m(i, i) + x.m(j, j);
        x.m(i, j) *= std::conj(sum) / std::norm(sum);
        x.m.col(j).head(i) -= x.m(i, j) * x.m.col(i).head(i);
      }
    }
    return x;
  }
};

}  // namespace bnslrm::detail
