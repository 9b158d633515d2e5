#include <pybind11/stl.h>

#include "convert.hpp"

namespace bnslrm::bindings {

void bind_surface(py::module_& module) {
  module.def("european_prices", [](py::handle given, int exercise) {
    const Quotes quotes = to_quotes(given);
    std::vector<double> prices;
    Settings settings;
    run(true, settings, [&] { prices = european_prices(quotes, to_exercise(exercise), settings); });
    return to_array(prices);
  });
  module.def("shows_early_exercise",
             [](py::handle given) { return shows_early_exercise(to_quotes(given)); });
  module.def("rules_out_early_exercise",
             [](py::handle given) { return rules_out_early_exercise(to_quotes(given)); });
  module.def("with_early_exercise", [](py::handle given, int exercise, std::vector<double> price,
                                       std::vector<double> delta, std::vector<double> lrm) {
    const Options options = to_book(given, py::float_(1.0)).options;
    if (price.size() != options.count || delta.size() != price.size() || lrm.size() != price.size())
      throw py::type_error("each option needs a price and two hedges");
    Settings settings;
    run(true, settings, [&] {
      add_early_exercise(options, to_exercise(exercise), price.data(), delta.data(), lrm.data(),
                         settings);
    });
    return py::make_tuple(to_array(price), to_array(delta), to_array(lrm));
  });
  module.def("implied_yields",
             [](py::handle given, int exercise, bool in_asset, py::handle forward) {
               const Quotes quotes = to_quotes(given);
               const Listed listed{to_exercise(exercise), in_asset,
                                   to_book(given.attr("options"), forward).quantity};
               std::vector<Yields> yields;
               Settings settings;
               run(true, settings, [&] { yields = implied_yields(quotes, listed); });
               return columns_of(yields, &Yields::tau, &Yields::rate, &Yields::dividend,
                                 &Yields::rate_from, &Yields::dividend_from);
             });
  module.def("find_event",
             [](py::handle given, py::handle days, std::optional<double> announced) -> py::object {
               const auto event = find_event(
                   to_quotes(given), to_book(given.attr("options"), days).quantity, announced);
               if (!event) return py::none();
               return py::make_tuple(event->size, event->by, event->after);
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
