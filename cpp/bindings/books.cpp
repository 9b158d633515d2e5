#include <pybind11/stl.h>

#include "convert.hpp"

namespace bnslrm::bindings {
namespace {

using pybind11::literals::operator""_a;

constexpr std::array<std::pair<const char*, double Risk::*>, 8> kRiskFields{
    {{"jumps", &Risk::jumps},
     {"vol_of_vol", &Risk::vol_of_vol},
     {"leverage", &Risk::leverage},
     {"most_correlation", &Risk::most_correlation},
     {"skew", &Risk::skew},
     {"noise", &Risk::noise},
     {"least_scatter", &Risk::least_scatter},
     {"horizon", &Risk::horizon}}};

/// `problem` is a `Problem` of the Python layer. Each result has an element, or a row, for a book.
py::dict solve(py::handle problem, bool apart) {
  const AnyModel model = to_model(problem.attr("model"));
  const Book book = to_book(problem.attr("options"), problem.attr("quantity"));
  Hedging hedging{to_book(problem.attr("instruments"), py::float_(1.0)).options};
  if (const py::object risk = problem.attr("risk"); !risk.is_none()) {
    const py::object quotes = problem.attr("quotes");
    MarketRisk market{to_quotes(quotes.attr("options"), quotes.attr("price"))};
    for (const auto& [name, field] : kRiskFields)
      market.risk.*field = risk.attr(name).cast<double>();
    hedging.market = market;
  }
  Settings settings = to_settings(problem.attr("tol"), py::str("auto"), problem.attr("threads"));
  std::vector<BookHedge> hedges;
  run(true, settings, [&] {
    hedges = apart ? hedge_positions(model, book, hedging, settings)
                   : std::vector{hedge_book(model, book, hedging, settings)};
  });
  py::list shares, units, residual, unhedged;
  for (const BookHedge& hedge : hedges) {
    shares.append(hedge.shares);
    units.append(hedge.units);
    residual.append(hedge.residual);
    unhedged.append(hedge.unhedged);
  }
  return py::dict("shares"_a = shares, "units"_a = units, "residual"_a = residual,
                  "unhedged"_a = unhedged);
}

}  // namespace

void bind_books(py::module_& module) {
  py::dict defaults;
  for (const auto& [name, field] : kRiskFields) defaults[name] = Risk{}.*field;
  module.attr("risk_defaults") = defaults;
  module.def("solve", solve, "problem"_a, "apart"_a);
  module.def("choose_instruments", [](py::handle options, py::handle price, std::size_t count,
                                      double move, double elapsed) {
    return choose_instruments(to_quotes(options, price), count, move, elapsed);
  });
}

}  // namespace bnslrm::bindings
