#include "bnslrm/book.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "bnslrm/hedge.hpp"
#include "books/everyday.hpp"
#include "books/jumps.hpp"
#include "checks.hpp"
#include "rounding.hpp"

namespace bnslrm {
namespace {

using detail::Contract;
using detail::Contracts;
using detail::show;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// An instrument's own part of its risk must be this many times the tolerance of prices.
constexpr double kLeastOwnPart = 1e3;

/// Legs that each carry this many times the book's risk only cancel one another.
constexpr double kMostLeverage = 100.0;

Contracts collect(const detail::Process& process, const Book& book,
                  const std::optional<Options>& instruments, bool apart) {
  const Options& held = book.options;
  const Column<double> variance = held.variance.value_or(process.v0);
  detail::require_one_market(held);
  detail::require_valid(held);
  detail::require_column("quantity", book.quantity, held.count, detail::kFinite);
  Contracts contracts{held.spot[0], variance[0], apart ? static_cast<Index>(held.count) : 1, 0, {}};
  const auto add = [&](const Options& from, std::size_t i, double quantity, Index row) {
    contracts.all.push_back(
        {from.strike[i], from.tau[i], from.rate[i], from.dividend[i], from.kind[i], quantity, row});
  };
  for (std::size_t i = 0; i < held.count; ++i)
    add(held, i, book.quantity[i], apart ? static_cast<Index>(i) : 0);
  if (!instruments) return contracts;
  detail::require_column("an instrument's strike", instruments->strike, instruments->count,
                         detail::kPositive);
  detail::require_column("an instrument's tau", instruments->tau, instruments->count,
                         detail::kPositive);
  for (std::size_t i = 0; i < instruments->count; ++i)
    add(*instruments, i, 1.0, contracts.books + contracts.instruments++);
  return contracts;
}

void price(const AnyModel& model, Contracts& contracts, const Settings& settings) {
  const auto count = static_cast<Index>(contracts.all.size());
  if (count == 0) return;
  MatrixXd in(count, 4);
  std::vector<Kind> kind;
  for (Index i = 0; i < count; ++i) {
    const Contract& c = contracts.all[i];
    in.row(i) << c.strike, c.tau, c.rate, c.dividend;
    kind.push_back(c.kind);
  }
  const auto view = [&](Index j) { return Column<double>::view(in.col(j).data()); };
  MatrixXd out(count, 6);
  const auto to = [&](Index j) { return out.col(j).data(); };
  hedge(model,
        {contracts.spot, view(0), view(1), view(2), view(3), Column<Kind>::view(kind.data()),
         contracts.variance, kind.size()},
        {to(0), to(1), to(2), to(3), to(4), to(5)}, settings);
  for (Index i = 0; i < count; ++i) {
    Contract& c = contracts.all[i];
    c.price = out(i, 0);
    c.delta = out(i, 1);
    c.lrm = out(i, 2);
  }
}

[[noreturn]] void refuse_instrument(const Contracts& contracts, Index j) {
  const Contract& c = *(contracts.all.end() - contracts.instruments + j);
  throw std::invalid_argument(
      "instrument " + std::to_string(j + 1) + " (strike " + show(c.strike) + ", tau " +
      show(c.tau) +
      ") moves so like the asset and the other instruments, or so little, that its holding would "
      "be noise; leave it out, or choose another strike or expiry");
}

/// Least squares of the books' responses on those of the asset and the instruments.
void minimize(const Contracts& contracts, const MatrixXd& responses, double tol,
              std::vector<BookHedge>& hedges) {
  const Index n = contracts.instruments;
  // Rows of zeros make room for more instruments than shocks, which the check below then refuses.
  MatrixXd all = MatrixXd::Zero(std::max(responses.cols(), n + 1), contracts.rows());
  all.topRows(responses.cols()) = responses.transpose();
  MatrixXd tools(all.rows(), n + 1);
  tools << all.rightCols(1), all.middleCols(contracts.books, n);
  const VectorXd sizes = tools.colwise().norm();
  const Eigen::HouseholderQR<MatrixXd> qr(tools);
  const VectorXd own = qr.matrixQR().diagonal().cwiseAbs().tail(n);
  for (Index j = 0; j < n; ++j) {
    if (!(own[j] > kLeastOwnPart * tol * sizes[0])) refuse_instrument(contracts, j);
  }
  for (Index i = 0; i < contracts.books; ++i) {
    const VectorXd book = all.col(i);
    const VectorXd held = -qr.solve(book);
    BookHedge& hedge = hedges[i];
    hedge.shares = held[0];
    hedge.units.assign(held.data() + 1, held.data() + n + 1);
    hedge.residual = (book + tools * held).norm();
    hedge.unhedged = book.norm();
    if (n > 1 &&
        held.cwiseProduct(sizes).tail(n).cwiseAbs().maxCoeff() > kMostLeverage * hedge.unhedged) {
      Index likest = 0;
      own.cwiseQuotient(sizes.tail(n)).minCoeff(&likest);
      refuse_instrument(contracts, likest);
    }
  }
}

std::vector<BookHedge> hedge_rows(const AnyModel& model, const Book& book, const Hedging& hedging,
                                  Settings settings, bool apart) {
  const detail::NearestRounding rounding;
  const detail::Process process(model);
  // Holdings are quotients of differences of prices, which must have digits to spare.
  const double tol = std::min(settings.tol.value_or(1.0), process.has_drift() ? 1e-7 : 1e-10);
  settings.tol = tol;
  Contracts contracts = collect(process, book, hedging.instruments, apart);
  price(model, contracts, settings);

  const double missing = std::nan("");
  std::vector<BookHedge> hedges(
      contracts.books,
      {0.0, 0.0, 0.0, std::vector(contracts.instruments, missing), missing, missing});
  std::vector<double> lrm(contracts.books, 0.0);
  bool complete = true;
  for (const Contract& c : contracts.all) {
    complete = complete && !std::isnan(c.quantity * c.price);
    if (c.row >= contracts.books) continue;
    hedges[c.row].value += c.quantity * c.price;
    hedges[c.row].delta_shares -= c.quantity * c.delta;
    hedges[c.row].shares = missing;
    lrm[c.row] -= c.quantity * c.lrm;
  }
  if (!complete || std::isnan(contracts.spot * contracts.variance)) return hedges;

  const auto& market = hedging.market;
  const MatrixXd everyday =
      market ? market_responses(contracts, *market) : diffusion_responses(contracts);
  const double frequency = market ? market->risk.jumps : 1.0;
  const MatrixXd jumps = frequency > 0.0 ? jump_responses(process, contracts, settings)
                                         : MatrixXd(contracts.rows(), 0);
  MatrixXd responses(contracts.rows(), everyday.cols() + jumps.cols());
  responses << everyday, std::sqrt(frequency) * jumps;
  minimize(contracts, responses, tol, hedges);
  // Theorem 3.1 is this case in closed form, and has more digits.
  for (Index i = 0; i < contracts.books && !market && contracts.instruments == 0; ++i)
    hedges[i].shares = lrm[i];
  return hedges;
}

}  // namespace

BookHedge hedge_book(const AnyModel& model, const Book& book, const Hedging& hedging,
                     const Settings& settings) {
  return hedge_rows(model, book, hedging, settings, false)[0];
}

std::vector<BookHedge> hedge_positions(const AnyModel& model, const Book& book,
                                       const Hedging& hedging, const Settings& settings) {
  return hedge_rows(model, book, hedging, settings, true);
}

}  // namespace bnslrm
