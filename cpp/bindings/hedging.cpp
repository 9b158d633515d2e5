#include "convert.hpp"

namespace bnslrm::bindings {
namespace {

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
