#include "convert.hpp"

namespace bnslrm::bindings {

void bind_surface(py::module_& module) {
  module.def("implied_yields", [](py::handle given, bool american) {
    const Quotes quotes = to_quotes(given);
    std::vector<Yields> yields;
    Settings settings;
    run(true, settings, [&] { yields = implied_yields(quotes, american); });
    return columns_of(yields, &Yields::tau, &Yields::rate, &Yields::dividend, &Yields::rate_from,
                      &Yields::dividend_from);
  });
  module.def("choose_quotes", [](py::handle given, bool keep_noisy) {
    const Quotes quotes = to_quotes(given);
    QuoteChoice choice;
    Settings settings;
    run(true, settings, [&] { choice = choose_quotes(quotes, keep_noisy); });
    return py::make_tuple(to_array(choice.verdict, [](Verdict verdict) { return verdict; }),
                          to_array(choice.vol), to_array(choice.fit_weight),
                          to_array(choice.smile_weight), choice.noisy_kept, choice.out_of_line_kept,
                          choice.width);
  });
}

}  // namespace bnslrm::bindings
