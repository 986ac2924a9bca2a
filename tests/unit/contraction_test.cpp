// What the compiler of contractions derives, without running it.
#include <numeric>

#include "ccsd_model.hpp"
#include "contract/language/lowering.hpp"
#include "contract/language/ordering.hpp"
#include "contract/language/subscripts.hpp"
#include "support/expect_error.hpp"
#include "support/generators.hpp"

namespace redist::testing {
namespace {

using namespace detail;

/// Statements on tensors that have no memory.
class Sketch {
 public:
  explicit Sketch(const std::string& mesh, const Options& options = {})
      : lowering_({parse_mesh(mesh), {}, options}) {}

  void declare(const std::string& name, const Shape& shape, const std::string& distribution,
               Role role = Role::given) {
    variables_[name] = std::make_shared<Variable>(
        Variable{{name, shape, element_of<double>(), role,
                  parse_distribution(distribution, lowering_.statements().mesh),
                  Storage::contiguous(count_of(shape))}});
  }

  /// "Cij", "Aik", "Bkj". A name that is not declared is a temporary.
  void add(const std::string& target, const std::vector<std::string>& operands,
           bool accumulates = false) {
    Tree product = make_constant(element_of<double>(), element_of<double>(), Scalar::of(1.0));
    for (const std::string& operand : operands) product = make_product(product, leaf(operand));
    lowering_.add(*leaf(target), accumulates ? Assignment::adds : Assignment::replaces, *product);
  }

  Compiled compiled(bool together = true) const {
    return compile(lowering_.statements(), together);
  }
  std::string text() const { return describe(compiled()); }

 private:
  Tree leaf(const std::string& mention) {
    std::shared_ptr<Variable>& variable = variables_[mention.substr(0, 1)];
    if (!variable)
      variable =
          std::make_shared<Variable>(Variable{{mention.substr(0, 1), {}, element_of<double>()}});
    return make_leaf(variable, mention.substr(1));
  }

