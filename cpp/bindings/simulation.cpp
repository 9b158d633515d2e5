#include <pybind11/stl.h>

#include "convert.hpp"
#include "simulation/monte_carlo.hpp"
#include "simulation/paths.hpp"

namespace bnslrm::bindings {
namespace {

/// Draws from NumPy, and holds the GIL only for that.
class NumPyDraws : public detail::Draws {
 public:
  /// `streams(block)` gives a `numpy.random.Generator`, which is kept in `generator`.
  NumPyDraws(py::handle streams, py::object& generator, Released& released)
      : streams_(streams), generator_(generator), released_(released) {}

  void begin(std::size_t block) override {
    released_.holding([&] { generator_ = call_back(streams_, py::make_tuple(block)); });
  }
  Sample uniform(std::size_t count) override { return draw("random", count); }
  Sample exponential(std::size_t count) override { return draw("standard_exponential", count); }
  Sample normal(std::size_t count) override { return draw("standard_normal", count); }
  Sample gamma(const Sample& shapes) override { return draw("standard_gamma", shapes); }
  Sample integers(std::size_t low, std::size_t high, std::size_t count) override {
    return draw<std::int64_t>("integers", low, high, count);
  }
  std::size_t poisson(double mean) override {
    return static_cast<std::size_t>(draw<std::int64_t>("poisson", mean, 1)[0]);
  }

 private:
  template <class Number = double, class... Arguments>
  Sample draw(const char* law, const Arguments&... arguments) {
    Sample sample;
    released_.holding([&] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      const py::array_t<Number> drawn(
          call_back(generator_.attr(law), py::make_tuple(arguments...)));
      sample.assign(drawn.data(), drawn.data() + drawn.size());
    });
    return sample;
  }

  py::handle streams_;
  py::object& generator_;
  Released& released_;
};

template <class Work>
void with_draws(py::handle streams, const Work& work) {
  py::object generator;
  Released released;
  NumPyDraws draws(streams, generator, released);
  Settings settings;
  settings.poll = [&released] { released.check_signals(); };
  work(draws, settings);
}

}  // namespace

void bind_simulation(py::module_& module) {
  module.attr("paths_of_block") = detail::kPathsOfBlock;
  module.def("simulate_block", [](py::handle given, double spot, double tau, std::size_t steps,
                                  double carry, py::handle streams, std::size_t block) {
    const AnyModel model = to_model(given);
    require_memory(3.0 * (static_cast<double>(steps) + 1.0) * detail::kPathsOfBlock);
    const std::size_t cells = (steps + 1) * detail::kPathsOfBlock;
    double* data = nullptr;
    py::object both = new_array(2 * cells, data);
    with_draws(streams, [&](detail::Draws& draws, const Settings&) {
      detail::simulate_block(model, {spot, tau, steps, carry}, draws, block, data, data + cells);
    });
    return both;
  });
  module.def("monte_carlo", [](py::handle result_type, py::handle given, const py::tuple& x,
                               std::size_t paths, py::handle streams) {
    const AnyModel model = to_model(given);
    Columns columns;
    const Options options = to_options({x[0], x[1], x[2], x[3], x[4], x[5], Py_None}, columns);
    if (!columns.readable()) throw py::type_error("the options must be flat");
    Results<4> out(columns);
    const auto& data = out.data();
    with_draws(streams, [&](detail::Draws& draws, const Settings& settings) {
      detail::hedge_monte_carlo(model, options, paths, draws, {data[0], data[1], data[2], data[3]},
                                settings);
    });
    return out.release(result_type);
  });
}

}  // namespace bnslrm::bindings
