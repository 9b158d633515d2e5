// Dense complex algebra in which each lane of a pack has a matrix of its own.
#pragma once

#include <utility>

#include "kernels/runs.hpp"

namespace bnslrm::detail::BNSLRM_TARGET {

/// One register: these loops have independent work enough, and wider packs spill.
using Single = PackOf<1>;
using Entry = Complex<Single>;

/// Hands out parts of a block of memory. A copy starts where its original stands, so what it
/// hands out is free again when it is dropped.
struct Arena {
  Entry* take(std::size_t count) { return std::exchange(next, next + count); }
  Entry* next;
};

inline Entry spread(const Entry& x) { return x; }
inline Entry spread(const Complex<double>& x) { return {x.re, x.im}; }

/// A sum of products, kept in four parts so that no product waits for another.
struct Products {
  void add(const Entry& x, const Entry& y) {
    rr = rr + x.re * y.re;
    ii = ii + x.im * y.im;
    ri = ri + x.re * y.im;
    ir = ir + x.im * y.re;
  }
  [[nodiscard]] Entry sum() const { return {rr - ii, ri + ir}; }

  Single rr = 0.0, ii = 0.0, ri = 0.0, ir = 0.0;
};

/// The sum of x[k] y[k] for first <= k < end. It runs down, as a back substitution finds y.
template <class Factor>
Entry dot(const Factor* x, const Entry* y, std::size_t first, std::size_t end) {
  Products products;
  for (std::size_t k = end; k-- > first;) products.add(spread(x[k]), y[k]);
  return products.sum();
}

/// Functions of one upper triangular matrix. They commute, so they behave like numbers, and a
/// subordinator's formula for kappa(w) gives the matrix function as it stands.
class Triangular {
 public:
  static std::size_t entries(std::size_t n) { return n * (n + 1) / 2; }

  Triangular(std::size_t n, Arena& arena) : n_(n), data_(arena.take(entries(n))), arena_(&arena) {}
  Triangular(const Triangular& other) : Triangular(other.n_, *other.arena_) { assign(other); }
  Triangular(Triangular&&) = default;

  void assign(const Triangular& other) {
    for (std::size_t i = 0; i < entries(n_); ++i) data_[i] = other.data_[i];
  }

  /// Row i, whose entries are those from i on.
  Entry* operator[](std::size_t i) const { return data_ + i * n_ - entries(i); }

  friend Triangular operator*(double s, Triangular x) {
    for (std::size_t i = 0; i < entries(x.n_); ++i) x.data_[i] = s * x.data_[i];
    return x;
  }
  friend Triangular operator-(double s, Triangular x) {
    Triangular result = -1.0 * std::move(x);
    for (std::size_t i = 0; i < result.n_; ++i) result[i][i] = s + result[i][i];
    return result;
  }

  friend Triangular operator/(Triangular x, const Triangular& y) {
    Entry* column = x.arena_->take(x.n_);
    Entry* inverse = x.arena_->take(x.n_);
    for (std::size_t j = 0; j < x.n_; ++j) {
      inverse[j] = 1.0 / y[j][j];
      for (std::size_t i = j + 1; i-- > 0;)
        x[i][j] = column[i] = (x[i][j] - dot(y[i], column, i + 1, j + 1)) * inverse[i];
    }
    return x;
  }

  /// The principal root, a column at a time (the recurrence of Bjorck and Hammarling).
  friend Triangular sqrt(Triangular x) {
    Entry* column = x.arena_->take(x.n_);
    for (std::size_t j = 0; j < x.n_; ++j) {
      x[j][j] = sqrt(x[j][j]);
      for (std::size_t i = 0; i < j; ++i) column[i] = 1.0 / (x[i][i] + x[j][j]);
      for (std::size_t i = j; i-- > 0;)
        x[i][j] = column[i] = (x[i][j] - dot(x[i], column, i + 1, j)) * column[i];
    }
    return x;
  }

 private:
  std::size_t n_;
  Entry* data_;
  Arena* arena_;
};

inline Entry select(const MaskOf<1>& mask, const Entry& yes, const Entry& no) {
  return {select(mask, yes.re, no.re), select(mask, yes.im, no.im)};
}

inline void swap_where(const MaskOf<1>& mask, Entry& x, Entry& y) {
  const Entry old = x;
  x = select(mask, y, x);
  y = select(mask, old, y);
}

/// A similarity to upper Hessenberg form by elimination with pivoting, which takes half the work
/// of Householder's. The multipliers stay below the subdiagonal.
class Hessenberg {
 public:
  /// Reduces `matrix`, which is stored by rows, in place.
  Hessenberg(Entry* matrix, std::size_t n, Arena& arena)
      : a_(matrix), n_(n), pivots_(arena.take(n)) {
    Entry* multiplier = arena.take(n);
    for (std::size_t m = 1; m + 1 < n; ++m) {
      pivot(m);
      const Entry& top = row(m)[m - 1];
      const Entry inverse = select(norm(top) >= 1e-300, 1.0 / top, Entry{0.0, 0.0});
      for (std::size_t i = m + 1; i < n; ++i)
        row(i)[m - 1] = multiplier[i] = row(i)[m - 1] * inverse;
      // One pass over a row serves the elimination from the left and its inverse from the right.
      const Entry* from = row(m);
      for (std::size_t i = m + 1; i < n; ++i) {
        Entry* to = row(i);
        const Entry share = multiplier[i];
        Products products;
        for (std::size_t j = m + 1; j < n; ++j) {
          const Entry entry = less_product(to[j], share, from[j]);
          to[j] = entry;
          products.add(entry, multiplier[j]);
        }
        to[m] = less_product(to[m], share, from[m]) + products.sum();
      }
      for (std::size_t i = 0; i <= m; ++i)
        row(i)[m] = row(i)[m] + dot(row(i), multiplier, m + 1, n);
    }
  }

