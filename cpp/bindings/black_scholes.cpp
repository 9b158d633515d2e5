#include <utility>

#include "convert.hpp"

namespace bnslrm::bindings {

void bind_black_scholes(py::module_& module) {
  // The price takes the variance's place in `market`.
  module.def("implied", [](py::handle result_type, const py::tuple& market) -> py::object {
    Columns columns;
    Options options = to_options(market, columns);
    const auto price = std::exchange(options.variance, std::nullopt);
    if (!columns.readable() || !price) return py::none();
    Results<2> out(columns);
    Settings settings;
    settings.threads = 1;
    run(options.count >= kBulk, settings,
        [&] { implied_vol(*price, options, out.data()[0], out.data()[1], settings); });
    return out.release(result_type);
  });
  module.def("normal_cdf", [](const py::array_t<double>& x) {
    py::array_t<double> out = x.attr("copy")();
    normal_cdf(static_cast<std::size_t>(out.size()), out.mutable_data());
    return out;
  });
}

}  // namespace bnslrm::bindings
