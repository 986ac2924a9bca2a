#include "plan/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

#include "layout/scanner.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Indexed by Method.
constexpr std::array<std::string_view, 5> kMethodNames = {"fastest", "balanced", "stepwise",
                                                          "permute-first", "direct"};

}  // namespace

Cost collective_cost(Collective collective, int group, double tile) {
  if (group == 1) return {};
  const Index rounds = std::bit_width(static_cast<unsigned>(group - 1));
  switch (collective) {
    case Collective::permutation:
      return {1, tile};
    case Collective::broadcast:
    case Collective::reduce_to_one:
      return {rounds, tile};
    case Collective::scatter:
    case Collective::reduce_scatter:
      return {rounds, tile * (group - 1)};
    case Collective::allreduce:
      return {rounds, 2 * tile * (group - 1) / group};
    default:
      return {rounds, tile * (group - 1) / group};
  }
}

double seconds(const Cost& cost, const Problem& problem) {
  const Options& prices = problem.options();
  return prices.seconds_per_message * static_cast<double>(cost.messages) +
         static_cast<double>(problem.element_size()) *
             (prices.seconds_per_byte * cost.volume + prices.seconds_per_copied_byte * cost.copied);
}

double seconds(const Plan& plan, const Problem& problem) {
  Cost cost = plan.cost();
  if (cost.copied == 0) cost.copied = problem.largest_tile(problem.target());
  return seconds(cost, problem);
}

Cost Plan::cost() const {
  Cost total;
  for (const Step& step : steps) total = total + step.cost;
  return total;
}

double Plan::largest_tile(const Problem& problem) const {
  double largest = problem.largest_tile(problem.source());
  for (const Step& step : steps) largest = std::max(largest, step.tile);
  return largest;
}

double Plan::peak_memory(const Problem& problem) const {
  double peak = 0;
  double before = 0;
  for (std::size_t step = 0; step + 1 < steps.size(); ++step) {
    peak = std::max(peak, before + steps[step].tile);
    before = steps[step].tile;
  }
  return problem.largest_tile(problem.source()) + problem.largest_tile(problem.target()) + peak;
}

std::string_view name_of(Method method) {
  const auto index = static_cast<std::size_t>(method);
  if (index >= kMethodNames.size()) throw InputError(fmt::format("there is no method {}", index));
  return kMethodNames[index];
}

Method parse_method(std::string_view name) {
  std::string plain = lower_case(name);
  std::replace(plain.begin(), plain.end(), '_', '-');
  const auto* found = std::find(kMethodNames.begin(), kMethodNames.end(), plain);
  if (found == kMethodNames.end()) {
    throw InputError(fmt::format("unknown method '{}'\nThe methods are: {}.", printable(name, 40),
                                 fmt::join(kMethodNames, ", ")));
  }
  return static_cast<Method>(found - kMethodNames.begin());
}

}  // namespace redist::detail
