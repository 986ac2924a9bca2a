#include "c/set_option.hpp"

#include <fmt/format.h>

#include <charconv>
#include <functional>
#include <map>

#include "layout/notation.hpp"
#include "plan/plan.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

template <class Number>
Number number(const std::string& text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size()) return value;
  throw InputError(fmt::format("'{}' is not a {}", printable(text, 40),
                               std::is_integral_v<Number> ? "whole number in range" : "number"));
}

template <class Value>
Value one_of(const std::map<std::string, Value>& choices, const std::string& text) {
  if (const auto found = choices.find(lower_case(text)); found != choices.end())
    return found->second;
  std::string names;
  for (const auto& choice : choices) names += (names.empty() ? "" : ", ") + choice.first;
  throw InputError(fmt::format("'{}' is none of: {}", printable(text, 40), names));
}

bool truth(const std::string& text) {
  return one_of<bool>({{"true", true}, {"1", true}, {"false", false}, {"0", false}}, text);
}

}  // namespace

void set_option(Options& options, const std::string& name, const std::string& value) {
  const std::map<std::string, std::function<void()>> setters = {
      {"sum", [&] { options.sum = parse_tensor_modes(value); }},
      {"permute", [&] { options.permute = parse_tensor_modes(value); }},
      {"conjugate", [&] { options.conjugate = truth(value); }},
      {"symmetry_preserving", [&] { options.symmetry_preserving = truth(value); }},
      {"source_offsets", [&] { options.source_offsets = parse_shape(value); }},
      {"target_offsets", [&] { options.target_offsets = parse_shape(value); }},
      {"extents", [&] { options.extents = parse_shape(value); }},
      {"method", [&] { options.method = parse_method(value); }},
      {"transport",
       [&] {
         options.transport = one_of<Transport>({{"automatic", Transport::automatic},
                                                {"mpi", Transport::mpi},
                                                {"shared_memory", Transport::shared_memory}},
                                               value);
       }},
      {"variant",
       [&] {
         options.variant = one_of<Variant>({{"automatic", Variant::automatic},
                                            {"stationary_a", Variant::stationary_a},
                                            {"stationary_b", Variant::stationary_b},
                                            {"stationary_c", Variant::stationary_c},
                                            {"replicated_2_5d", Variant::replicated_2_5d},
                                            {"replicated_3d", Variant::replicated_3d}},
                                           value);
       }},
      {"seconds_per_flop", [&] { options.seconds_per_flop = number<double>(value); }},
      {"memory_limit", [&] { options.memory_limit = number<Index>(value); }},
      {"rules", [&] { options.rules.push_back(value); }},
      {"threads", [&] { options.threads = number<int>(value); }},
      {"ranks_per_node", [&] { options.ranks_per_node = number<int>(value); }},
      {"seconds_per_message", [&] { options.seconds_per_message = number<double>(value); }},
      {"seconds_per_byte", [&] { options.seconds_per_byte = number<double>(value); }},
      {"seconds_per_copied_byte", [&] { options.seconds_per_copied_byte = number<double>(value); }},
      {"seconds_per_network_message",
       [&] { options.seconds_per_network_message = number<double>(value); }},
      {"seconds_per_network_byte",
       [&] { options.seconds_per_network_byte = number<double>(value); }},
      {"profile", [&] { options = with_profile(value, options); }}};
  one_of(setters, name)();
}

}  // namespace redist::detail
