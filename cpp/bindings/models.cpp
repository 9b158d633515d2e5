#include <pybind11/complex.h>

#include <utility>

#include "convert.hpp"

namespace bnslrm::bindings {

void bind_models(py::module_& module) {
  module.def("validate", [](py::handle model) { validate(to_model(model)); });
  module.def("c_rho", [](py::handle model) { return c_rho(to_model(model)); });
  module.def("expected_variance", [](py::handle model, double years) {
    return expected_variance(to_model(model), years);
  });
  module.def("damping_interval", [](py::handle model, double tau) {
    const Interval interval = damping_interval(to_model(model), tau);
    return std::pair(interval.low, interval.high);
  });
  module.def("assumptions", [](py::handle model, double tau) {
    const Margins margins = assumptions(to_model(model), tau);
    return std::pair(margins.moments, margins.measure);
  });
  module.def(
      "characteristic_function", [](py::handle model, const py::array_t<std::complex<double>>& u,
                                    const py::array_t<double>& tau) {
        return py::vectorize([core = to_model(model)](std::complex<double> at, double years) {
          return characteristic_function(core, at, years);
        })(u, tau);
      });
}

}  // namespace bnslrm::bindings
