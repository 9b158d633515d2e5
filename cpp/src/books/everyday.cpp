#include "books/everyday.hpp"

#include <algorithm>
#include <cmath>

#include "books/smiles.hpp"
#include "checks.hpp"

namespace bnslrm::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

enum Shock : unsigned char { kAsset, kLevel, kSkew, kDaysConvexity, kFirstNoise };

void require_valid(const Risk& risk) {
  require("jumps", risk.jumps, kNotNegative);
  require("vol_of_vol", risk.vol_of_vol, kPositive);
  require("leverage", risk.leverage, kFinite);
  require("most_correlation", risk.most_correlation, {0.0, 1.0, "from 0 to 1"});
  require("skew", risk.skew, kNotNegative);
  require("noise", risk.noise, kNotNegative);
  require("least_scatter", risk.least_scatter, kNotNegative);
  require("horizon", risk.horizon, kPositive);
}

/// Whether two options have one quote. Their expiries may differ by rounding.
bool same(const Contract& x, const Contract& y) {
  return x.kind == y.kind && x.strike == y.strike && std::abs(x.tau - y.tau) < 1e-9;
}

}  // namespace

MatrixXd diffusion_responses(const Contracts& contracts) {
  MatrixXd delta = MatrixXd::Zero(contracts.rows(), 1);
  delta(contracts.asset(), 0) = 1.0;
  for (const Contract& c : contracts.all) delta(c.row, 0) += c.quantity * c.delta;
  return std::sqrt(contracts.variance) * contracts.spot * delta;
}

MatrixXd market_responses(const Contracts& contracts, const MarketRisk& market) {
  const Risk& risk = market.risk;
  require_valid(risk);
  const Smiles smiles(market.quotes);
  const Shape month = smiles.shape(kMonth);
  const double sigma0 = month.level;
  const double eta = risk.vol_of_vol * sigma0;
  const double correlation = std::clamp(risk.leverage * month.slope / risk.vol_of_vol,
                                        -risk.most_correlation, risk.most_correlation);

  const Contract* instruments = contracts.all.data() + contracts.all.size() - contracts.instruments;
  Eigen::VectorXd noise(contracts.instruments);
  for (Index j = 0; j < noise.size(); ++j) {
    // A quote errs at both ends of the horizon.
    const double scatter = std::max(smiles.shape(instruments[j].tau).scatter, risk.least_scatter);
    noise[j] = risk.noise * scatter * std::sqrt(2.0 / risk.horizon);
  }

  MatrixXd responses = MatrixXd::Zero(contracts.rows(), kFirstNoise + contracts.instruments);
  responses(contracts.asset(), kAsset) = sigma0 * contracts.spot;
  for (const Contract& c : contracts.all) {
    const double unit = contracts.spot * std::exp(-c.dividend * c.tau);
    const double k = std::log(c.strike / unit) - c.rate * c.tau;
    const double vol = smiles.vol(k, c.tau);
    const BlackScholes greeks(k, c.tau, vol, c.kind);
    auto row = responses.row(c.row);
    row[kAsset] += c.quantity * sigma0 * unit * greeks.delta;
    if (c.tau == 0.0) continue;

    const double vega = c.quantity * unit * greeks.vega;
    const double by_level = eta * vega * std::sqrt(kMonth / c.tau);
    row[kAsset] += correlation * by_level;
    row[kLevel] += std::sqrt(1.0 - correlation * correlation) * by_level;
    row[kSkew] += risk.skew * by_level * k / (vol * std::sqrt(c.tau));
    // Gamma S^2 is vega / (vol tau). An option that expires within the horizon has it only so long.
    row[kDaysConvexity] += vega / (vol * std::max(c.tau, risk.horizon)) * sigma0 * sigma0 *
                           std::sqrt(0.5 * risk.horizon);
    for (Index j = 0; j < noise.size(); ++j) {
      if (same(c, instruments[j])) row[kFirstNoise + j] += noise[j] * vega;
    }
  }
  return responses;
}

}  // namespace bnslrm::detail
