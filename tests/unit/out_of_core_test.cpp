// Plans out of core, against an exhaustive search and the paper by Gao et al.
#include <gtest/gtest.h>

#include <cmath>

#include "out_of_core/job.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

using namespace detail;

const Options& itanium() {
  static const Options kOptions =
      with_profile(REDIST_SOURCE_DIR "/examples/profiles/itanium-2.toml");
  return kOptions;
}

OutOfCorePlan plan_for(const std::string& subscripts, const std::vector<Shape>& shapes, int ranks,
                       Index limit, Options options = {}, OutOfCore method = OutOfCore::automatic) {
  options.memory_limit = limit;
  return std::get<OutOfCorePlan>(plan_files(
      {.subscripts = subscripts, .shapes = shapes, .options = options, .files = {method}}, ranks));
}

/// A rank's disk and network volume for each of the six methods, in millions of elements.
std::vector<std::pair<double, double>> volumes_of(const OutOfCorePlan& plan) {
  std::vector<std::pair<double, double>> volumes;
  for (const OutOfCoreStep::Candidate& candidate : plan.steps[0].candidates) {
    const Traffic traffic = traffic_of(plan.steps[0].product, candidate.scheme.value());
    volumes.emplace_back((traffic.read + traffic.written) / 8e6 / plan.ranks,
                         traffic.sent / 8e6 / plan.ranks);
  }
  return volumes;
}

void expect_volumes(const OutOfCorePlan& plan,
                    const std::vector<std::pair<double, double>>& wanted) {
  const auto volumes = volumes_of(plan);
  ASSERT_EQ(volumes.size(), wanted.size());
  for (std::size_t method = 0; method < wanted.size(); ++method) {
    EXPECT_NEAR(volumes[method].first, wanted[method].first, wanted[method].first / 100) << method;
    EXPECT_NEAR(volumes[method].second, wanted[method].second, wanted[method].second / 100)
        << method;
  }
}

// In the next two, n is a rank's share of a large tensor. Inside, each passes the disk once.
// Outside, rotation reads, writes and reads again both operands and C; the other two write and
// read a whole tensor, which is 4 n.
TEST(OutOfCore, TheSquareProductOfTable9) {
  const OutOfCorePlan plan =
      plan_for("ik,jk->ij", {{4000, 4000}, {4000, 4000}}, 4, 64'000'000, itanium());
  const double n = 4;
  expect_volumes(plan, {{3 * n, 2 * n},
                        {11 * n, 2 * n},
                        {3 * n, 3 * n},
                        {11 * n, 3 * n},
                        {3 * n, 3 * n},
                        {11 * n, 3 * n}});
  EXPECT_EQ(plan.steps[0].scheme.method, OutOfCore::inside_rotation);
  EXPECT_NEAR(plan.steps[0].candidates[0].overhead, 3 * n * 8 / 8 + 2 * n * 8 / 200, 0.25);
}

