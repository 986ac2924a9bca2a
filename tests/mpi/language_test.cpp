// What statements mean, and how they fail.
#ifdef _OPENMP
#include <omp.h>
#endif

#include "mpi/dense.hpp"
#include "support/expect_error.hpp"

namespace redist::testing {
namespace {

using Complex = std::complex<double>;

class Language : public ::testing::Test {
 protected:
  template <class T = double>
  Checked<T> tensor(const Shape& shape) {
    return {Layout(grid, shape), ++seed_};
  }

  /// Sets what a matrix should hold.
  template <class T, class Formula>
  static void expect(Checked<T>& matrix, const Formula& formula) {
    Dense<T> values = matrix.whole;
    for_each_element(whole(values.shape),
                     [&](const Shape& at, const Shape&) { values.at(at) = formula(at[0], at[1]); });
    matrix.whole = values;
    EXPECT_TRUE(matrix.is_right());
  }

  Deadline deadline{"language"};
  Grid grid{MPI_COMM_WORLD};

 private:
  int seed_ = 0;
};

TEST_F(Language, ATensorMayStandOnBothSides) {
  auto a = tensor({7, 7});
  a["ij"] = a["ji"];
  expect(a, [&](Index i, Index j) { return a.whole.at({j, i}); });
  a["ij"] -= 2 * a["ik"] * a["kj"] + a["ji"];
  expect(a, [&](Index i, Index j) {
    double sum = a.whole.at({i, j}) - a.whole.at({j, i});
    for (Index k = 0; k < 7; ++k) sum -= 2 * a.whole.at({i, k}) * a.whole.at({k, j});
    return sum;
  });
}

TEST_F(Language, FunctionsAndDivisionGoElementByElement) {
  auto a = tensor({9, 5});
  auto b = tensor({5, 9});
  auto x = tensor({5});
  auto c = tensor({9, 5});
  c["ij"] =
      a["ij"] / (x["j"] + 4) + elementwise([](double value) { return std::exp(value); }, b["ji"]);
  expect(c, [&](Index i, Index j) {
    return a.whole.at({i, j}) / (x.whole.at({j}) + 4) + std::exp(b.whole.at({j, i}));
  });
  c["ij"] = elementwise([](double p, double q) { return std::max(p, q); }, a["ij"], 1);
  expect(c, [&](Index i, Index j) { return std::max(a.whole.at({i, j}), 1.0); });
}

TEST_F(Language, AProductIsSummedBeforeAFunctionOfItAndOtherIndicesAfter) {
  auto a = tensor({4, 6});
  auto c = tensor({4, 4});
  const auto magnitude = [](double value) { return std::abs(value); };
  const auto sum_over_k = [&](const auto& term) {
    double sum = 0;
    for (Index k = 0; k < 6; ++k) sum += term(k);
    return sum;
  };
  c["ij"] = elementwise(magnitude, a["ik"] * a["jk"]);
  expect(c, [&](Index i, Index j) {
    return std::abs(sum_over_k([&](Index k) { return a.whole.at({i, k}) * a.whole.at({j, k}); }));
  });
  c["ij"] = elementwise(magnitude, a["ik"]) + 1;
  expect(c, [&](Index i, Index) {
    return 1 + sum_over_k([&](Index k) { return std::abs(a.whole.at({i, k})); });
  });
  // The divisor needs k, so the product keeps it.
  c["ij"] = a["ik"] * a["jk"] / (0 * a["ik"] + 2);
  expect(c, [&](Index i, Index j) {
    return sum_over_k([&](Index k) { return a.whole.at({i, k}) * a.whole.at({j, k}) / 2; });
  });
}

TEST_F(Language, DotProductsAndNormsAreTheSameOnAllRanks) {
  auto a = tensor<Complex>({8, 3});
  auto b = tensor<Complex>({3, 8});
  Complex plain;
  Complex conjugated;
  double squares = 0;
  for_each_element(whole({8, 3}), [&](const Shape& at, const Shape&) {
    plain += a.whole.at(at) * b.whole.at({at[1], at[0]});
    conjugated += std::conj(a.whole.at(at)) * b.whole.at({at[1], at[0]});
    squares += std::norm(a.whole.at(at));
  });
  EXPECT_EQ(dot(a["ij"], b["ji"]), plain);
  EXPECT_EQ(dot(conj(a["ij"]), b["ji"]), conjugated);
  EXPECT_DOUBLE_EQ(norm(a["ij"]), std::sqrt(squares));

  Tensor<double> alone({Grid(MPI_COMM_WORLD, {1}, {world_size() - 1}), {4}});
  alone["i"] = 3;
  EXPECT_EQ(norm(alone["i"]), 6);
}

TEST_F(Language, TheArgumentsOfADotProductAreWorkedOutFirst) {
  Tensor<double> a({grid, {4, 4}});
  a["ij"] = 2;
  const Expression<double> square = a["ik"] * a["kj"];
  EXPECT_EQ(dot(square, square), 16 * 16 * 16);
  EXPECT_EQ(norm(square), 4 * 16);
  EXPECT_EQ(dot(a["ij"] + 1, 1), 16 * 3);
  EXPECT_EQ(dot(2 * (a["ij"] + 1), a["ji"]), 16 * 12);
}

TEST_F(Language, NormsAndQuotientsKeepTheirRange) {
  Tensor<float> tiny({grid, {16}});
  Tensor<double> x({grid, {16}});
  tiny["i"] = 1e-25F;
  x["i"] = 1e200;
  EXPECT_FLOAT_EQ(norm(tiny["i"]), 4e-25F);
  EXPECT_DOUBLE_EQ(norm(x["i"]), 4e200);
  x["i"] = 1e-310;
  EXPECT_EQ(norm(x["i"] / 1e-310), 4);
}

TEST_F(Language, ASumOverAnEmptyIndexIsZeroWhateverTheOtherOperandsHold) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  Tensor<double> x({grid, {5}});
  const Tensor<double> empty({grid, {0}});
  Tensor<double> y({grid, {5}});
  x["i"] = kInfinity;
  for (const Expression<double>& nothing :
       {x["i"] * empty["j"], kInfinity * empty["j"], x["i"] * x["k"] * empty["j"] * empty["j"],
        x["i"] * (empty["j"] + empty["k"]), x["i"] * (empty["j"] + 1) * (empty["j"] + 2),
        x["i"] * (1 / empty["j"])}) {
    y["i"] = 7;
    y["i"] += nothing;
    EXPECT_EQ(dot(y["i"], 1), 5 * 7);
    y["i"] = nothing;
    EXPECT_EQ(dot(y["i"], 1), 0);
  }
  y["i"] =
      2 * (empty["j"] + 1) * elementwise([](double z) { return z + 3; }, empty["k"] * empty["k"]);
  EXPECT_EQ(dot(y["i"], 1), 5 * 6);
}

#ifdef _OPENMP
TEST_F(Language, TheHostKeepsItsNumberOfOpenMpThreads) {
  const int usual = omp_get_max_threads();
  Tensor<double> a({grid, {200, 200}});
  for (const int threads : {3, 1, 5}) {
    omp_set_num_threads(threads);
    a["ij"].with({.threads = 1}) = a["ik"] * a["kj"];
    EXPECT_EQ(omp_get_max_threads(), threads);
  }
  omp_set_num_threads(usual);
}
#endif

TEST_F(Language, ARepeatedStatementReusesItsPlansWhateverItsFactor) {
  auto a = tensor({6, 6});
  auto b = tensor({6, 6});
  auto c = tensor({6, 6});
  c["ij"] = 1 * a["ik"] * b["kj"];
  // Setting up a redistribution exchanges offers, by the only MPI_Alltoall of the library.
  mpi_calls().clear();
  c["ij"] = 5 * b["ik"] * a["kj"];
  EXPECT_EQ(mpi_calls()["Alltoall"], 0);
  std::fill(c.whole.values.begin(), c.whole.values.end(), 0);
  add_einsum(c.whole, "ij", 5.0, {{b.whole, "ik"}, {a.whole, "kj"}});
  EXPECT_TRUE(c.is_right());
  c["ij"] = a["ji"];
  EXPECT_GT(mpi_calls()["Alltoall"], 0);
}

TEST_F(Language, MistakesAreNamedOnEveryRankAndChangeNothing) {
  auto a = tensor({4, 5});
  auto c = tensor({4, 4});
  Tensor<double> named({grid, {6, 4}}, "B");
  Tensor<double> elsewhere({Grid(MPI_COMM_WORLD), {4, 4}});
  EXPECT_TRUE(mentions(error_of([&] { c["ij"] = c["ij"] + a["ik"] * named["kj"]; }),
                       R"(index 'k' has extent 5 in ["ik"], but 6 in B["kj"])"));
  EXPECT_TRUE(
      mentions(error_of([&] { c["ij"] = a["ijk"]; }), "has 3 indices, but the tensor has 2 modes"));
  EXPECT_TRUE(mentions(error_of([&] { a["ii"] = 1; }), "'i' has extent 4"));
  EXPECT_TRUE(mentions(error_of([&] { c["i,"] = 1; }), "not all letters"));
  EXPECT_TRUE(mentions(error_of([&] { c["ij"] = elsewhere["ij"]; }), "not all on one grid"));
  EXPECT_TRUE(
      mentions(error_of([&] { c["ij"].with({.sum = {0}}) = 1; }), "Write that in the statement"));
  EXPECT_TRUE(mentions(error_of([&] { c["ij"].with({.memory_limit = 7}) = 1; }),
                       "but the memory limit allows 7"));
  EXPECT_TRUE(mentions(error_of([&] { Temporary<double>()["ij"] = c["ij"]; }),
                       "only while a program is recorded"));
  if (world_size() > 1) {
    EXPECT_TRUE(mentions(error_of([&] { c["ij"] = world_rank(); }), "disagree"));
    EXPECT_TRUE(mentions(error_of([&] { c[world_rank() == 1 ? "i" : "ij"] = 1; }), "rank 1: "));
  }
  EXPECT_TRUE(c.is_right());
}

TEST_F(Language, AFunctionThatThrowsOnOneRankFailsOnAll) {
  auto x = tensor({100});
  auto y = tensor({100});
  const auto fussy = [](double value) {
    return world_rank() == 0 ? throw InputError("not here") : value;
  };
  EXPECT_TRUE(mentions(error_of([&] { y["i"] = elementwise(fussy, x["i"]); }), "not here"));
}

TEST_F(Language, ProgramsRefuseWhatTheyCannotRecord) {
  auto a = tensor({4, 4});
  const Temporary<double> s("S");
  const auto error = [&](const std::function<void()>& statements) {
    return error_of([&] { Program<double>(grid, statements, {&a.tensor}); });
  };
  EXPECT_TRUE(mentions(error([&] { a["ij"] = 0; }), "listed as a constant"));
  EXPECT_TRUE(mentions(error([&] { s["ij"] += a["ij"]; }), "'S' is used before"));
  EXPECT_TRUE(mentions(error([&] { s["ijk"] = a["ij"]; }), "index 'k' of the temporary"));
  EXPECT_TRUE(mentions(error([&] { norm(a["ij"]); }), "a tensor of order 0"));
  EXPECT_TRUE(mentions(error([&] { Program<double>(grid, [] {}); }), "while another is recorded"));
  EXPECT_TRUE(a.is_right());
}

TEST_F(Language, ATemporaryMayStartAsAConstant) {
  auto a = tensor({4, 4});
  auto b = tensor({4, 4});
  const Temporary<double> s("S");
  Program<double>(grid, [&] {
    s[""] = 0;
    s[""] += a["ii"];
    b["ij"] = s[""] * a["ij"];
  })();
  double trace = 0;
  for (Index i = 0; i < 4; ++i) trace += a.whole.at({i, i});
  expect(b, [&](Index i, Index j) { return trace * a.whole.at({i, j}); });
}

TEST_F(Language, AProgramFindsAPlacementForItsMoves) {
  if (world_size() != 4) GTEST_SKIP();
  const Grid square(MPI_COMM_WORLD, {2, 2});
  const Tensor<double> a({square, {64, 64}, "[(0),(1)]"});
  Tensor<double> rows({square, {64, 64}, "[(0),()]"});
  const Program<double> program(square, [&] { rows["ij"] = a["ij"]; }, {}, {.ranks_per_node = 2});
  EXPECT_EQ(program.placement().node_mesh, (std::vector{1, 2}));
}

TEST_F(Language, ARepeatedStatementTakesItsNewConstants) {
  Tensor<double> a(Layout(grid, {6, 6}));
  Tensor<double> b(a.layout());
  for (const double constant : {3.0, 4.0, 5.0}) {
    a["ii"] = constant;
    b["ij"] = elementwise([](double x, double y) { return x + y; }, a["ij"], constant);
    EXPECT_EQ(reduce(a["ij"]), 6 * constant);
    EXPECT_EQ(reduce(b["ij"]), 42 * constant);
  }
}

}  // namespace
}  // namespace redist::testing
