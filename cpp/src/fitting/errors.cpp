#include "fitting/errors.hpp"

#include <algorithm>
#include <cmath>

#include "fitting/space.hpp"

namespace bnslrm::detail {

using Eigen::ArrayXd;
using Eigen::Index;

Errors::Errors(const Surface& surface, double tol)
    : surface_(surface),
      request_{Tolerance(tol), Method::automatic, std::nullopt},
      count_(static_cast<Index>(count_quotes(surface))),
      weights_(count_) {
  const Index padded = count_ + static_cast<Index>(kBlock);
  k_.setZero(padded);
  for (ArrayXd* array : {&root_tau_, &unit_, &market_price_, &price_, &v_, &pole_zero_, &pole_one_})
    array->setConstant(padded, 0.1);
  Index i = 0;
  for (const Smile& smile : surface) {
    for (const Quote& quote : smile.quotes) {
      k_[i] = quote.k;
      root_tau_[i] = std::sqrt(smile.tau);
      unit_[i] = quote.unit / surface[0].quotes[0].unit;
      market_price_[i] = quote.price;
      weights_[i++] = std::sqrt(quote.count);
    }
  }
  distance_ = k_.abs();
  root_strike_ = (0.5 * k_).exp();
  bound_ = root_strike_.square().min(1.0);
  imply(market_price_, market_deviation_);
}

// A price below the tolerance has no meaningful volatility. Drawing the prices of both model and
// market a little inside their bounds keeps the error smooth there.
void Errors::imply(const ArrayXd& price, ArrayXd& deviation) const {
  const ArrayXd inside = price + 10.0 * request_.tol.value * (bound_ - 2.0 * price);
  const ArrayXd value = inside / root_strike_;
  const ArrayXd lack = (bound_ - inside) / root_strike_;
  const ArrayXd unscaled = ArrayXd::Zero(price.size());
  deviation.resize(price.size());
  kernels().implied_deviations(static_cast<std::size_t>(count_), distance_.data(), value.data(),
                               lack.data(), unscaled.data(), deviation.data());
}

void Errors::price_smile(const Process& process, const Smile& smile, Index first,
                         Eigen::MatrixXd& slopes) {
  const auto size = static_cast<Index>(smile.quotes.size());
  const Law law(process, smile.tau);
  Eigen::MatrixXd T(size, static_cast<Index>(kTriple * layers_for(Purpose::gradient, law.size())));
  invert(law,
         {smile.quotes.size(),
          &k_[first],
          &v_[first],
          &pole_zero_[first],
          &pole_one_[first],
          Purpose::gradient,
          {T.data(), smile.quotes.size()}},
         request_, blocks_);
  for (Index i = first; i < first + size; ++i) {
    const double put = k_[i] < 0.0 ? 1.0 : 0.0;
    const double poles =
        (pole_one_[i] - put) - root_strike_[i] * root_strike_[i] * (pole_zero_[i] - put);
    price_[i] = std::clamp(T(i - first, kPrice) + poles, 0.0, bound_[i]);
  }

  auto rows = slopes.middleRows(first, size);
  rows.col(0) = process.lam * (T.col(kSlopeByLam) + process.v0 * law.B_by_lam() * T.col(kSlopeByC));
  rows.col(1) = process.v0 * law.B * T.col(kSlopeByC);
  Index from = kSlopesOfPieces;
  Index to = kShared;
  for (const Stretch& stretch : law) {
    const Piece& piece = *stretch.piece;
    rows.col(to) = (piece.rho - kRhoShift) * T.col(from);
    rows.col(to + 1) = piece.a * T.col(from + 1);
    rows.col(to + 2) = piece.b * T.col(from + 2) + rows.col(to + 1);
    from += kPerPiece;
    to += kPerPiece;
  }
}

void Errors::evaluate(const PiecewiseOU& model, Residuals& out) {
  const Process process(model);
  v_.setConstant(model.v0);
  out.vol_slopes.setZero(count_, kShared + kPerPiece * static_cast<Index>(model.rho.size()));
  Index first = 0;
  for (const Smile& smile : surface_) {
    price_smile(process, smile, first, out.vol_slopes);
    first += static_cast<Index>(smile.quotes.size());
  }
  ArrayXd deviation;
  imply(price_, deviation);
  const auto s = deviation.head(count_);
  const ArrayXd vega = (-0.5 * (0.5 * s - k_.head(count_) / s).square()).exp() *
                       root_tau_.head(count_) / std::sqrt(2.0 * kPi);
  out.price = ((price_ - market_price_) * unit_).head(count_);
  out.vol = (s - market_deviation_.head(count_)) / root_tau_.head(count_);
  out.per_vol = vega * unit_.head(count_);
  const ArrayXd per_price = vega.inverse();
  out.vol_slopes.array().colwise() *= per_price;
}

}  // namespace bnslrm::detail
