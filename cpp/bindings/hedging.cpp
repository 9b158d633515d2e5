#include <tuple>

#include "convert.hpp"

namespace bnslrm::bindings {
namespace {

/// Calls a function of the core that fills a struct of arrays.
/// Returns None if a column needs the Python layer first.
template <class Out, void (*function)(const AnyModel&, const Options&, const Out&, const Settings&)>
py::object call(py::handle result_type, py::handle model, const py::tuple& market,
                const py::tuple& choices) {
  const AnyModel core = to_model(model);
  Settings settings = to_settings(choices[0], choices[1], choices[2]);
  if (choices.size() > 3) settings.damping = choices[3].cast<double>();
  Columns columns;
  const Options options = to_options(market, columns);
  if (!columns.readable()) return py::none();

  Results<sizeof(Out) / sizeof(double*)> out(columns);
  const Out arrays = std::apply([](auto... array) { return Out{array...}; }, out.data());
  const auto* plain = std::get_if<Model>(&core);
  const bool drift = plain != nullptr && (plain->excess_return != 0.0 || plain->beta != -0.5);
  run(options.count >= kBulk || drift, settings,
      [&] { function(core, options, arrays, settings); });
  return out.release(result_type);
}

void plain_gradient(const AnyModel& model, const Options& options, const PriceGradient& out,
                    const Settings& settings) {
  price_gradient(std::get<Model>(model), options, out, settings);
}

}  // namespace

void bind_hedging(py::module_& module) {
  module.def("hedge", call<BasicHedge<double*>, hedge>);
  module.def("greeks", call<Greeks, greeks>);
  module.def("price_gradient", call<PriceGradient, plain_gradient>);
  module.def("log_uniform_strikes", [](double low, double high, std::size_t points) {
    py::array_t<double> strikes(static_cast<py::ssize_t>(points));
    log_uniform_strikes(low, high, points, strikes.mutable_data());
    return strikes;
  });
}

}  // namespace bnslrm::bindings
