#include "bnslrm/hedge.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "bnslrm/errors.hpp"
#include "checks.hpp"
#include "hedging/evaluate.hpp"

namespace bnslrm {
namespace {

/// Theorem 3.1 of Arai, Imai and Suzuki. A put is a call less a forward, which takes one whole
/// residue from each pole.
class HedgeFormula final : public detail::Formula {
 public:
  HedgeFormula(double c_rho, const Column<Kind>& kind, const BasicHedge<double*>& out)
      : c_rho_(c_rho), kind_(kind), out_(out) {}

  void finish(const detail::Batch& batch) const override {
    for (std::size_t i = 0; i < batch.count; ++i) {
      const std::size_t at = batch.index[i];
      const double put = kind_[at] == Kind::put ? 1.0 : 0.0;
      const double S = batch.spot[i];
      const double v = batch.v[i];
      const double carry = batch.carry[i];
      const double asset = S * carry;
      const double bond = batch.strike[i] * batch.discount[i];
      const double pole_one = batch.pole_one[i] - put;

      const double value =
          asset * (batch.sums[0][i] + pole_one) - bond * (batch.pole_zero[i] - put);
      const double exercise = (1.0 - 2.0 * put) * (asset - bond);
      const double price =
          std::min(std::max({value, exercise, 0.0}), put * bond + (1 - put) * asset);
      const double delta = carry * std::clamp(batch.sums[1][i] + pole_one, 0.0 - put, 1.0 - put);
      const double jumps = carry * (batch.sums[2][i] + c_rho_ * pole_one);
      const double lrm = delta + (jumps - c_rho_ * delta) / (v + c_rho_);
      if (!std::isfinite(value * 0.0 + lrm)) overflow(at);

      out_.price[at] = price;
      out_.delta[at] = delta;
      out_.lrm[at] = lrm;
      out_.i1[at] = S * delta;
      out_.i2[at] = S * jumps;
      out_.cash[at] = price - S * lrm;
    }
  }

  void missing(std::size_t index) const override {
    for (double* array : {out_.price, out_.delta, out_.lrm, out_.i1, out_.i2, out_.cash}) {
      array[index] = std::nan("");
    }
  }

 private:
  [[noreturn]] static void overflow(std::size_t index) {
    throw AccuracyError("the result at index " + std::to_string(index) +
                        " overflows; less extreme inputs would help");
  }

  double c_rho_;
  Column<Kind> kind_;
  BasicHedge<double*> out_;
};

}  // namespace

void hedge(const Model& model, const Options& options, const BasicHedge<double*>& out,
           const Settings& settings) {
  const detail::Process process(model);
  detail::evaluate(process, options, settings, HedgeFormula(process.c_rho, options.kind, out));
}

Hedge hedge(const Model& model, const Options& option, const Settings& settings) {
  if (option.count != 1)
    throw std::invalid_argument("count must be 1 where one result is returned");
  Hedge h{};
  hedge(model, option, {&h.price, &h.delta, &h.lrm, &h.i1, &h.i2, &h.cash}, settings);
  return h;
}

void log_uniform_strikes(double low, double high, std::size_t points, double* strikes) {
  detail::require("low", low, detail::kPositive);
  detail::require("high", high,
                  {std::nextafter(low, HUGE_VAL), detail::kLargest, "finite and above low"});
  detail::require("points", static_cast<double>(points), {2.0, HUGE_VAL, "at least 2"});
  const double step = (std::log(high) - std::log(low)) / static_cast<double>(points - 1);

  // A product of two exponentials is as good as one, and far fewer are needed.
  std::array<double, 64> fine{};
  for (std::size_t j = 0; j < std::min(fine.size(), points); ++j) {
    fine[j] = std::exp(static_cast<double>(j) * step);
  }
  for (std::size_t i = 0; i < points; i += fine.size()) {
    const double coarse = low * std::exp(static_cast<double>(i) * step);
    for (std::size_t j = 0; j < fine.size() && i + j < points; ++j)
      strikes[i + j] = coarse * fine[j];
  }
  strikes[points - 1] = high;
}

}  // namespace bnslrm
