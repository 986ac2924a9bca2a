// Statements with sparse tensors, against one loop over all indices and against the dense path.
#include <set>

#include "mpi/sparse.hpp"
#include "support/each_instruction_set.hpp"

namespace redist::testing {
namespace {

/// Plainly, as a program, or in little memory. Until that suffices, the target must stay as it is.
template <class Ring>
void run_sparse_statement(DrawPacked& draw, Stored<Ring>& target,
                          const std::function<void(const Indexed<typename Ring::T>&)>& statement) {
  Options options = draw.options();
  const int how = draw.pick(0, 3);
  draw.text += ", way " + std::to_string(how);
  const Deadline deadline(draw.text);
  if (how == 1)
    return Program<typename Ring::T>(
        draw.grid(), [&] { statement(target.indexed()); }, {}, options)();
  if (how > 1) return statement(target.indexed().with(options));
  for (options.memory_limit = 1;;) {
    const Index least = least_memory([&] { statement(target.indexed().with(options)); });
    if (least == 0) return;
    ASSERT_GT(least, *options.memory_limit) << draw.text;
    ASSERT_TRUE(target.is_right()) << draw.text;
    options.memory_limit = least;
  }
}

/// On a diagonal, the other elements stay.
template <class Ring>
void assign_to(Full<Ring>& target, const Full<Ring>& value, bool adds) {
  const std::string& letters = target.indices.letters;
  target.for_each([&](const Shape& index) {
    for (std::size_t mode = 0; mode < letters.size(); ++mode) {
      if (index[mode] != index[letters.find(letters[mode])]) return;
    }
    target.at(index) = adds ? Ring::add(target.at(index), value.at(index)) : value.at(index);
  });
}

template <class Ring>
void check_sparse_products(int count, bool with_packed) {
  using T = typename Ring::T;
  for (int seed = 0; seed < cases(count); ++seed) {
    DrawPacked draw(seed, 1);
    const auto any_tensor = [&](const std::string& letters, bool is_sparse) {
      const bool may_pack = with_packed && !is_sparse &&
                            std::set(letters.begin(), letters.end()).size() == letters.size();
      return any_stored<Ring>(draw, may_pack ? draw.grouped(letters) : letters, is_sparse);
    };
    const std::string letters = with_packed ? "abci" : "abij";
    Stored<Ring> target = any_tensor(draw.some_of(letters, 0, 3, true), draw.pick(0, 1) == 0);
    std::deque<Stored<Ring>> factors;
    for (int left = draw.pick(1, 4); left > 0; --left)
      factors.push_back(
          any_tensor(draw.some_of(letters, draw.pick(0, 2), 3, true), draw.pick(0, 1) == 0));
    std::vector<const Full<Ring>*> fulls{&factors[0].full};
    Expression<T> product = factors[0].indexed();
    for (std::size_t next = 1; next < factors.size(); ++next) {
      fulls.push_back(&factors[next].full);
      product = product * factors[next].indexed();
    }
    std::optional<Full<Ring>> value = term_for(target.full, fulls);
    if (!value) continue;
    if (draw.pick(0, 2) == 0) {
      const T alpha = Ring::any(draw.pick);
      product = alpha * product;
      for (T& element : value->values) element = Ring::multiply(alpha, element);
    }
    if (draw.pick(0, 3) == 0) {
      draw.text += " +";
      Stored<Ring>& more =
          factors.emplace_back(any_tensor(draw.some_of(letters, 0, 3, true), true));
      product = product + more.indexed();
      const std::optional<Full<Ring>> second = term_for(target.full, {&more.full});
      if (!second) continue;
      assign_to(*value, *second, true);
    }
    const bool adds = draw.pick(0, 2) == 0;
    draw.text += adds ? " +=" : " =";
    run_sparse_statement<Ring>(
        draw, target, [&](const Indexed<T>& left) { adds ? left += product : left = product; });
    assign_to(target.full, *value, adds);
    ASSERT_TRUE(target.is_right()) << draw.text;
  }
}

TEST(SparseStatements, ProductsOfNumbers) { check_sparse_products<Reals>(600, false); }
TEST(SparseStatements, ProductsWithPackedTensors) { check_sparse_products<Reals>(200, true); }

TEST(SparseStatements, ProductsInOtherAlgebras) {
  check_sparse_products<Matrices>(150, false);
  check_sparse_products<Paths>(100, false);
  check_sparse_products<Tropical<float, true>>(100, false);
}

TEST(SparseStatements, FunctionsAndSumsAreAsOnTheDensePath) {
  using Operand = const Expression<double>&;
  const std::vector<std::function<Expression<double>(Operand, Operand)>> forms{
      [](Operand x, Operand y) {
        return elementwise([](double a, double b) { return a * a - 2 * b; }, x, y);
      },
      [](Operand x, Operand y) {
        return elementwise([](double a, double b) { return a * b; }, x, y);
      },
      [](Operand x, Operand y) { return elementwise([](double a) { return a + 1; }, x) * y; },
      [](Operand x, Operand y) {
        return Function([](double a) { return static_cast<int>(a > 0); })(x - y) * 0.5;
      },
      [](Operand x, Operand y) {
        return Function([](double a, double b) { return static_cast<float>(a * b * b); })(x, y) * x;
      },
      [](Operand x, Operand y) {
        return x / elementwise([](double b) { return b < 0 ? 2.0 : 4.0; }, y);
      },
      [](Operand x, Operand y) { return (x + 2 * y) * (x - 1); }};
  const Grid alone(MPI_COMM_SELF);
  for (int seed = 0; seed < cases(400); ++seed) {
    DrawPacked draw(seed, 1);
    std::deque<Stored<Reals>> tensors;
    std::vector<Tensor<double>> twins;
    for (int count = 0; count < 3; ++count) {
      Stored<Reals>& tensor = tensors.emplace_back(any_stored<Reals>(
          draw, draw.some_of("abi", count == 0 ? 0 : 1, 3, count > 0), draw.pick(0, 3) > 0));
      // Every rank has all of a twin.
      const Layout whole(alone, tensor.full.shape);
      std::copy(tensor.full.values.begin(), tensor.full.values.end(),
                twins.emplace_back(whole).data());
    }
    const auto& form = forms[seed % forms.size()];
    const auto letters = [&](int tensor) { return tensors[tensor].full.indices.letters; };
    twins[0][letters(0)] = form(twins[1][letters(1)], twins[2][letters(2)]);
    draw.text += " form " + std::to_string(seed % forms.size());
    run_sparse_statement<Reals>(draw, tensors[0], [&](const Indexed<double>& left) {
      left = form(tensors[1].indexed(), tensors[2].indexed());
    });
    std::copy_n(twins[0].data(), twins[0].local_size(), tensors[0].full.values.begin());
    ASSERT_TRUE(tensors[0].is_right()) << draw.text;
  }
}

TEST(SparseStatements, TransformsAndQuotientsTouchOnlyNonzeros) {
  const Grid grid(MPI_COMM_WORLD);
  auto a = listed(Layout::sparse(grid, {3, 3}), {0, 0, 0, 2, 2, 1}, {1, 2, 3});
  const auto row = listed(Layout::sparse(grid, {3}), {0}, {4});
  a["ij"].transform([](double& x) { x -= 1; });
  a["ij"].transform([](double& x, double y) { x += y; }, row["i"]);
  EXPECT_EQ(entries_of(a), (Entries{{{0, 2}, 5}, {{2, 1}, 2}}));
  a["ij"] = a["ij"] / row["i"];
  EXPECT_EQ(entries_of(a), (Entries{{{0, 2}, 1.25}, {{2, 1}, INFINITY}}));
}

TEST(SparseStatements, ExtentsCostNothing) {
  const Deadline deadline("huge extents");
  const Grid grid(MPI_COMM_WORLD);
  const Index n = 3'000'000'000;
  auto a = listed(Layout::sparse(grid, {n, n}), {0, n - 1, 5, 5, n - 1, 1}, {2, 3, 4});
  SparseTensor<double> c(a.layout());
  c["ij"] = a["ik"] * a["kj"] - a["ji"];
  EXPECT_EQ(entries_of(c), (Entries{{{0, 1}, 8}, {{5, 5}, 6}, {{n - 1, 0}, -2}, {{1, n - 1}, -4}}));
  c["ij"] = a["ij"] * a["ik"] * a["kj"];
  c["ii"] += a["ij"] / a["ij"];
  EXPECT_EQ(entries_of(c), (Entries{{{0, 0}, 1}, {{5, 5}, 28}, {{n - 1, n - 1}, 1}}));
  EXPECT_EQ(reduce(a["ii"]), 3);
  EXPECT_EQ(norm(a["ij"]), std::sqrt(29));
  EXPECT_TRUE(
      mentions(error_of([&] { c["ij"] = elementwise([](double x) { return x + 1; }, a["ij"]); }),
               "transform changes only"));
  EXPECT_TRUE(mentions(error_of([&] { c["ij"] = 1; }), "too many points"));
  c["ij"] = a["ij"] * (1 + a["ij"]) / (a["ji"] + 2);
  EXPECT_EQ(entries_of(c), (Entries{{{0, n - 1}, 3}, {{5, 5}, 2.4}, {{n - 1, 1}, 10}}));
  c["ij"] = 0;
  EXPECT_EQ(c.nonzeros(), 0);

  const auto six = listed(Layout::sparse(grid, Shape(6, n)),
                          {1, 2, 3, 4, 5, n - 1, 9, 2, 3, 4, 5, n - 1}, {2, 3});
  c["ij"] = six["iabcde"] * six["jabcde"];
  EXPECT_EQ(entries_of(c), (Entries{{{1, 1}, 4}, {{1, 9}, 6}, {{9, 1}, 6}, {{9, 9}, 9}}));
  SparseTensor<double> turned(six.layout());
  turned["fedcba"] = six["abcdef"] * a["fg"];
  EXPECT_EQ(entries_of(turned),
            (Entries{{{n - 1, 5, 4, 3, 2, 1}, 8}, {{n - 1, 5, 4, 3, 2, 9}, 12}}));
}

/// Its first row is full. Sums of its values depend on their order.
SparseTensor<double> ragged_matrix(const Grid& grid, Index n, Index in_a_row) {
  const Pick pick = seeded(n);
  std::vector<Index> indices;
  std::vector<double> values;
  for (Index at = 0; at < n * (in_a_row + 1); ++at) {
    indices.insert(indices.end(),
                   {at < n ? 0 : at % n, at < n ? at : pick(0, static_cast<int>(n) - 1)});
    values.push_back(1.0 / pick(1, 1000));
  }
  return listed(Layout::sparse(grid, {n, n}), indices, values);
}

TEST(SparseStatements, LargerProductsAgreeWithDenseOnesUnderAnyLimitAndRepeat) {
  const Grid grid(MPI_COMM_WORLD);
  const Index n = 300;
  const auto a = ragged_matrix(grid, n, 12);
  Tensor<double> dense(Layout(grid, {n, n}));
  Tensor<double> expected(dense.layout());
  Tensor<double> found(dense.layout());
  redistribute(a, dense);
  expected["ij"] = dense["ki"] * dense["kj"];
  const Index tile = n * n * 8 / world_size();
  SparseTensor<double> c(a.layout());
  for (const Options& options : {Options{}, Options{.memory_limit = 6 * tile}}) {
    const Deadline deadline("larger products");
    for (const Expression<double>& product : {a["ki"] * a["kj"], a["ki"] * dense["kj"]}) {
      c["ij"] = 0;
      c["ij"].with(options) = product;
      const Entries first = entries_of(c);
      c["ij"] = 0;
      c["ij"].with(options) = product;
      EXPECT_TRUE(entries_of(c) == first);
      found["ij"].with(options) = product;
      EXPECT_LT(norm(c["ij"] - expected["ij"]) + norm(found["ij"] - expected["ij"]), 1e-12);
    }
  }
  c["ij"] = a["ij"];
  EXPECT_TRUE(mentions(
      error_of([&] { c["ij"].with({.memory_limit = 2 * tile}) = a["ji"] + a["ki"] * a["kj"]; }),
      "the memory limit allows"));
  EXPECT_TRUE(entries_of(c) == entries_of(a));
}

/// With strips of this width, which the target keeps or sums over.
template <class T>
void check_wide_passes(const SparseTensor<T>& a, Index width) {
  const Grid& grid = a.layout().grid();
  const Index n = a.layout().shape()[0];
  const Layout layout(grid, {n, width});
  const Checked<T> b(layout, 1);
  Dense<T> whole = b.whole;
  Checked<T> product(layout, 2);
  Checked<T> dots(Layout(grid, {n}), 3);
  product["ik"] += a["ij"] * b.tensor["jk"];
  product["ik"] += a["ij"] * b.tensor["jk"] * b.tensor["ik"] * b.tensor["jk"];
  dots["i"] += a["ij"] * b.tensor["ik"] * b.tensor["jk"];
  for (const auto& [index, value] : entries_of(a)) {
    for (Index k = 0; k < width; ++k) {
      const T own = whole.values[index[0] + n * k];
      const T other = whole.values[index[1] + n * k];
      product.whole.values[index[0] + n * k] += static_cast<T>(value) * other * (1 + own * other);
      dots.whole.values[index[0]] += static_cast<T>(value) * own * other;
    }
  }
  EXPECT_TRUE(product.is_right() && dots.is_right()) << n << " x " << width;
}

TEST(SparseStatements, PassesOfAnyWidthOnEachInstructionSet) {
  const auto whole_numbers = [grid = Grid(MPI_COMM_WORLD)]<class T>(Index n, T) {
    const auto ragged = ragged_matrix(grid, n, 9);
    SparseTensor<T> a(ragged.layout());
    redistribute(ragged, a);
    a["ij"].transform([](T& value) { value = value < 0.002 ? 1 : -2; });
    return a;
  };
  const auto doubles = whole_numbers(40, 0.0);
  const auto floats = whole_numbers(40, 0.0F);
  on_each_instruction_set([&](const std::string&) {
    for (const Index width : {1, 3, 31, 150}) {
      check_wide_passes(doubles, width);
      check_wide_passes(floats, width);
    }
  });
  check_wide_passes(whole_numbers(40, 0), 300);
  // Cut into panels that fit the cache, and into some that do not.
  for (const Index n : {2500, 8000}) check_wide_passes(whole_numbers(n, 0.0), 70);
}

TEST(SparseStatements, PatternsAndSeveralFactorsNeedNoLargeIntermediate) {
  const Grid grid(MPI_COMM_WORLD);
  const Index n = 3000;
  const auto s = ragged_matrix(grid, n, 2);
  Tensor<double> u(Layout(grid, {n, 4}));
  u["ik"] = 0.5;
  SparseTensor<double> r(s.layout());
  // n x n elements would need 72 MB.
  const Options options{.memory_limit = 4 << 20};
  const Program<double> sampled(
      grid, [&] { r["ij"] = s["ij"] * u["ik"] * u["jk"]; }, {}, options);
  sampled();
  EXPECT_TRUE(entries_of(r) == entries_of(s));
  EXPECT_EQ(sampled.describe().find("one pass"), sampled.describe().rfind(" over nonzeros") - 8)
      << sampled.describe();
  const Program<double> masked(
      grid, [&] { r["ij"] = s["ij"] * s["ki"] * s["kj"]; }, {}, options);
  masked();
  EXPECT_EQ(r.nonzeros(), s.nonzeros());
  EXPECT_TRUE(mentions(masked.describe(), "on the pattern of"));
}

TEST(SparseStatements, CompoundFactorsAreComputedOnThePattern) {
  const Grid grid(MPI_COMM_WORLD);
  const Index n = 2000;
  const auto a = ragged_matrix(grid, n, 1);
  Checked<double> d(Layout(grid, {n}), 1);
  const auto root = [](double x) { return std::sqrt(x + 9); };
  const std::vector<std::pair<Expression<double>, std::function<double(double, double, double)>>>
      forms{{(d["i"] - d["j"]) * a["ij"], [](double v, double x, double y) { return (x - y) * v; }},
            {a["ij"] / (d["i"] * d["j"]),
             [](double v, double x, double y) { return v / (x * y + 0.0); }},
            {a["ij"] * (d["i"] / (d["j"] + 4)),
             [](double v, double x, double y) { return v * (x / (y + 4)); }},
            {a["ij"] / elementwise(root, d["i"] * d["j"]),
             [&](double v, double x, double y) { return v / root(x * y); }}};
  SparseTensor<double> c(a.layout());
  for (const auto& [form, definition] : forms) {
    c["ij"].with({.memory_limit = 2 << 20}) = form;
    Entries expected = entries_of(a);
    for (auto& [index, value] : expected)
      value = definition(value, d.whole.values[index[0]], d.whole.values[index[1]]);
    std::erase_if(expected, [](const auto& entry) { return entry.second == 0; });
    EXPECT_TRUE(entries_of(c) == expected);
  }
}

TEST(SparseStatements, SumsOfTruthValuesAreZeroOrOne) {
  const Grid grid(MPI_COMM_WORLD);
  const auto logic = Semiring<double>::named("or-and");
  const auto a = listed(Layout::sparse(grid, {2, 2}), {0, 0}, {5});
  const auto b = listed(Layout::sparse(grid, {2}), {1}, {-7});
  SparseTensor<double> sparse(b.layout(), logic);
  Tensor<double> dense(b.layout(), logic);
  redistribute(a, sparse, {.sum = {1}});
  EXPECT_EQ(entries_of(sparse), (Entries{{{0}, 1}}));
  sparse["i"] = b["i"] + a["ij"];
  EXPECT_EQ(entries_of(sparse), (Entries{{{0}, 1}, {{1}, 1}}));
  dense["i"] = b["i"] + a["ii"];
  redistribute(dense, sparse);
  EXPECT_EQ(entries_of(sparse), (Entries{{{0}, 1}, {{1}, 1}}));
}

TEST(SparseStatements, AProductSeesEachChangeOfItsOperand) {
  const Grid grid(MPI_COMM_WORLD);
  auto a = listed(Layout::sparse(grid, {3, 3}), {0, 0, 1, 2, 2, 1}, {1, 2, 3});
  Tensor<double> x(Layout(grid, {3}));
  x["i"] = 1;
  const auto sum = [&] { return dot(x["i"], a["ij"] * x["j"]); };
  EXPECT_EQ(sum(), 6);
  a["ij"].transform([](double& value) { value *= 2; });
  EXPECT_EQ(sum(), 12);
  a.drop_below(3);
  EXPECT_EQ(sum(), 10);
  a.accumulate(Shape{1, 1}, std::vector{1.0});
  EXPECT_EQ(sum(), 10 + world_size());
}

TEST(SparseStatements, AProgramPlansAgainWhenCountsChange) {
  const Grid grid(MPI_COMM_WORLD, {world_size()});
  const Index n = 2000;
  const Layout rows = Layout::sparse(grid, {n, n}, "[(0),()]");
  SparseTensor<double> a(rows, "A");
  a["ii"] = listed(Layout::sparse(grid, {n}), {7}, {2})["i"];
  Tensor<double> x(Layout(grid, {n, 8}, "[(),(0)]"), "X");
  Tensor<double> y(x.layout(), "Y");
  x["ik"] = 1;
  const Program<double> program(grid, [&] {
    const Temporary<double> twice;
    twice["ij"] = 2 * a["ij"];
    y["ik"] = twice["ij"] * x["jk"];
  });
  const auto dense_operand_stays = [&] {
    return std::regex_search(program.describe(), std::regex("X\\^jk.* stays"));
  };
  program();
  EXPECT_EQ(reduce(y["ik"]), 32);
  EXPECT_TRUE(dense_operand_stays()) << program.describe();
  a["ij"] = ragged_matrix(grid, n, 50)["ij"];
  program();
  EXPECT_NEAR(reduce(y["ik"]), 16 * reduce(a["ij"]), 1e-6);
  EXPECT_EQ(dense_operand_stays(), world_size() == 1) << program.describe();
}

TEST(SparseStatements, TypesMixAndConjugate) {
  using Complex = std::complex<double>;
  const Grid grid(MPI_COMM_WORLD);
  const auto a = listed(Layout::sparse(grid, {2, 2}), {0, 0, 0, 1, 1, 1}, {0.5, 0.75, 0.25});
  SparseTensor<int> sums(Layout::sparse(grid, {2}));
  sums["i"] = a["ij"];
  EXPECT_EQ(entries_of(sums), (Entries{{{0}, 1}}));
  SparseTensor<double> lengths(a.layout(), Semiring<double>::named("min-plus"));
  lengths["ij"] = a["ij"];
  lengths["ij"].transform([](double& length) { length -= 0.5; });
  SparseTensor<double> plain(a.layout());
  plain["ij"] = lengths["ij"];
  EXPECT_EQ(std::pair(lengths.nonzeros(), plain.nonzeros()), std::pair(Index{3}, Index{2}));
  SparseTensor<Complex> z(a.layout());
  z["ij"] = Complex(0, 4) * a["ij"];
  Tensor<Complex> x(Layout(grid, {2}));
  Tensor<Complex> y(x.layout());
  x["i"] = Complex(1, 1);
  y["i"] = conj(z["ij"]) * x["j"] + sums["i"];
  EXPECT_EQ(reduce(y["i"]), Complex(7, -6));
}

}  // namespace
}  // namespace redist::testing