  Lowering lowering_;
  std::map<std::string, std::shared_ptr<Variable>> variables_;
};

std::string chapter_3(Variant variant) {
  Sketch sketch("2x2x2x2", {.variant = variant});
  for (const char* name : {"A", "B", "C"})
    sketch.declare(name, {16, 16, 16, 16}, "[(0),(1),(2),(3)]");
  sketch.add("Cabhi", {"Aagik", "Bbghk"}, true);
  return sketch.text();
}

Sketch matrix_product(const std::string& mesh, const std::string& distribution, Index m, Index n,
                      Index k, const Options& options = {}) {
  Sketch sketch(mesh, options);
  sketch.declare("A", {m, k}, distribution);
  sketch.declare("B", {k, n}, distribution);
  sketch.declare("C", {m, n}, distribution);
  sketch.add("Cij", {"Aik", "Bkj"});
  return sketch;
}

TEST(Derivation, StationaryCIsEquation3_17) {
  const std::string text = chapter_3(Variant::stationary_c);
  EXPECT_TRUE(mentions(text, "A^agik[(0),(),(3),()] <- A^agik[(0),(1),(2),(3)]"));
  EXPECT_TRUE(mentions(text, "B^bghk[(1),(),(2),()] <- B^bghk[(0),(1),(2),(3)]"));
  EXPECT_TRUE(mentions(
      text, "C^abhi[(0),(1),(2),(3)] += sum_gk A^agik[(0),(),(3),()] B^bghk[(1),(),(2),()]"));
}

TEST(Derivation, StationaryAIsSection3_3) {
  const std::string text = chapter_3(Variant::stationary_a);
  EXPECT_TRUE(mentions(text, "B^bghk[(),(1),(),(3)] <- B^bghk[(0),(1),(2),(3)]"));
  EXPECT_TRUE(mentions(
      text,
      "T^abhigk[(0),(),(),(2),(1),(3)] = sum_gk A^agik[(0),(1),(2),(3)] B^bghk[(),(1),(),(3)]"));
  EXPECT_TRUE(mentions(text, "C~^abhi[(0),(1),(3),(2)] = sum_gk T^abhigk[(0),(),(),(2),(1),(3)]"));
  EXPECT_TRUE(mentions(text, "C^abhi[(0),(1),(2),(3)] += C~^abhi[(0),(1),(3),(2)]"));
}

TEST(Derivation, TheLargestTensorStays) {
  EXPECT_EQ(matrix_product("4x4", "[(0),(1)]", 8000, 8000, 100).compiled().steps[0].variant,
            "stationary C");
  EXPECT_EQ(matrix_product("4x4", "[(0),(1)]", 8000, 100, 8000).compiled().steps[0].variant,
            "stationary A");
  EXPECT_EQ(matrix_product("4x4", "[(0),(1)]", 100, 8000, 8000).compiled().steps[0].variant,
            "stationary B");
}

TEST(Derivation, ManyProcessesShareOutTheSumToo) {
  const auto volume = [](Variant variant) {
    return matrix_product("16x16x16", "[(0,2),(1)]", 8192, 8192, 8192, {.variant = variant})
        .compiled()
        .communication()
        .volume;
  };
  // In 3D each of the three matrices costs a rank about (8192 / 16)² elements.
  EXPECT_LE(volume(Variant::replicated_3d), 3.2 * 512 * 512 * 8);
  EXPECT_LE(volume(Variant::automatic), volume(Variant::replicated_3d));
  EXPECT_GT(volume(Variant::stationary_c), 4 * volume(Variant::automatic));
}

TEST(Blocking, KeepsTheWorkspaceBelowTheOperandsOrWithinTheLimit) {
  const Compiled usual = matrix_product("8x8", "[(0),(1)]", 16000, 16000, 16000).compiled();
  EXPECT_LT(usual.peak_bytes(), 2 * usual.given_bytes);
  const auto with_limit = [](Index limit) {
    return matrix_product("8x8", "[(0),(1)]", 16000, 16000, 16000, {.memory_limit = limit})
        .compiled();
  };
  EXPECT_LE(with_limit(usual.given_bytes + 1'000'000).peak_bytes(), usual.given_bytes + 1'000'000);
  const std::string refusal = error_of([&] { with_limit(usual.given_bytes); });
  const Index least = std::stoll(refusal.substr(refusal.find("need ") + 5));
  EXPECT_LE(with_limit(least).peak_bytes(), least);
  EXPECT_TRUE(mentions(error_of([&] { with_limit(least - 1); }), "need " + std::to_string(least)));
}

TEST(LocalProduct, CopiesOnlyWhatGemmCannotTake) {
  const auto buffers = [](const std::string& a) {
    Sketch sketch("1");
    for (const char* name : {"A", "B", "C"})
      sketch.declare(name, {30, 30, 30, 30}, "[(),(),(),()]");
    sketch.add("Cabij", {a, "Befij"});
    const Compiled compiled = sketch.compiled();
    return std::count_if(compiled.steps[0].working.begin(), compiled.steps[0].working.end(),
                         [](const Working& working) { return working.buffered; });
  };
  EXPECT_EQ(buffers("Aabef"), 0);
  EXPECT_EQ(buffers("Aefab"), 0);
  EXPECT_EQ(buffers("Aaebf"), 1);
}

Sketch two_products_with_one_operand(Role role, bool changes_it) {
  Sketch sketch("4x4", {.variant = Variant::stationary_c});
  sketch.declare("A", {800, 80}, "[(0),(1)]", role);
  sketch.declare("B", {80, 800}, "[(),(1)]");
  for (const char* name : {"C", "D"}) sketch.declare(name, {800, 800}, "[(0),(1)]");
  sketch.add("Cij", {"Aik", "Bkj"});
  if (changes_it) sketch.add("Aik", {}, true);
  sketch.add("Dij", {"Aik", "Bkj"});
  return sketch;
}

TEST(Programs, MoveAnOperandOnceWhileItIsUnchangedAndAConstantOnlyInTheFirstRun) {
  constexpr double kAllgather = 200 * 80 * 0.75 * 8;
  EXPECT_EQ(
      two_products_with_one_operand(Role::given, false).compiled(false).communication().volume,
      2 * kAllgather);
  EXPECT_EQ(two_products_with_one_operand(Role::given, false).compiled().communication().volume,
            kAllgather);
  EXPECT_EQ(two_products_with_one_operand(Role::given, true).compiled().communication().volume,
            2 * kAllgather);
  EXPECT_EQ(two_products_with_one_operand(Role::constant, false).compiled().communication().volume,
            0);
}

TEST(Programs, TurnAReduceScatterAndAnAllgatherIntoAnAllreduce) {
  for (const bool is_temporary : {true, false}) {
    Sketch sketch("16");
    sketch.declare("A", {64, 160000}, "[(),(0)]");
    if (!is_temporary) sketch.declare("S", {64, 64}, "[(0),()]");
    for (const char* name : {"C", "D"}) sketch.declare(name, {64, 160000}, "[(),(0)]");
    sketch.add("Sij", {"Aik", "Ajk"});
    sketch.add("Cik", {"Sij", "Ajk"});
    const std::string text = sketch.text();
    EXPECT_TRUE(mentions(text, "allreduce over (0)"));
    EXPECT_EQ(text.find("allgather"), std::string::npos) << text;
  }
}

TEST(Programs, ReuseTheMemoryOfTemporariesThatAreDone) {
  Sketch sketch("1");
  sketch.declare("A", {1000, 1000}, "[(),()]");
  std::string last = "Aij";
  for (const std::string next : {"Pij", "Qij", "Rij", "Sij", "Uij"})
    sketch.add(next, {std::exchange(last, next), "Aij"});
  EXPECT_EQ(sketch.compiled().arena_bytes, 2 * 8'000'000);
}

TEST(Programs, SaveThreeTenthsOfTheVolumeOfACcsdIteration) {
  const auto volume = [](bool together) {
    return bench::compile_ccsd(Mesh({4, 4, 4, 4}), 50, 500, together).communication().volume;
  };
  EXPECT_LT(volume(true), 0.7 * volume(false));
}

TEST(Programs, CcsdtOfTenWaterMoleculesSpreadsOver4096Ranks) {
  const SectorProgram program = bench::compile_ccsdt(Mesh({8, 8, 8, 8}), 50, 190, 1);
  // Three sets of triples amplitudes, of each of two spin cases twice.
  const double triples = 2.0 * (1125180.0 * 19600 + 17955.0 * 190 * 1225 * 50) * sizeof(double);
  EXPECT_NEAR(static_cast<double>(program.given_bytes) / (3 * triples / 4096), 1, 0.02);
  EXPECT_LT(program.peak_bytes(), 3 * program.given_bytes);
}

/// By trying every sequence of pairs.
double fewest_points(const std::vector<std::string>& operands, const std::string& result,
                     const std::map<char, Index>& extents,
                     const std::vector<std::pair<int, int>>* only = nullptr, std::size_t done = 0) {
  double least = 1e300;
  for (int a = 0; a < count_of(operands); ++a) {
    for (int b = 0; b < count_of(operands); ++b) {
      if (a == b || operands[a] == "-" || operands[b] == "-" ||
          (only != nullptr && (*only)[done] != std::pair(a, b)))
        continue;
      std::vector<std::string> rest = operands;
      rest[a] = rest[b] = "-";
      double points = 1;
      for (const char index : joined(operands[a], operands[b]))
        points *= static_cast<double>(extents.at(index));
      rest.push_back(common(joined(operands[a], operands[b]),
                            std::accumulate(rest.begin(), rest.end(), result)));
      const bool last = std::count(rest.begin(), rest.end(), "-") + 1 == count_of(rest);
      least = std::min(least,
                       points + (last ? 0 : fewest_points(rest, result, extents, only, done + 1)));
    }
  }
  return least;
}

TEST(Ordering, HasTheFewestFlopsOfAllOrders) {
  for (int seed = 0; seed < 100; ++seed) {
    const Pick pick = seeded(seed);
    std::vector<std::string> tensors(pick(4, 6));
    std::map<char, Index> extents;
    for (char index = 'a'; index < 'h'; ++index) {
      extents[index] = pick(1, 30);
      const std::vector<int> order = any_permutation(pick, count_of(tensors));
      for (int count = pick(2, 3); count > 0; --count) tensors[order[count]] += index;
    }
    const std::vector<std::string> operands(tensors.begin() + 1, tensors.end());
    const std::vector<std::pair<int, int>> pairs = order_products(operands, tensors[0], extents);
    EXPECT_EQ(fewest_points(operands, tensors[0], extents, &pairs),
              fewest_points(operands, tensors[0], extents))
        << seed;
  }
}

TEST(Subscripts, NameWhatIsWrong) {
  const auto error = [](const char* text, const std::vector<int>& orders) {
    return error_of([&] { parse_subscripts(text, orders); });
  };
  EXPECT_TRUE(mentions(error("ij,jk->ik", {2}), "for 2 operands, but 1 is given"));
  EXPECT_TRUE(
      mentions(error("ij,jk->ik", {2, 3}), "operand 2 has 3 modes, but its subscripts name 2"));
  EXPECT_TRUE(mentions(error("ij->ix", {2}), "'x' is in no operand"));
  EXPECT_TRUE(mentions(error("ij->ii", {2}), "repeats index 'i'"));
  EXPECT_TRUE(mentions(error("i1->i", {2}), "Subscripts are letters"));
  EXPECT_TRUE(mentions(error("...j->j", {2}), "the result has no '...'"));
}

}  // namespace
}  // namespace redist::testing
