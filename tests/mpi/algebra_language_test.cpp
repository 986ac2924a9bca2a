// What statements mean in other algebras and on borrowed memory, and how they fail.
#include "mpi/dense.hpp"
#include "support/algebras.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

class AlgebraLanguage : public ::testing::Test {
 protected:
  /// All elements, on every rank, mode 0 fastest.
  template <class T>
  static std::vector<T> all_of(const Tensor<T>& tensor) {
    std::vector<Index> keys(detail::volume(tensor.layout().shape()));
    std::iota(keys.begin(), keys.end(), 0);
    std::vector<T> values(keys.size());
    read_elements(tensor.layout(), tensor.data(), keys, values);
    return values;
  }

  template <class T>
  static void set(Tensor<T>& tensor, const std::vector<T>& values) {
    std::vector<Index> keys(values.size());
    std::iota(keys.begin(), keys.end(), 0);
    write_elements(tensor.layout(), tensor.data(), keys, values);
  }

  Deadline deadline{"algebras"};
  Grid grid{MPI_COMM_WORLD};
  Layout square{grid, {2, 2}};
  Layout pair{grid, {2}};
};

TEST_F(AlgebraLanguage, ATensorStartsAsTheZeroOfItsAlgebra) {
  EXPECT_EQ(all_of(Tensor<int>(pair, Semiring<int>::named("Min_Plus"))), std::vector(2, kTop<int>));
  EXPECT_EQ(all_of(Tensor<double>(pair, Monoid<double>::named("product"))), std::vector(2, 1.0));
}

TEST_F(AlgebraLanguage, AnIntegerInfinityStaysOneInAnotherTypeAndTemporariesInheritTheAlgebra) {
  Tensor<std::int16_t> steps(square, Semiring<std::int16_t>::named("min-plus"));
  Tensor<double> paths(square, Semiring<double>::named("min-plus"));
  set<std::int16_t>(steps, {1, kTop<std::int16_t>, 30000, 20000});
  paths["ij"] = steps["ik"] * steps["kj"];
  EXPECT_EQ(all_of(paths), (std::vector<double>{2, INFINITY, 30001, 40000}));
  Program<double>(grid, [&] {
    const Temporary<double> twice;
    twice["ij"] = steps["ik"] * steps["kj"];
    paths["ij"] = 5 * twice["ik"] * steps["kj"];
  })();
  EXPECT_EQ(all_of(paths), (std::vector<double>{8, INFINITY, 30007, 60005}));
  steps["ij"] = steps["ik"] * steps["kj"];
  EXPECT_EQ(all_of(steps), (std::vector<std::int16_t>{2, 32767, 30001, 32767}));
}

TEST_F(AlgebraLanguage, ScalarsAreExactElementsAndAFractionMakesIntegersReal) {
  constexpr std::int64_t kOdd = (std::int64_t{1} << 60) + 1;
  Tensor<std::int64_t> x(pair);
  Tensor<double> y(pair);
  x["i"] = 3;
  y["i"] = 0.5 * x["i"] + x["i"] / 2.0;
  EXPECT_EQ(all_of(y), std::vector(2, 3.0));
  x["i"] = kOdd * x["i"] - 1;
  EXPECT_EQ(reduce(x["i"]), 6 * kOdd - 2);
}

TEST_F(AlgebraLanguage, OnlyTheWholeValueMustFitANarrowerTarget) {
  Tensor<std::uint64_t> counts(square);
  Tensor<int> steps(pair);
  counts["ij"] = 5;
  steps["i"] = 2;
  counts["ij"] -= steps["i"];
  counts["ii"] += -0.5;
  EXPECT_EQ(all_of(counts), (std::vector<std::uint64_t>{2, 3, 3, 2}));

  Tensor<Half> x(pair);
  Tensor<Half> y(pair);
  x["i"] = -60000;
  y["i"] = 300;
  EXPECT_FLOAT_EQ(norm(2 * x["i"]), 120000 * std::sqrt(2.0F));
  EXPECT_EQ(dot(y["i"], steps["i"]), 1200);
  x["i"] += y["i"] * y["i"];
  y["i"] = (x["i"] + x["i"] + x["i"]) / y["i"] + x["i"] / 120000;
  EXPECT_EQ(all_of(y), std::vector<Half>(2, 300.25));
}

TEST_F(AlgebraLanguage, QuotientsAndFactorsHaveTheStatementsPrecision) {
  Tensor<float> x(pair);
  Tensor<double> y(pair);
  x["i"] = 3;
  y["i"] = 1 / x["i"];
  EXPECT_EQ(reduce(1 / y["i"], Monoid<double>::named("max")), 3);
  y["i"] = x["i"] / 3;
  EXPECT_EQ(all_of(y), std::vector(2, 1.0));
  x["i"] = 1e-30 * (1e-30 * x["i"]) * 1e30;
  EXPECT_FLOAT_EQ(all_of(x)[0], 3e-30F);
}