TEST(OutOfCore, TheTransformAndTheCcsdTermOfTable10) {
  const Shape large(4, 800);
  const double n = 102400;
  const double small = 0.64;
  const OutOfCorePlan transform =
      plan_for("abcp,pd->abcd", {large, {800, 800}}, 4, 1'000'000'000, itanium());
  expect_volumes(transform, {{2 * n, n},
                             {7 * n, n},
                             {2 * n, small * 3 / 4},
                             {2 * n, small * 3 / 4},
                             {2 * n, 3 * n},
                             {10 * n, 3 * n}});
  EXPECT_EQ(transform.steps[0].scheme.common, kTensorB);
  const OutOfCorePlan ccsd = plan_for("iabc,abcj->ij", {large, large}, 4, 1'000'000'000, itanium());
  expect_volumes(ccsd, {{2 * n, 2 * n},
                        {8 * n, 2 * n},
                        {2 * n, 3 * n},
                        {10 * n, 3 * n},
                        {2 * n, small * 3 / 4},
                        {2 * n, small * 3 / 4}});
  EXPECT_EQ(ccsd.steps[0].scheme.common, kTensorC);
}

TEST(OutOfCore, NoMethodCostsMoreThanInTable11AndASlowNetworkTurnsTheChoice) {
  struct Column {
    int ranks;
    Index extent;
    double bandwidth;
    std::vector<double> seconds;
  };
  const std::vector<Column> table{
      {4, 160000, 10e6, {310240, 281920, 268248, 259683, 298304, 318784}},
      {4, 160000, 200e6, {120240, 262464, 123502, 232168, 243827, 264307}},
      {16, 640000, 10e6, {4040960, 3855360, 4636610, 4224000, 5690368, 6018048}},
      {16, 640000, 200e6, {1000960, 3699712, 1330921, 3601408, 3947110, 4274790}}};
  for (const Column& column : table) {
    const auto step_at = [&](double bandwidth) {
      Options options = itanium();
      options.seconds_per_disk_byte = 1 / 10e6;
      options.seconds_per_byte = 1 / bandwidth;
      const Shape square(2, column.extent);
      return plan_for("ik,jk->ij", {square, square}, column.ranks, Index{3} << 29, options)
          .steps[0];
    };
    const OutOfCoreStep step = step_at(column.bandwidth);
    for (std::size_t method = 0; method < column.seconds.size(); ++method) {
      EXPECT_LT(step.candidates[method].overhead, column.seconds[method]);
      EXPECT_GT(step.candidates[method].overhead, column.seconds[method] / 5);
    }
    EXPECT_EQ(step_at(200e6).scheme.method, OutOfCore::inside_rotation);
    EXPECT_EQ(step_at(2e6).scheme.method, OutOfCore::outside_rotation);
  }
}

/// Over all six loop orders and all tile lengths of a product with one index in each group.
double least_overhead(const FileProduct& product, Scheme scheme, Index limit,
                      const CostModel& costs) {
  ByGroup<std::vector<Tiling>> tilings;
  for (const int group : {kRows, kColumns, kSummed}) {
    const Shape& extents = product.extents[group];
    for (Index length = 1; length <= extents[0]; ++length) {
      const Tiling tiling(extents, {length});
      if (tilings[group].empty() || tilings[group].back().tiles != tiling.tiles)
        tilings[group].push_back(tiling);
    }
  }
  double least = INFINITY;
  for (const Tiling& i : tilings[kRows]) {
    for (const Tiling& j : tilings[kColumns]) {
      for (const Tiling& k : tilings[kSummed]) {
        scheme.cut(kRows, i);
        scheme.cut(kColumns, j);
        scheme.cut(kSummed, k);
        std::sort(scheme.loops.begin(), scheme.loops.end());
        do {
          if (memory_of(product, scheme) <= limit)
            least = std::min(least, overhead_of(product, scheme, costs));
        } while (std::next_permutation(scheme.loops.begin() + 1, scheme.loops.end()));
      }
    }
  }
  return least;
}

TEST(OutOfCore, TheSearchIsNearAnExhaustiveOneAndKeepsToTheLimit) {
  for (const Shape& sizes :
       {Shape{300, 310, 290}, {900, 40, 200}, {50, 61, 1500}, {170, 800, 23}}) {
    for (const Options& options : {Options(), itanium()}) {
      const Index limit = sizes[0] % 100 == 0 ? 20000 : 70000;
      const OutOfCorePlan plan =
          plan_for("ik,kj->ij", {{sizes[0], sizes[2]}, {sizes[2], sizes[1]}}, 4, limit, options);
      const CostModel costs(options, 4, 1);
      const FileProduct& product = plan.steps[0].product;
      for (const OutOfCoreStep::Candidate& candidate : plan.steps[0].candidates) {
        const Scheme& scheme = candidate.scheme.value();
        EXPECT_LE(memory_of(product, scheme), limit);
        EXPECT_LE(candidate.overhead, 1.05 * least_overhead(product, scheme, limit, costs))
            << name_of(candidate.method) << " on " << to_string(sizes);
      }
    }
  }
}

TEST(OutOfCore, APermutationReadsAndWritesOnceInLongRuns) {
  const OutOfCorePlan plan = plan_for("abcd->dcba", {Shape(4, 200)}, 4, 64 << 20);
  const double bytes = 8 * std::pow(200, 4);
  EXPECT_EQ(plan.traffic(), (Traffic{bytes, bytes, 0}));
  // Two tiles of 2048 x 2048 elements would fill the memory.
  const Shape& lengths = plan.steps[0].scheme.tilings[kBatch].lengths;
  EXPECT_GE(std::min(lengths[0] * lengths[1], lengths[2] * lengths[3]), 1400) << to_string(lengths);
}

TEST(OutOfCore, RanksShareSeveralShortIndicesEvenly) {
  const OutOfCorePlan plan = plan_for("abck,kj->abcj", {{6, 6, 6, 3000}, {3000, 3000}}, 27, 1 << 20,
                                      {}, OutOfCore::inside_replication);
  const Scheme& scheme = plan.steps[0].scheme;
  const int shared = group_missing_from(scheme.common);
  EXPECT_LE(scheme.turns(shared) * 27 * scheme.tilings[shared].size,
            1.02 * static_cast<double>(volume(plan.steps[0].product.extents[shared])));
}

TEST(OutOfCore, WithoutALimitItStartsWhenTheMachineIsTooSmall) {
  const FileRequest request{.subscripts = "ik,kj->ij", .shapes = {{2000, 2000}, {2000, 2000}}};
  EXPECT_TRUE(std::holds_alternative<InCorePlan>(plan_files(request, 2, {}, 200'000'000)));
  EXPECT_LE(std::get<OutOfCorePlan>(plan_files(request, 2, {}, 40'000'000)).memory(), 20'000'000);
}

TEST(OutOfCore, TakesOverFromTinyBlocksInCore) {
  FileRequest request{.subscripts = "ik,jk->ij", .shapes = {{1500, 1500}, {1500, 1500}}};
  for (const Index spare : {4'000, 4'000'000}) {
    request.options.memory_limit = 3 * 8 * 1500 * 1500 / 2 + spare;
    EXPECT_EQ(std::holds_alternative<OutOfCorePlan>(plan_files(request, 2)), spare == 4'000);
  }
}

TEST(OutOfCore, AMethodThatCannotServeSaysWhy) {
  const auto refusal = [](const std::string& subscripts, const std::vector<Shape>& shapes,
                          OutOfCore method) {
    return error_of([&] { plan_for(subscripts, shapes, 6, 1 << 20, {}, method); });
  };
  const Shape square{50, 50};
  EXPECT_TRUE(mentions(refusal("ik,kj", {square, square}, OutOfCore::outside_rotation), "square"));
  EXPECT_TRUE(mentions(refusal("ik,kj", {square, square}, OutOfCore::batch), "all tensors have"));
  EXPECT_TRUE(mentions(refusal("ij->i", {square}, OutOfCore::inside_replication), "two operands"));
  EXPECT_TRUE(mentions(refusal("ij->ji", {square}, OutOfCore::inside_accumulation), "a sum"));
}

}  // namespace
}  // namespace redist::testing