  [[nodiscard]] Entry* row(std::size_t i) const { return a_ + i * n_; }

  void to_reduced(Entry* y) const {
    for (std::size_t m = 1; m + 1 < n_; ++m) {
      each_swap(m, [&](const MaskOf<1>& lanes, std::size_t p) { swap_where(lanes, y[m], y[p]); });
      for (std::size_t i = m + 1; i < n_; ++i) y[i] = y[i] - y[m] * row(i)[m - 1];
    }
  }

  void from_reduced(Entry* y) const {
    for (std::size_t m = n_ - 2; m >= 1; --m) {
      for (std::size_t i = m + 1; i < n_; ++i) y[i] = y[i] + y[m] * row(i)[m - 1];
      each_swap(m, [&](const MaskOf<1>& lanes, std::size_t p) { swap_where(lanes, y[m], y[p]); });
    }
  }

 private:
  static Entry less_product(const Entry& x, const Entry& y, const Entry& z) {
    return {x.re - y.re * z.re + y.im * z.im, x.im - y.re * z.im - y.im * z.re};
  }

  /// Calls `swap` for each row that some lanes exchange with row m.
  template <class Swap>
  void each_swap(std::size_t m, const Swap& swap) const {
    double rows[Register::size];
    store(rows, pivots_[m].re);
    for (std::size_t lane = 0; lane < Register::size; ++lane) {
      bool done = rows[lane] == static_cast<double>(m);
      for (std::size_t earlier = 0; earlier < lane; ++earlier)
        done = done || rows[earlier] == rows[lane];
      if (!done) swap(abs(pivots_[m].re - rows[lane]) < 0.5, static_cast<std::size_t>(rows[lane]));
    }
  }

  void pivot(std::size_t m) {
    Single largest = 0.0;
    pivots_[m].re = static_cast<double>(m);
    for (std::size_t i = m; i < n_; ++i) {
      const Single size = norm(row(i)[m - 1]);
      pivots_[m].re = select(largest < size, static_cast<double>(i), pivots_[m].re);
      largest = max(largest, size);
    }
    each_swap(m, [&](const MaskOf<1>& lanes, std::size_t p) {
      for (std::size_t j = m - 1; j < n_; ++j) swap_where(lanes, row(m)[j], row(p)[j]);
      for (std::size_t i = 0; i < n_; ++i) swap_where(lanes, row(i)[m], row(i)[p]);
    });
  }

  Entry* a_;
  std::size_t n_;
  Entry* pivots_;  ///< Each real part is the number of a row.
};

/// Solves (I - s H) x = y by Gaussian elimination, which has one entry to remove from each row.
class ShiftedHessenberg {
 public:
  ShiftedHessenberg(std::size_t n, Arena& arena)
      : n_(n), upper_(n, arena), lower_(arena.take(n)), swapped_(arena.take(n)) {}

  void factor(const Hessenberg& H, const Entry& s) {
    const Entry minus_s = -1.0 * s;
    for (std::size_t j = 0; j < n_; ++j) upper_[0][j] = minus_s * H.row(0)[j];
    upper_[0][0] = 1.0 + upper_[0][0];
    for (std::size_t i = 0; i + 1 < n_; ++i) {
      Entry below = minus_s * H.row(i + 1)[i];
      swapped_[i].re = norm(upper_[i][i]) - norm(below);
      const MaskOf<1> swap = swapped_[i].re < 0.0;
      swap_where(swap, upper_[i][i], below);
      upper_[i][i] = 1.0 / upper_[i][i];
      const Entry share = lower_[i] = below * upper_[i][i];
      for (std::size_t j = i + 1; j < n_; ++j) {
        Entry entry = minus_s * H.row(i + 1)[j];
        if (j == i + 1) entry = 1.0 + entry;
        swap_where(swap, upper_[i][j], entry);
        upper_[i + 1][j] = entry - share * upper_[i][j];
      }
    }
    upper_[n_ - 1][n_ - 1] = 1.0 / upper_[n_ - 1][n_ - 1];
  }

  void solve_in_place(Entry* y) const {
    for (std::size_t i = 0; i + 1 < n_; ++i) {
      swap_where(swapped_[i].re < 0.0, y[i], y[i + 1]);
      y[i + 1] = y[i + 1] - lower_[i] * y[i];
    }
    for (std::size_t i = n_; i-- > 0;) y[i] = (y[i] - dot(upper_[i], y, i + 1, n_)) * upper_[i][i];
  }

 private:
  std::size_t n_;
  Triangular upper_;  ///< With the reciprocals of the pivots on the diagonal.
  Entry* lower_;
  Entry* swapped_;  ///< Each real part is negative where a row was exchanged with the next.
};

}  // namespace bnslrm::detail::BNSLRM_TARGET