TEST_F(AlgebraLanguage, ALongPathNeverWrapsIntoAShortOne) {
  Tensor<int> near(pair, Semiring<int>::named("min-plus"));
  Tensor<std::int64_t> far(pair);
  far["i"] = (std::int64_t{1} << 32) + 1;
  near["i"] = 7;
  near["i"] += far["i"];
  EXPECT_EQ(all_of(near), std::vector(2, 7));
  near["i"] = near["i"] * far["i"];
  EXPECT_EQ(all_of(near), std::vector(2, kTop<int>));
  near["i"] = INFINITY;
  Tensor<double> real(pair);
  Redistribution<int, double>(pair, pair, {}, Semiring<int>::named("min-plus"))(near.data(),
                                                                                real.data());
  EXPECT_EQ(all_of(real), std::vector(2, kTop<double>));
  EXPECT_TRUE(mentions(error_of([&] { norm(near["i"]); }), "needs a norm"));
}

TEST_F(AlgebraLanguage, FunctionsChangeTheTypeTransformsWorkInPlaceAndAnyMonoidReduces) {
  Tensor<double> a(square);
  Tensor<int> x(pair);
  set<double>(a, {1, -5, 3, 4});
  x["j"] = Function([](double value) { return value > 0; })(a["ij"]);
  EXPECT_EQ(all_of(x), (std::vector{1, 2}));
  a["ij"].transform([](double& element, int factor) { element *= factor; }, x["j"]);
  a["ii"].transform([](double& element) { element += 10; });
  a["ij"].transform([](double& element, double other) { element -= other; }, a["ji"]);
  EXPECT_EQ(all_of(a), (std::vector<double>{0, -11, 11, 0}));
  const Program<double> in_place(grid,
                                 [&] { a["ij"].transform([](double& element) { ++element; }); });
  EXPECT_TRUE(mentions(in_place.describe(), "and 0 B of workspace"));
  in_place();
  EXPECT_EQ(reduce(a["ij"], Monoid<double>::named("min")), -10);
  EXPECT_EQ(reduce(a["ik"] * a["kj"], Monoid<double>::named("max")), 24);
  EXPECT_EQ(norm(x["i"]), std::sqrt(5.0));
}

TEST_F(AlgebraLanguage, TwoMonoidsOfTheCallerAreNotTakenForEachOther) {
  Tensor<int> x({grid, {40}});
  x["i"] = 3;
  const auto adding = [](int modulus) {
    return Monoid<int>(0, [modulus](int a, int b) { return (a + b) % modulus; });
  };
  for (const int modulus : {7, 11, 7, 50})
    EXPECT_EQ(reduce(x["i"], adding(modulus)), 120 % modulus);
}

TEST_F(AlgebraLanguage, ElementsWithoutAnAlgebraAreCopiedEvenFromADiagonal) {
  Tensor<Odd> a(square);
  Tensor<Odd> x(pair);
  set<Odd>(a, {{1}, {2}, {3}, {4}});
  x["i"] = a["ii"];
  a["ii"] = Odd{9};
  a["ij"] = a["ji"];
  EXPECT_EQ(all_of(x), (std::vector<Odd>{{1}, {4}}));
  EXPECT_EQ(all_of(a), (std::vector<Odd>{{9}, {3}, {2}, {9}}));
  EXPECT_TRUE(mentions(error_of([&] { x["i"] = a["ij"]; }), "needs addition"));
}

TEST_F(AlgebraLanguage, ARingSubtractsAndALongProductKeepsItsOrder) {
  Tensor<Matrices::T> x({grid, {}}, Matrices::algebra());
  std::vector<Tensor<Matrices::T>> factors;
  const Pick pick = seeded(1);
  Matrices::T expected{1, 0, 0, 1};
  Expression<Matrices::T> product = expected;
  // More than are ordered exactly. Every other one is a vector, which tempts the greedy order.
  for (int number = 0; number < 14; ++number) {
    const Matrices::T value = Matrices::any(pick);
    const char* indices = number % 2 == 0 ? "i" : "";
    factors.emplace_back(number % 2 == 0 ? pair : x.layout())[indices] = value;
    product = product * factors.back()[indices];
    expected = Matrices::multiply(expected, value);
  }
  x[""] -= product;
  EXPECT_EQ(reduce(x[""]), Matrices::multiply(expected, {~1U, 0, 0, ~1U}));
}

