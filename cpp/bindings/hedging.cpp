#include "convert.hpp"

namespace bnslrm::bindings {
namespace {

/// Below this many options, letting go of the GIL costs more than it gives.
constexpr std::size_t kBulk = 128;

/// `market` is (spot, strike, tau, rate, dividend, kind, variance).
Options to_options(const py::tuple& market, Columns& columns) {
  if (market.size() != 7) throw py::type_error("a market has seven columns");
  const auto at = [&](Py_ssize_t i) { return py::handle(PyTuple_GET_ITEM(market.ptr(), i)); };
  Options options{columns.numbers(at(0)), columns.numbers(at(1)), columns.numbers(at(2)),
                  columns.numbers(at(3)), columns.numbers(at(4)), columns.kinds(at(5))};
  if (!at(6).is_none()) options.variance = columns.numbers(at(6));
  options.count = columns.count();
  return options;
}

/// Returns None if a column needs the Python layer first.
py::object call_hedge(py::handle result_type, py::handle model, const py::tuple& market,
                      const py::tuple& choices) {
  const Model core = to_model(model);
  Settings settings = to_settings(choices[0], choices[1], choices[2]);
  if (choices.size() > 3) settings.damping = choices[3].cast<double>();
  Columns columns;
  const Options options = to_options(market, columns);
  if (!columns.readable()) return py::none();

  Results<6> out(columns);
  run(options.count >= kBulk || core.excess_return != 0.0 || core.beta != -0.5, settings,
      [&] { hedge(core, options, {out[0], out[1], out[2], out[3], out[4], out[5]}, settings); });
  return out.release(result_type);
}

}  // namespace

void bind_hedging(py::module_& module) {
  module.def("hedge", call_hedge);
  module.def("log_uniform_strikes", [](double low, double high, std::size_t points) {
    py::array_t<double> strikes(static_cast<py::ssize_t>(points));
    log_uniform_strikes(low, high, points, strikes.mutable_data());
    return strikes;
  });
}

}  // namespace bnslrm::bindings
