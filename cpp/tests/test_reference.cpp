// The tables of the Python tests, for platforms where only C++ runs.
#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <string>

#include "common.hpp"

namespace {

using namespace bnslrm;

/// Of price / max(spot, strike), delta and lrm, over the rows of a table.
double worst_error(const std::string& name, std::size_t every) {
  std::ifstream table(BNSLRM_TEST_DATA "/" + name);
  std::string line;
  REQUIRE(std::getline(table, line));
  double worst = 0.0;
  std::size_t rows = 0;
  while (std::getline(table, line)) {
    if (rows++ % every != 0) continue;
    std::replace(line.begin(), line.end(), ',', ' ');
    std::istringstream cells(line);
    std::string family;
    Model m{};
    double spot = 0, strike = 0, tau = 0, rate = 0, dividend = 0, price = 0, delta = 0, lrm = 0;
    cells >> family >> m.rho >> m.lam >> m.a >> m.b >> m.v0 >> m.excess_return >> m.beta;
    cells >> spot >> strike >> tau >> rate >> dividend >> price >> delta >> lrm;
    REQUIRE_FALSE(cells.fail());
    m.family = family == "gamma" ? Family::gamma : Family::inverse_gaussian;
    const Hedge h = hedge(m, {spot, strike, tau, rate, dividend});
    worst = std::max({worst, std::abs(h.price - price) / std::max(spot, strike),
                      std::abs(h.delta - delta), std::abs(h.lrm - lrm)});
  }
  REQUIRE(rows > 0);
  return worst;
}

}  // namespace

TEST_CASE("hedges are right to ten digits") { CHECK(worst_error("martingale.csv", 1) < 1e-10); }

TEST_CASE("and with a drift to six") { CHECK(worst_error("minimal_measure.csv", 25) < 1e-6); }