TEST_F(AlgebraLanguage, AMoveConvertsAndScalesInTheTargetsType) {
  Tensor<double> a(square);
  Tensor<std::complex<float>> b({grid, {2, 2}, "[(),()]"});
  Tensor<std::int8_t> c(square);
  set<double>(a, {0.1, NAN, -1e9, 2.9});
  redistribute(a, c);
  EXPECT_EQ(all_of(c), (std::vector<std::int8_t>{0, 0, -128, 2}));
  b["ij"] = 1;
  redistribute(c, b, {0, 1}, 2, {.permute = {1, 0}});
  EXPECT_EQ(all_of(b), (std::vector<std::complex<float>>{{2, 0}, {2, -128}, {2, 0}, {2, 2}}));
  Tensor<std::complex<double>> d(pair);
  d["i"] = 2 * conj(b["ij"]);
  EXPECT_EQ(all_of(d), (std::vector<std::complex<double>>{{8, 0}, {8, 252}}));
}

TEST_F(AlgebraLanguage, WhatAnAlgebraLacksIsNamed) {
  Tensor<float> d(square, Semiring<float>::named("min-plus"));
  Tensor<float> m(square, Monoid<float>::named("max"));
  EXPECT_TRUE(mentions(error_of([&] { d["ij"] -= d["ji"]; }),
                       "subtraction, which is not defined for min-plus on float32"));
  EXPECT_TRUE(mentions(error_of([&] { d["ij"] = d["ji"] / 2; }), "needs division"));
  EXPECT_TRUE(mentions(error_of([&] { d["ij"] = 1 / d["ji"]; }), "needs division"));
  EXPECT_TRUE(mentions(error_of([&] { norm(d["ij"]); }), "needs a norm"));
  EXPECT_TRUE(mentions(error_of([&] { m["ij"] = d["ik"] * d["kj"]; }), "needs multiplication"));
  EXPECT_TRUE(mentions(error_of([&] { redistribute(d, m, 2, 0); }), "cannot be scaled"));
  EXPECT_TRUE(mentions(error_of([&] { m["ij"].transform([](float&, float) {}, d["jk"]); }),
                       "has an index that"));
  EXPECT_TRUE(
      mentions(error_of([] { Semiring<float>::named("plus-min"); }), "They are: plus-times"));
  EXPECT_TRUE(mentions(error_of([] { Monoid<std::complex<float>>::named("max"); }),
                       "not defined on complex64"));
  const Tensor<float> taken = std::move(m);
  // NOLINTBEGIN(bugprone-use-after-move): that is the mistake.
  EXPECT_TRUE(mentions(error_of([&] { d["ij"] = m["ij"]; }), "moved from"));
  EXPECT_TRUE(mentions(error_of([&] { redistribute(m, d); }), "moved from"));
  // NOLINTEND(bugprone-use-after-move)
}

TEST_F(AlgebraLanguage, BorrowedMemoryThatCannotBeWrittenIsRefusedOnAllRanks) {
  const Layout everywhere(grid, {2, 2}, "[(),()]");
  std::vector<double> memory{1, 2, 3, 4, 0, 0, 0, 0};
  auto a = Tensor<double>::borrow(everywhere, memory.data(), "A");
  auto turned =
      Tensor<double>::borrow(everywhere, {&memory[world_rank() == 0 ? 0 : 4], {2, 1}}, "B");
  auto fixed = Tensor<double>::borrow(everywhere, std::as_const(memory).data() + 4);
  auto spread = Tensor<double>::borrow(everywhere, {&memory[3], {0, 0}});
  EXPECT_TRUE(
      mentions(error_of([&] { a["ij"] = turned["ij"]; }), "the target A and the tensor B overlap"));
  EXPECT_TRUE(mentions(error_of([&] { Program<double>(grid, [&] { a["ij"] = turned["ij"]; }); }),
                       "overlap"));
  EXPECT_TRUE(mentions(error_of([&] { fixed["ij"] = 1; }), "is const"));
  EXPECT_TRUE(mentions(error_of([&] { redistribute(a, fixed); }), "is const"));
  EXPECT_TRUE(mentions(error_of([&] { spread["ij"] = 1; }), "overlap each other"));
  EXPECT_TRUE(mentions(error_of([&] {
                         Tensor<double>::borrow(everywhere, {memory.data(), {1}});
                       }),
                       "has 1 strides"));
  EXPECT_EQ(memory, (std::vector<double>{1, 2, 3, 4, 0, 0, 0, 0}));
  EXPECT_EQ(reduce(spread["ik"] * a["kj"]), 2 * 4 * 10);
}

}  // namespace
}  // namespace redist::testing
