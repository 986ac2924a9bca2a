// Statements and programs on packed tensors, against literal loops on the full ones.
#include "mpi/packed.hpp"

namespace redist::testing {
namespace {

/// target = or += the sum of products, each given by its factors' indices.
template <class Ring>
void check_terms(DrawPacked& draw, const Bracketed& kept,
                 const std::vector<std::vector<Bracketed>>& terms, const Options& options) {
  using T = typename Ring::T;
  const Pick values = seeded(draw.pick(0, 9999));
  std::deque<Packed<Ring>> tensors;
  Packed<Ring>& target = tensors.emplace_back(kept, draw.packed(kept), values);
  const bool adds = draw.pick(0, 1) == 0;
  Full<Ring> expected = adds ? target.full : Full<Ring>(kept, target.full.shape);
  bool vanishes = false;
  std::optional<Expression<T>> sum;
  for (const std::vector<Bracketed>& term : terms) {
    std::optional<Expression<T>> product;
    std::vector<const Full<Ring>*> factors;
    draw.text += sum ? " +" : (adds ? " +=" : " =");
    for (const Bracketed& indices : term) {
      Packed<Ring>& factor = tensors.emplace_back(indices, draw.packed(indices), values);
      const Expression<T> mention = factor.indexed();
      product = product ? *product * mention : mention;
      factors.push_back(&factor.full);
    }
    sum = sum ? *sum + *product : product;
    const auto value = term_for(target.full, factors);
    vanishes |= !value;
    for (std::size_t number = 0; value && number < value->values.size(); ++number)
      expected.values[number] = Ring::add(expected.values[number], value->values[number]);
  }
  const auto statement = [&](const Options* with) {
    const Indexed<T> left = with != nullptr ? target.indexed().with(*with) : target.indexed();
    adds ? left += * sum : left = *sum;
  };
  if (vanishes) {
    ASSERT_TRUE(mentions(error_of([&] { statement(&options); }), "opposite symmetry")) << draw.text;
  } else {
    ASSERT_NO_THROW(run_any_way<T>(draw, options, statement)) << draw.text;
    target.full = expected;
  }
  for (const Packed<Ring>& tensor : tensors) ASSERT_TRUE(tensor.is_right()) << draw.text;
}

template <class Ring>
void check_any_statement(int seed) {
  DrawPacked draw(
      seed, seed % 3 - 1, requires { Ring::negate(Ring::zero()); });
  draw.text = "seed " + std::to_string(seed);
  const std::string letters = draw.some_of("abcdijk", 3, 6, false);
  std::vector<std::vector<Bracketed>> terms(1 + draw.pick(0, 3) / 3);
  std::string shared = letters;
  for (std::vector<Bracketed>& term : terms) {
    std::string used;
    for (int count = std::array{2, 2, 2, 2, 1, 3}[draw.pick(0, 5)]; count > 0; --count)
      used += term.emplace_back(draw.grouped(draw.some_of(letters, 1, 4, true))).letters;
    if (draw.pick(0, 5) > 0)
      std::erase_if(shared, [&](char letter) { return used.find(letter) == std::string::npos; });
  }
  Options options = draw.options();
  options.symmetry_preserving = draw.pick(0, 3) == 0 && requires { Ring::negate(Ring::zero()); };
  check_terms<Ring>(draw, draw.grouped(draw.some_of(shared, 0, 5, false)), terms, options);
}

TEST(PackedStatements, RandomOnesEqualTheDefinition) {
  const std::array checks{check_any_statement<Reals>, check_any_statement<Matrices>,
                          check_any_statement<Reals>, check_any_statement<Wrapping<std::int64_t>>,
                          check_any_statement<Paths>};
  for (int seed = 0; seed < cases(150) && !HasFatalFailure(); ++seed)
    checks[seed % checks.size()](seed);
}

TEST(PackedStatements, ThoseOfCoupledClusterEqualTheDefinition) {
  const std::vector<std::array<std::string, 3>> products{{"[ab][ij]", "[ab][cd]", "[cd][ij]"},
                                                         {"[ab][ij]", "ac", "[cb][ij]"},
                                                         {"[ab][ij]", "akci", "[cb][jk]"},
                                                         {"[abc][ijk]", "[ab][de]", "[dec][ijk]"},
                                                         {"[abc][ijk]", "[bc]dk", "[ad][ij]"},
                                                         {"ai", "[jk][bc]", "[abc][ijk]"},
                                                         {"[ab][ij]", "ai", "bj"},
                                                         {"", "[ij][ab]", "[ab][ij]"},
                                                         {"(abc)(ij)", "(ab)(de)", "(dec)(ij)"},
                                                         {"(abcd)", "(ab)i", "(cd)i"}};
  for (int seed = 0; seed < cases(30) && !HasFatalFailure(); ++seed) {
    const auto& [target, a, b] = products[seed % products.size()];
    DrawPacked draw(seed, 0);
    check_terms<Reals>(draw, target, {{a, b}}, draw.options());
  }
}

TEST(PackedStatements, LongGroupsAreBrokenAndMadeInAnyLayout) {
  for (int seed = 0; seed < cases(4) && !HasFatalFailure(); ++seed) {
    DrawPacked draw(seed, 0);
    const bool is_pair = seed / 2 % 2 == 0;
    const std::string letters = is_pair ? "ab" : "abc";
    const Bracketed indices(seed % 2 == 0 ? "(" + letters + ")" : "[" + letters + "]");
    const Index n = (is_pair ? 512 : 64) + draw.pick(0, 9);
    const auto make = [&](const Bracketed& own) {
      return Packed<Reals>(own, draw.packed(own, Shape(own.letters.size(), n)), seeded(seed));
    };
    Packed<Reals> packed = make(indices);
    Packed<Reals> dense = make(letters);
    Packed<Reals> product = make(letters);
    const Full<Reals> before = dense.full;
    const Deadline deadline(draw.text);
    run_any_way<double>(draw, {}, [&](const Options* with) {
      (with != nullptr ? product.indexed().with(*with) : product.indexed()) =
          packed.indexed() * dense.indexed();
    });
    product.full = *term_for<Reals>(product.full, {&packed.full, &before});
    ASSERT_TRUE(product.is_right()) << draw.text;
    packed.indexed() = dense.indexed();
    unpack(packed.tensor, dense.tensor);
    dense.full.values = term_for<Reals>(packed.full, {&before})->values;
    ASSERT_TRUE(dense.is_right()) << draw.text;
  }
}

/// target = 3 * a * b, and then += a and = a, where the target's type is narrower than the work's.
template <class Target, class Source>
void check_narrowing(int seed) {
  DrawPacked draw(seed, 0);
  const Bracketed indices(seed % 2 == 0 ? "(ab)i" : "[ab]i");
  Packed<Reals> a(indices, draw.packed(indices), seeded(seed));
  Packed<Reals> b({"ai"}, draw.packed({"ai"}), seeded(seed + 1));
  Packed<Reals> result(indices, draw.packed(indices), seeded(seed + 2));
  const Deadline deadline(draw.text);
  Tensor<Source> x(a.tensor.layout());
  Tensor<Source> y(b.tensor.layout());
  Tensor<Target> target(result.tensor.layout());
  redistribute(a.tensor, x);
  redistribute(b.tensor, y);
  target["abi"] = 3 * x["abi"] * y["ai"];
  target["abi"] += x["abi"];
  redistribute(target, result.tensor);
  result.full = *term_for<Reals>(a.full, {&a.full, &b.full});
  result.full.for_each([&](const Shape& at) { (result.full.at(at) *= 3) += a.full.at(at); });
  EXPECT_TRUE(result.is_right()) << draw.text;
  target["abi"] = x["abi"];
  redistribute(target, result.tensor);
  result.full = a.full;
  EXPECT_TRUE(result.is_right()) << draw.text;
}

TEST(PackedStatements, TargetsOfANarrowerTypeWorkInAnyLayout) {
  const std::array checks{check_narrowing<float, double>, check_narrowing<Half, Half>,
                          check_narrowing<std::int16_t, std::int64_t>};
  for (int seed = 0; seed < cases(24); ++seed) checks[seed % 3](seed);
}

/// The product in which A and B keep s and t indices and share v, each in one group with this sign.
std::array<std::string, 3> preserved_product(int s, int t, int v, int signs) {
  const std::string letters = "abcdef";
  const std::array groups{letters.substr(0, s + t), letters.substr(0, s) + letters.substr(s + t, v),
                          letters.substr(s, t + v)};
  std::array<std::string, 3> result;
  for (int operand = 0; operand < 3; ++operand) {
    const std::string brackets = (signs >> operand & 1) != 0 ? "[]" : "()";
    if (!groups[operand].empty()) result[operand] = brackets[0] + groups[operand] + brackets[1];
  }
  return result;
}

TEST(SymmetryPreserving, EveryFormAndSignEqualsTheDefinition) {
  int seed = 0;
  for (int form = 0; form < 4 * 4 * 4; ++form) {
    const auto [s, t, v] = std::array{form % 4, form / 4 % 4, form / 16};
    if (s + t + v > 5 || s + t == 0 || s + v == 0 || t + v == 0) continue;
    for (const int signs : {0, 3, 5, 6, 7}) {
      if (++seed % world_size() != 0) continue;
      auto [target, a, b] = preserved_product(s, t, v, signs);
      DrawPacked draw(seed, 0);
      Options options = draw.options();
      options.symmetry_preserving = true;
      if (seed % 3 == 0 && s + t + v < 5) {
        check_terms<Reals>(draw, "i" + target, {{a + "ij", "j" + b}}, options);
      } else {
        check_terms<Matrices>(draw, target, {{a, b}}, options);
      }
      if (HasFatalFailure()) return;
    }
  }
}

/// A polynomial's degree in the operands, by which their products are told from scalings.
struct Degree {
  int value;
};

/// On all ranks, over n^w.
double multiplications(int s, int t, int v, Index n, bool preserves) {
  static std::int64_t count = 0;
  const Semiring<Degree> counting(
      {0}, [](Degree a, Degree b) { return Degree{std::max(a.value, b.value)}; }, {0},
      [](Degree a, Degree b) {
        count += a.value > 0 && b.value > 0 ? 1 : 0;
        return Degree{a.value + b.value};
      },
      {0});
  const Grid grid(MPI_COMM_WORLD);
  std::vector<Bracketed> indices;
  std::vector<Tensor<Degree>> tensors;
  for (const std::string& text : preserved_product(s, t, v, 0)) {
    const Shape shape(indices.emplace_back(text).letters.size(), n);
    Tensor<Degree>& tensor = tensors.emplace_back(Layout::packed(grid, shape, text), counting);
    std::fill_n(tensor.data(), tensor.local_size(), Degree{1});
  }
  count = 0;
  // At this price no rank repeats another's work.
  const Options options{.seconds_per_flop = 1, .symmetry_preserving = preserves};
  tensors[0][indices[0].letters].with(options) =
      tensors[1][indices[1].letters] * tensors[2][indices[2].letters];
  MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  return static_cast<double>(count) / std::pow(n, s + t + v);
}

TEST(SymmetryPreserving, MultiplicationsTendToTheTableOfTheSlides) {
  if (world_size() > 2) GTEST_SKIP();
  struct Row {
    int s, t, v;
    Index n;
    double usual, preserving;
  };
  for (const auto& [s, t, v, n, usual, preserving] :
       {Row{1, 0, 1, 200, 1, 1. / 2}, Row{1, 1, 0, 200, 1, 1. / 2}, Row{1, 1, 1, 60, 1, 1. / 6},
        Row{2, 2, 0, 40, 1. / 4, 1. / 24}, Row{1, 1, 2, 40, 1. / 2, 1. / 24}}) {
    const Deadline deadline("counting");
    SCOPED_TRACE(::testing::Message() << s << t << v);
    EXPECT_NEAR(multiplications(s, t, v, n, false) / usual, 1, 0.1);
    // The excess is of lower order, so it halves as n doubles.
    const double excess = multiplications(s, t, v, n, true) / preserving - 1;
    EXPECT_GT(excess, 0);
    EXPECT_NEAR(multiplications(s, t, v, n / 2, true) / preserving - 1, 2 * excess, 0.3 * excess);
  }
}

class PackedLanguage : public ::testing::Test {
 protected:
  Packed<Reals> make(const Bracketed& indices) {
    Shape shape;
    for (const char letter : indices.letters) shape.push_back(letter < 'i' ? 7 : 4);
    return {indices, draw.packed(indices, shape), values};
  }

