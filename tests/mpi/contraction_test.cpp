// Random contractions and programs against a naive loop.
#include <deque>

#include "mpi/dense.hpp"
#include "mpi/draw.hpp"

namespace redist::testing {
namespace {

template <class T>
class Draw : public DrawLayouts {
 public:
  using DrawLayouts::DrawLayouts;

  Checked<T>& tensor(const std::string& indices) {
    return tensors_.emplace_back(layout(indices), count_of(tensors_));
  }

 private:
  std::deque<Checked<T>> tensors_;
};

template <class T>
void check_random_statement(int seed, Index most_points) {
  Draw<T> draw(seed, 2 + seed % 5, most_points);
  const std::string result_indices = draw.indices(false);
  Checked<T>& result = draw.tensor(result_indices);
  const T alpha = Dense<T>({1}, seed).values[0] + T{3};
  Expression<T> product = alpha;
  std::vector<std::pair<Dense<T>, std::string>> operands;
  for (int count = std::array{2, 2, 2, 1, 3, 4}[draw.pick(0, 5)]; count > 0; --count) {
    const std::string indices = draw.indices(true, count % 2);
    Checked<T>& operand = draw.tensor(indices);
    product = product * operand[indices];
    operands.emplace_back(operand.whole, indices);
  }
  Options options = draw.options();
  const std::string name = "seed " + std::to_string(seed) + draw.text;
  const Deadline deadline(name);
  if (draw.pick(0, 1) == 0) {
    options.memory_limit = 0;
    options.memory_limit = least_memory([&] { result[result_indices].with(options) += product; }) +
                           draw.pick(0, 2) * most_points / 20;
  }
  for (const int how : {0, 1, -1}) {
    if (how == 0) {
      std::fill_n(result.tensor.data(), result.tensor.local_size(), T(NAN));
      std::fill(result.whole.values.begin(), result.whole.values.end(), T{});
      result[result_indices].with(options) = product;
    }
    if (how == 1) result[result_indices].with(options) += product * 2;
    if (how == -1) result[result_indices].with(options) -= product;
    add_einsum(result.whole, result_indices,
               alpha * T(how == 1 ? 2.0F : 1.0F) * T(how == -1 ? -1.0F : 1.0F), operands);
    ASSERT_TRUE(result.is_right())
        << name << ", limit " << options.memory_limit.value_or(-1) << ", statement " << how;
  }
}

TEST(Contraction, EqualsANaiveLoop) {
  for (int seed = 0; seed < cases(80) && !HasFatalFailure(); ++seed) {
    const auto check = std::array{
        check_random_statement<double>, check_random_statement<std::complex<double>>,
        check_random_statement<float>, check_random_statement<std::complex<float>>}[seed % 4];
    check(seed, seed % 3 == 0 ? 20000 : 1500);
  }
}

TEST(Contraction, MovesBlocksWhileOthersAreMultipliedBetweenNodes) {
  if (world_size() == 1) GTEST_SKIP();
  const Deadline deadline("overlapping moves");
  const Grid grid(MPI_COMM_WORLD);
  for (const Variant variant :
       {Variant::stationary_a, Variant::stationary_b, Variant::stationary_c}) {
    Checked<double> a(Layout(grid, {31, 601}), 1);
    Checked<double> b(Layout(grid, {601, 23}), 2);
    Checked<double> c(Layout(grid, {31, 23}), 3);
    const Program<double> program(grid, [&] { c["ij"] += a["ik"] * b["kj"]; }, {},
                                  {.ranks_per_node = world_size() > 2 ? 2 : 1,
                                   .seconds_per_network_byte = 1e-5,
                                   .variant = variant,
                                   .seconds_per_flop = 1e-5});
    if (variant == Variant::stationary_c) {
      EXPECT_NE(program.describe().find("moved while others are multiplied"), std::string::npos)
          << program.describe();
    }
    program();
    add_einsum(c.whole, "ij", 1.0, {{a.whole, "ik"}, {b.whole, "kj"}});
    EXPECT_TRUE(c.is_right()) << program.describe();
  }
}

/// Only a product that outlasts the move beside it would notice a buffer that is filled too soon.
TEST(Contraction, AMoveNeverTouchesTheBlockThatIsBeingMultiplied) {
  if (world_size() != 2) GTEST_SKIP();
  const Deadline deadline("long overlapping products");
  const Grid grid(MPI_COMM_WORLD);
  Checked<double> a(Layout(grid, {3000, 600}), 1);
  Checked<double> b(Layout(grid, {600, 600}), 2);
  const Layout result(grid, {3000, 600});
  Tensor<double> in_turn(result);
  Tensor<double> at_once(result);
  in_turn["ij"] = a["ik"] * b["kj"];
  const Program<double> program(
      grid, [&] { at_once["ij"] = a["ik"] * b["kj"]; }, {},
      {.ranks_per_node = 1, .seconds_per_network_byte = 1e-8, .variant = Variant::stationary_c});
  EXPECT_NE(program.describe().find("moved while others are multiplied"), std::string::npos);
  program();
  EXPECT_TRUE(std::equal(in_turn.data(), in_turn.data() + in_turn.local_size(), at_once.data()));
}

/// Statements on a few tensors and temporaries, which feed each other.
class RandomProgram {
 public:
  explicit RandomProgram(int seed) : draw_(seed, 4, 150) {
    for (int number = 0; number < kTensors + kTemporaries; ++number) {
      indices_.push_back(draw_.indices(false, 1));
      tensors_.push_back(&draw_.tensor(indices_.back()));
    }
    int assigned = kTensors;
    for (int count = 0; count < 6; ++count) {
      const int target = draw_.pick(kConstants, std::min(assigned, kTensors + kTemporaries - 1));
      const int first = draw_.pick(0, assigned - 1);
      statements_.push_back({target, target < assigned && draw_.pick(0, 1) == 1, first,
                             draw_.pick(0, kConstants - 1), draw_.pick(0, assigned - 1)});
      assigned = std::max(assigned, target + 1);
    }
  }

