#include "out_of_core/plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "contract/compile/compile.hpp"

namespace redist::detail {
namespace {

std::vector<OutOfCore> methods_for(const FileProduct& product) {
  std::vector<OutOfCore> methods;
  if (obstacle_to(OutOfCore::batch, product, 1).empty()) methods.push_back(OutOfCore::batch);
  for (int number = 1; number < static_cast<int>(OutOfCore::batch); ++number) {
    const auto method = static_cast<OutOfCore>(number);
    if (obstacle_to(method, product, 1).empty()) methods.push_back(method);
  }
  return methods;
}

/// Those that a step may choose from.
std::vector<OutOfCore> allowed_methods(const FileProduct& product, int ranks, OutOfCore forced) {
  std::vector<OutOfCore> methods = methods_for(product);
  std::erase_if(methods,
                [&](OutOfCore method) { return !obstacle_to(method, product, ranks).empty(); });
  return std::count(methods.begin(), methods.end(), forced) > 0 ? std::vector{forced} : methods;
}

void check_request(const std::vector<FileProduct>& products, int ranks, Index limit,
                   OutOfCore forced) {
  Index least = kLeastOutOfCoreBytes;
  bool is_served = forced == OutOfCore::automatic || products.empty();
  for (const FileProduct& product : products) {
    Index smallest = kUnbounded;
    for (const OutOfCore method : allowed_methods(product, ranks, forced)) {
      smallest = std::min(smallest, least_memory(product, method, ranks));
      is_served |= method == forced;
    }
    least = std::max(least, smallest);
  }
  if (!is_served) {
    throw InputError(fmt::format("the method {} {}", name_of(forced),
                                 obstacle_to(forced, products.back(), ranks)));
  }
  if (limit < least) throw MemoryShortage(least, limit);
}

OutOfCoreStep plan_step(const FileProduct& product, int ranks, Index limit, OutOfCore forced,
                        const CostModel& costs) {
  const std::vector<OutOfCore> allowed = allowed_methods(product, ranks, forced);
  OutOfCoreStep step{product};
  std::optional<double> least;
  for (const OutOfCore method : methods_for(product)) {
    OutOfCoreStep::Candidate& candidate = step.candidates.emplace_back(OutOfCoreStep::Candidate{
        .method = method, .obstacle = obstacle_to(method, product, ranks)});
    if (!candidate.obstacle.empty()) continue;
    candidate.scheme = best_scheme(product, method, ranks, limit, costs);
    if (!candidate.scheme) {
      candidate.obstacle = "needs more memory";
      continue;
    }
    candidate.overhead = overhead_of(product, *candidate.scheme, costs);
    if (std::count(allowed.begin(), allowed.end(), method) == 0) continue;
    if (least && *least <= candidate.overhead) continue;
    least = candidate.overhead;
    step.scheme = *candidate.scheme;
  }
  step.seconds = least.value() + product.points() * product.prices.seconds_a_point / ranks;
  return step;
}

}  // namespace

Traffic OutOfCorePlan::traffic() const {
  Traffic sum;
  for (const OutOfCoreStep& step : steps) sum += traffic_of(step.product, step.scheme);
  return sum;
}

Index OutOfCorePlan::memory() const {
  Index most = 0;
  for (const OutOfCoreStep& step : steps)
    most = std::max(most, memory_of(step.product, step.scheme));
  return most;
}

OutOfCorePlan plan_out_of_core(const Statements& statements, const std::vector<NpyHeader>& files,
                               int ranks, const Nodes& nodes, Index limit, OutOfCore method) {
  OutOfCorePlan plan{ranks, limit, files, count_of(files) - 1,
                     statements.tensors[files.size() - 1].algebra};
  const std::vector<FileProduct> products = file_products(statements, plan.files);
  check_request(products, ranks, limit, method);
  const CostModel costs(statements.options, ranks, nodes.count());
  for (const FileProduct& product : products) {
    plan.steps.push_back(plan_step(product, ranks, limit, method, costs));
    plan.flops += statements.flops(product.operation, product.points());
  }
  return plan;
}

}  // namespace redist::detail