  /// The same tensor under other letters.
  static Full<Reals> as(const Packed<Reals>& tensor, const Bracketed& indices) {
    Full<Reals> result = tensor.full;
    result.indices = indices;
    return result;
  }

  Deadline deadline{"packed statements"};
  DrawPacked draw{1, 0};
  Pick values = seeded(1);
};

TEST_F(PackedLanguage, FunctionsAndQuotientsAreEvaluatedAtTheStoredElements) {
  auto z = make({"[ab](ij)"});
  auto t = make({"[ab](ij)"});
  auto gap = make({"ai"});
  z.tensor["abij"] = t.tensor["abij"] / (10 + gap.tensor["ai"] + gap.tensor["bj"]);
  z.tensor["abij"] += elementwise([](double x) { return x * x + 1; }, t.tensor["baij"]);
  z.tensor["abij"].transform([](double& x, double y) { x -= y; }, gap.tensor["bi"]);
  z.full.for_each([&](const Shape& x) {
    const double value = t.full.at(x);
    z.full.at(x) = value / (10 + gap.full.at({x[0], x[2]}) + gap.full.at({x[1], x[3]})) +
                   (value * value + 1) - gap.full.at({x[1], x[2]});
  });
  EXPECT_TRUE(z.is_right());

  auto dense = make({"ab"});
  dense.tensor["ab"] = elementwise([](double x) { return x + 1; }, t.tensor["abij"]);
  std::fill(dense.full.values.begin(), dense.full.values.end(), 0);
  t.full.for_each([&](const Shape& x) { dense.full.at({x[0], x[1]}) += t.full.at(x) + 1; });
  EXPECT_TRUE(dense.is_right());
  EXPECT_EQ(reduce(t.tensor["abij"], Monoid<double>::named("min")), -3);
}

TEST_F(PackedLanguage, ACopyRefoldsFromAndToTheCallersStridedMemory) {
  auto odd = make({"[ab]i"});
  auto dense = make({"iab"});
  const Layout& layout = dense.tensor.layout();
  const Shape local = layout.local_shape();
  // Row-major with a gap after each element, and backwards.
  std::vector<double> memory(2 * layout.local_size() + 1, 99);
  auto borrowed = Tensor<double>::borrow(
      layout, {&memory.back(), {-2 * local[1] * local[2], -2 * local[2], -2}});
  borrowed["iab"] = odd.indexed();
  odd.indexed() = borrowed["iab"];
  redistribute(borrowed, dense.tensor);
  dense.full = *term_for<Reals>(dense.full, {&odd.full});
  for (double& value : odd.full.values) value *= 2;
  EXPECT_TRUE(dense.is_right());
  EXPECT_TRUE(odd.is_right());
  EXPECT_EQ(std::count(memory.begin(), memory.end(), 99), layout.local_size() + 1);
}

TEST_F(PackedLanguage, ATargetMayBeReadBeAConstantOrBeADiagonal) {
  auto s = make({"(ab)"});
  const Full<Reals> left = as(s, {"(ac)"});
  const Full<Reals> right = as(s, {"(cb)"});
  s.tensor["ab"] = s.tensor["ac"] * s.tensor["cb"];
  s.tensor["ab"] += 2;
  s.tensor["aa"] += 5;
  s.full = *term_for<Reals>(s.full, {&left, &right});
  s.full.for_each([&](const Shape& x) { s.full.at(x) += x[0] == x[1] ? 7 : 2; });
  EXPECT_TRUE(s.is_right());

  auto odd = make({"[ab]"});
  EXPECT_TRUE(mentions(error_of([&] { odd.tensor["ab"] = 1; }), "opposite symmetry"));
  EXPECT_TRUE(mentions(error_of([&] { odd.tensor["aa"] = 1; }), "cannot be a target"));
  auto dense = make({"ab"});
  EXPECT_TRUE(mentions(error_of([&] {
                         odd.tensor["ab"] =
                             s.tensor["ab"] * (odd.tensor["ab"] + dense.tensor["ab"]);
                       }),
                       "differ in their symmetry"));
  EXPECT_TRUE(odd.is_right());
  odd.tensor["ab"] = 0;
  EXPECT_EQ(norm(odd.indexed()), 0);
}

TEST_F(PackedLanguage, AProgramHasPackedTemporariesAndShowsItsExchangesAndRealFlops) {
  auto z = make({"[ab][ij]"});
  auto t = make({"[ab][ij]"});
  auto f = make({"ae"});
  auto v = make({"[ab][ef]"});
  const Program<double> program(draw.grid(), [&] {
    const auto x = Temporary<double>::packed("[ab][ij]", "X");
    x["abij"] = f.tensor["ae"] * t.tensor["ebij"];
    z.tensor["abij"] = v.tensor["abef"] * x["efij"];
  });
  const Full<Reals> broken = as(t, {"[eb][ij]"});
  Full<Reals> x = *term_for<Reals>(z.full, {&f.full, &broken});
  x.indices = {"[ef][ij]"};
  z.full = *term_for<Reals>(z.full, {&v.full, &x});
  for (int run = 0; run < 2; ++run) {
    program();
    EXPECT_TRUE(z.is_right());
  }
  EXPECT_TRUE(mentions(program.describe(), "abij - baij"));
  EXPECT_EQ(program.flops(), 2 * (7 * 7 * 7 * 6 + 21 * 21 * 6));
}

TEST_F(PackedLanguage, ABrokenGroupNeverNeedsTheFullTensor) {
  const Grid grid(MPI_COMM_WORLD);
  Tensor<double> z(Layout::packed(grid, {24, 24, 24, 9, 9, 9}, "[abc][ijk]"));
  const Tensor<double> t(Layout::packed(grid, {24, 24, 9, 9}, "[ab][ij]"));
  const Tensor<double> w(Layout::packed(grid, {24, 24, 24, 9}, "[bc]ek"));
  const Index least =
      least_memory([&] { z["abcijk"].with({.memory_limit = 0}) = w["bcek"] * t["aeij"]; });
  const Index packed_bytes = Index{8} * (2024 * 84 + 276 * 36 + 276 * 24 * 9) / world_size();
  EXPECT_GE(least, packed_bytes);
  EXPECT_LT(least, 1.3 * static_cast<double>(packed_bytes));
}

}  // namespace
}  // namespace redist::testing