  bool runs_right() {
    Options options = draw_.options();
    const auto make = [&] {
      return Program<double>(
          draw_.grid(), [&] { record(); }, {&tensors_[0]->tensor, &tensors_[1]->tensor}, options);
    };
    if (draw_.pick(0, 2) == 0) {
      options.memory_limit = 0;
      options.memory_limit = least_memory(make) + Index{500} * draw_.pick(0, 3);
    }
    const Program<double> program = make();
    bool right = true;
    for (int run = 0; run < 2; ++run) {
      program();
      follow_naively();
      for (int number = 0; number < kTensors; ++number) right &= tensors_[number]->is_right();
      // Anything but the constants may change between runs. This also keeps the values small.
      for (int number = kConstants; number < kTensors; ++number) {
        Checked<double> fresh(tensors_[number]->tensor.layout(), 50 + number);
        tensors_[number]->whole = fresh.whole;
        (*tensors_[number])[indices_[number]] = fresh[indices_[number]];
      }
    }
    return right;
  }

 private:
  static constexpr int kConstants = 2;
  static constexpr int kTensors = 4;
  static constexpr int kTemporaries = 3;

  /// target (+)= first * second - third + 0 * (a tensor with the target's indices, for its shape)
  struct Statement {
    int target;
    bool accumulates;
    int first;
    int second;
    int third;
  };

  void record() {
    const std::vector<Temporary<double>> temporaries(kTemporaries);
    const auto mention = [&](int number) {
      return number < kTensors ? (*tensors_[number])[indices_[number]]
                               : temporaries[number - kTensors][indices_[number]];
    };
    for (const auto& [target, accumulates, first, second, third] : statements_) {
      Expression<double> value = mention(first) * mention(second) - mention(third);
      if (!accumulates && target >= kTensors)
        value = value + 0 * (*tensors_[target])[indices_[target]];
      accumulates ? mention(target) += value : mention(target) = value;
    }
  }

  void follow_naively() {
    for (const auto& [target, accumulates, first, second, third] : statements_) {
      const auto operand = [&](int number) {
        return std::pair(tensors_[number]->whole, indices_[number]);
      };
      Dense<double> result = tensors_[target]->whole;
      if (!accumulates) std::fill(result.values.begin(), result.values.end(), 0);
      add_einsum(result, indices_[target], 1.0, {operand(first), operand(second)});
      add_einsum(result, indices_[target], -1.0, {operand(third)});
      tensors_[target]->whole = result;
    }
  }

  Draw<double> draw_;
  std::vector<std::string> indices_;
  /// A temporary has one too, for its expected values.
  std::vector<Checked<double>*> tensors_;
  std::vector<Statement> statements_;
};

TEST(Program, EqualsItsStatementsInANaiveLoop) {
  for (int seed = 0; seed < cases(25); ++seed) {
    const Deadline deadline("program, seed " + std::to_string(seed));
    ASSERT_TRUE(RandomProgram(seed).runs_right()) << "seed " << seed;
  }
}

}  // namespace
}  // namespace redist::testing
