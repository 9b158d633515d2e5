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

Risk to_risk(py::handle given) {
  Risk risk;
  for (const auto& [name, field] : kRiskFields) risk.*field = given.attr(name).cast<double>();
  return risk;
}

/// The fields of a `Solution`, for each book.
py::list solve(py::handle given, bool apart) {
  Problem problem(given);
  const Hedging hedging{to_book(given.attr("instruments"), py::float_(1.0)).options,
                        problem.market};
  std::vector<BookHedge> hedges;
  run(true, problem.settings, [&] {
    hedges = apart
                 ? hedge_positions(problem.model, problem.book, hedging, problem.settings)
                 : std::vector{hedge_book(problem.model, problem.book, hedging, problem.settings)};
  });
  py::list rows;
  for (const BookHedge& x : hedges)
    rows.append(py::make_tuple(x.shares, x.units, x.residual, x.unhedged));
  return rows;
}

/// The fields of `Marks`.
py::tuple mark(py::handle given) {
  Problem problem(given);
  if (!problem.market) throw py::type_error("marks need a market");
  const MarketRisk& market = *problem.market;
  std::vector<Mark> marks;
  run(true, problem.settings,
      [&] { marks = mark_to_market(problem.book.options, market, problem.book.exercise); });
  return columns_of(marks, &Mark::price, &Mark::vol, &Mark::delta, &Mark::vega, &Mark::half_spread,
                    &Mark::quoted);
}

TradePlan plan(py::handle given, double pay, std::optional<double> max_risk, std::size_t max_trades,
               double contract, double fee, double share_cost, std::optional<double> spread) {
  Problem problem(given);
  if (!problem.market) throw py::type_error("a plan needs a market");
  const MarketRisk& market = *problem.market;
  TradePlan result;
  run(true, problem.settings, [&] {
    result = plan_trades(problem.model, problem.book, market,
                         {pay, max_risk, max_trades, contract, fee, share_cost, spread},
                         problem.settings);
  });
  return result;
}

}  // namespace

Problem::Problem(py::handle given)
    : model(to_model(given.attr("model"))),
      book(to_book(given.attr("options"), given.attr("quantity"))),
      settings(to_settings(given.attr("tol"), py::str("auto"), given.attr("threads"))) {
  book.shares = given.attr("shares").cast<double>();
  book.exercise = to_exercise(given.attr("exercise").cast<int>());
  if (given.attr("risk").is_none()) return;
  market = {to_quotes(given.attr("quotes")), to_risk(given.attr("risk")),
            given.attr("elapsed").cast<double>(), given.attr("vol_shift").cast<double>()};
}

void bind_books(py::module_& module) {
  py::dict defaults;
  for (const auto& [name, field] : kRiskFields) defaults[name] = Risk{}.*field;
  module.attr("risk_defaults") = defaults;
  module.def("validate_risk", [](py::handle risk) { validate(to_risk(risk)); });
  module.def("solve", solve, "problem"_a, "apart"_a);
  module.def("mark", mark);
  module.def("choose_instruments",
             [](py::handle quotes, std::size_t count, double move, double elapsed) {
               return choose_instruments(to_quotes(quotes), count, move, elapsed);
             });

  py::class_<Trade>(module, "Trade")
      .def_readonly("strike", &Trade::strike)
      .def_readonly("tau", &Trade::tau)
      .def_readonly("quote", &Trade::quote)
      .def_readonly("contracts", &Trade::contracts)
      .def_readonly("cost", &Trade::cost)
      .def_readonly("price", &Trade::price);
  py::class_<Offer>(module, "Offer")
      .def_readonly("cost", &Offer::cost)
      .def_readonly("daily_risk", &Offer::daily_risk);
  py::class_<TradePlan>(module, "TradePlan")
      .def(py::init(&plan), "problem"_a, "pay"_a, "max_risk"_a, "max_trades"_a, "contract"_a,
           "fee"_a, "share_cost"_a, "spread"_a)
      .def_readonly("trades", &TradePlan::trades)
      .def_readonly("shares", &TradePlan::shares)
      .def_readonly("cost", &TradePlan::cost)
      .def_readonly("daily_risk", &TradePlan::daily_risk)
      .def_readonly("daily_risk_before", &TradePlan::daily_risk_before)
      .def_readonly("frontier", &TradePlan::frontier)
      .def_readonly("market_value", &TradePlan::market_value)
      .def_readonly("without_spread", &TradePlan::without_spread);
}

}  // namespace bnslrm::bindings
