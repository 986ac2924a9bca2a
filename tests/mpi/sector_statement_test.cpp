// Statements and programs on tensors in sectors, against literal loops on the full ones.
#include <complex>

#include "mpi/sectors.hpp"

namespace redist::testing {
namespace {

/// Factors with random signs and charges, and a target that has their product's if one can.
struct DrawnTerm {
  DrawnTerm(DrawSectors& draw, const std::string& letters) {
    std::map<char, int> weights;
    Shape charge = draw.no_charge();
    for (int count = std::array{2, 2, 2, 1, 3}[draw.pick(0, 4)]; count > 0; --count) {
      const std::string own = draw.some_of(letters, 1, 4, true);
      const bool is_dense = !factors.empty() && draw.pick(0, 5) == 0;
      std::string signs;
      for (const char letter : own) {
        const bool cancels = weights[letter] != 0 && draw.pick(0, 9) > 0;
        const int usual = letter < 'i' ? 1 : -1;
        const int sign = is_dense ? 0
                                  : (cancels ? -weights[letter] / std::abs(weights[letter])
                                             : (draw.pick(0, 4) > 0 ? usual : -usual));
        signs += "-0+"[sign + 1];
        weights[letter] += sign;
      }
      const Shape total = is_dense || draw.pick(0, 2) > 0 ? draw.no_charge() : draw.any_charge();
      for (std::size_t component = 0; component < total.size(); ++component)
        charge[component] += total[component];
      factors.push_back(draw.declare(own, signs, total));
    }
    const bool is_dense = draw.pick(0, 4) == 0;
    std::string kept;
    std::string signs;
    for (const char letter : draw.some_of(letters, count_of(letters), count_of(letters), false)) {
      const int weight = is_dense ? 0 : weights[letter];
      const bool is_kept = weight != 0 ? draw.pick(0, 19) > 0 : draw.pick(0, 3) == 0;
      is_conserved &= std::abs(weight) <= (is_kept ? 1 : 0);
      if (!is_kept) continue;
      kept += letter;
      signs += "-0+"[std::clamp(weight, -1, 1) + 1];
    }
    if (draw.pick(0, 9) == 0) {
      charge = draw.any_charge();
      is_conserved = false;
    }
    target = draw.declare(kept, signs, charge);
  }

  std::vector<Declared> factors;
  Declared target{std::string(), {}};
  /// Otherwise the statement may be refused.
  bool is_conserved = true;
};

/// Counts the statements that ran, and those that were refused for their charges.
template <class Ring>
void check_any_product(int seed, bool is_large, std::array<int, 2>& counts) {
  using T = typename Ring::T;
  DrawSectors draw(
      seed, requires { Ring::negate(Ring::zero()); }, is_large ? 24 : 2);
  const DrawnTerm term(draw, draw.some_of("abcdijk", is_large ? 2 : 3, is_large ? 3 : 6, false));
  const auto is_huge = [&](const Declared& one) {
    return is_large && one.indices.letters.size() > 3;
  };
  if (std::any_of(term.factors.begin(), term.factors.end(), is_huge)) return;
  Packed<Ring> target = draw.filled<Ring>(term.target);
  std::deque<Packed<Ring>> factors;
  std::vector<const Full<Ring>*> fulls;
  std::optional<Expression<T>> product;
  for (const Declared& declared : term.factors) {
    fulls.push_back(&factors.emplace_back(draw.filled<Ring>(declared)).full);
    const Expression<T> mention = factors.back().indexed();
    product = product ? *product * mention : mention;
  }
  const bool adds = draw.pick(0, 1) == 0;
  const std::string error = error_of([&] {
    run_any_way<T>(draw, draw.options(), [&](const Options* with) {
      const Indexed<T> left = with != nullptr ? target.indexed().with(*with) : target.indexed();
      adds ? left += * product : left = *product;
    });
  });
  const auto value = term_for(target.full, fulls);
  if (mentions(error, "cannot have the charge")) {
    ASSERT_FALSE(term.is_conserved) << draw.text << "\n" << error;
    ++counts[1];
  } else {
    ASSERT_TRUE(mentions(error, value ? "nothing was thrown" : "opposite symmetry")) << draw.text;
    for (std::size_t number = 0; value && number < value->values.size(); ++number) {
      T& element = target.full.values[number];
      element = adds ? Ring::add(element, value->values[number]) : value->values[number];
    }
    ++counts[0];
  }
  ASSERT_TRUE(is_whole(target, term.target)) << draw.text;
  for (const Packed<Ring>& factor : factors) ASSERT_TRUE(factor.is_right()) << draw.text;
}

void check_products(int count, bool is_large) {
  const std::array checks{check_any_product<Reals>, check_any_product<Matrices>,
                          check_any_product<Reals>, check_any_product<Paths>,
                          check_any_product<Reals>};
  std::array<int, 2> counts{};
  for (int seed = 0; seed < count && !::testing::Test::HasFatalFailure(); ++seed)
    checks[seed % checks.size()](seed, is_large, counts);
  EXPECT_GT(counts[0], counts[1]);
}

TEST(SectorStatements, RandomOnesEqualTheDefinition) { check_products(cases(300), false); }

TEST(SectorStatements, LargeOnesEqualTheDefinition) { check_products(cases(60), true); }

/// Spin orbitals and the like: a to d count up, and i to k down, unless they are summed.
class Amplitudes {
 public:
  explicit Amplitudes(int seed, int longest = 2) : draw(seed, true, longest) {}

  Packed<Reals> make(const std::string& indices, const std::string& signs) {
    return draw.filled<Reals>(
        {indices, draw.sectors(Bracketed(indices).letters, signs, draw.no_charge())});
  }

  DrawSectors draw;
};

/// The tensor under other letters.
Full<Reals> as(const Full<Reals>& full, const std::string& indices) {
  Full<Reals> result = full;
  result.indices = indices;
  return result;
}

void add_term(Full<Reals>& sum, double factor, const std::vector<Full<Reals>>& factors) {
  std::vector<const Full<Reals>*> pointers;
  pointers.reserve(factors.size());
  for (const Full<Reals>& one : factors) pointers.push_back(&one);
  const Full<Reals> term = term_for(sum, pointers).value();
  for (std::size_t number = 0; number < sum.values.size(); ++number)
    sum.values[number] += factor * term.values[number];
}

TEST(SectorStatements, ProgramsShareCopiesOnlyWhileTheyAreCurrent) {
  for (int seed = 0; seed < cases(16); ++seed) {
    Amplitudes of(seed, 3);
    Packed<Reals> doubles = of.make("[ab][ij]", "++--");
    Packed<Reals> singles = of.make("ai", "+-");
    Packed<Reals> fock = of.make("ac", "+-");
    Packed<Reals> sum = of.make("[ab][ij]", "++--");
    Packed<Reals> dense = of.make("ab", "00");
    Packed<Reals> square = of.make("ac", "00");
    Options options = of.draw.options();
    const auto program = [&] {
      return Program<double>(
          of.draw.grid(),
          [&] {
            // Before any tensor in sectors.
            square.tensor["ac"] = dense.tensor["ab"] * dense.tensor["bc"] + dense.tensor["aa"];
            const auto tau = Temporary<double>::packed("[ab][ij]");
            tau["abij"] = singles.tensor["ai"] * singles.tensor["bj"];
            tau["abij"] += doubles.tensor["abij"];
            sum.tensor["abij"] += fock.tensor["ac"] * tau["cbij"];
            sum.tensor["abij"] -= fock.tensor["ac"] * doubles.tensor["cbij"];
            doubles.tensor["abij"] = fock.tensor["ac"] * sum.tensor["cbij"];
            sum.tensor["abij"] += fock.tensor["ac"] * doubles.tensor["cbij"];
            sum.tensor["abij"] = fock.tensor["ac"] * sum.tensor["cbij"] + doubles.tensor["abij"];
          },
          {&fock.tensor}, options);
    };
    const Deadline deadline(of.draw.text);
    if (seed % 2 == 1) {
      options.memory_limit = 0;
      options.memory_limit = least_memory(program) * (4 + seed % 3) / 4;
    }
    const Program<double> step = program();
    for (int run = 0; run < 2; ++run) {
      step();
      std::fill(square.full.values.begin(), square.full.values.end(), 0);
      add_term(square.full, 1, {dense.full, as(dense.full, "bc")});
      add_term(square.full, 1, {as(dense.full, "aa")});
      Full<Reals> tau = doubles.full;
      add_term(tau, 1, {singles.full, as(singles.full, "bj")});
      add_term(sum.full, 1, {fock.full, as(tau, "[cb][ij]")});
      add_term(sum.full, -1, {fock.full, as(doubles.full, "[cb][ij]")});
      doubles.full =
          term_for<Reals>(doubles.full, {&fock.full, &(tau = as(sum.full, "[cb][ij]"))}).value();
      add_term(sum.full, 1, {fock.full, as(doubles.full, "[cb][ij]")});
      tau = as(sum.full, "[cb][ij]");
      sum.full = doubles.full;
      add_term(sum.full, 1, {fock.full, tau});
      ASSERT_TRUE(square.is_right() && doubles.is_right() && sum.is_right()) << of.draw.text;
    }
  }
}

TEST(SectorStatements, FunctionsAreTakenAtTheStoredElementsAndSumsOverAll) {
  for (int seed = 0; seed < cases(12); ++seed) {
    Amplitudes of(seed, 3);
    Packed<Reals> doubles = of.make("[ab][ij]", "++--");
    Packed<Reals> result = of.make("[ab][ij]", "++--");
    Packed<Reals> upper = of.make("a", "0");
    Packed<Reals> fock = of.make("ab", "+-");
    const Deadline deadline(of.draw.text);
    const auto& [t, e] = std::tie(doubles.tensor, upper.tensor);
    result.tensor["abij"] = t["abij"] / (e["a"] + e["b"] + 8);
    result.tensor["abij"].transform([](double& x, double y) { x = 2 * x + y; }, t["abij"]);
    double squares = 0;
    double largest = -INFINITY;
    doubles.full.for_each([&](const Shape& index) {
      const double value = doubles.full.at(index);
      result.full.at(index) =
          2 * (value / (upper.full.at({index[0]}) + upper.full.at({index[1]}) + 8)) + value;
      squares += value * value;
      largest = std::max(largest, -value * value);
    });
    ASSERT_TRUE(result.is_right()) << of.draw.text;
    EXPECT_EQ(dot(t["abij"], t["abij"]), squares);
    EXPECT_DOUBLE_EQ(norm(t["abij"]), std::sqrt(squares));
    const auto points = static_cast<double>(doubles.full.values.size());
    EXPECT_EQ(reduce(elementwise([](double x) { return x * x + 1; }, t["abij"])), squares + points);
    EXPECT_EQ(reduce(elementwise([](double x) { return -x * x; }, t["abij"]),
                     Monoid<double>::named("max")),
              largest);

    fock.tensor["aa"] = 2 * e["a"];
    fock.tensor["aa"] += 1;
    for (Index a = 0; a < fock.full.shape[0]; ++a)
      fock.full.at({a, a}) = 2 * upper.full.at({a}) + 1;
    ASSERT_TRUE(fock.is_right()) << of.draw.text;
    fock.tensor["ab"] = elementwise([](double x) { return -1 - x * x; }, fock.tensor["ab"]);
    // The zeros outside the blocks count, if there are any.
    Index stored = fock.tensor.local_size();
    MPI_Allreduce(MPI_IN_PLACE, &stored, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    EXPECT_EQ(reduce(fock.tensor["ab"], Monoid<double>::named("max")) == 0,
              stored < std::ssize(fock.full.values));
  }
}

TEST(SectorStatements, TypesMixAndMemoryMayBeBorrowed) {
  using Complex = std::complex<double>;
  for (int seed = 0; seed < cases(10); ++seed) {
    Amplitudes of(seed, 12);
    Packed<Reals> real = of.make("ab", "+-");
    Packed<Reals> result = of.make("ac", "+-");
    Packed<Reals> dense = of.make("ac", "00");
    const Layout& layout = real.tensor.layout();
    const Deadline deadline(of.draw.text);
    std::vector<float> mine(2 * layout.local_size(), NAN);
    Tensor<float> narrow = Tensor<float>::borrow(layout, {mine.data(), {2}});
    const Shape extents = dense.tensor.layout().local_shape();
    std::vector<double> rows(dense.tensor.local_size(), NAN);
    Tensor<double> by_rows =
        Tensor<double>::borrow(dense.tensor.layout(), {rows.data(), {extents[1], 1}});
    Tensor<Complex> turned(layout);
    turned["ab"] = Complex(0, 1) * real.tensor["ab"];
    turned["ac"] = conj(turned["ba"]) * turned["bc"];
    narrow["ac"] = Function([](Complex z) { return z.real(); })(turned["ac"]);
    narrow["ac"] += real.tensor["ba"] * real.tensor["bc"];
    result.tensor["ac"] = narrow["ab"] * real.tensor["bc"];
    by_rows["ac"] = narrow["ab"] * real.tensor["bc"];
    redistribute(by_rows, dense.tensor);
    std::fill(result.full.values.begin(), result.full.values.end(), 0);
    Full<Reals> square = as(result.full, "ab");
    add_term(square, 2, {as(real.full, "ca"), as(real.full, "cb")});
    add_term(result.full, 1, {square, as(real.full, "bc")});
    dense.full = result.full;
    ASSERT_TRUE(result.is_right() && dense.is_right()) << of.draw.text;
  }
}

TEST(SectorStatements, OnlyAllowedBlocksCountAsWorkAndAllTravelInOneMessage) {
  const Grid grid(MPI_COMM_WORLD);
  std::vector<Range> ranges;
  for (Index charge = 0; charge < 500; ++charge) ranges.push_back({3, {charge}});
  Tensor<double> a(Layout::in_sectors(grid, {{ranges, ranges}, "+-", {1}}));
  Tensor<double> c(Layout::in_sectors(grid, {{ranges, ranges}, "+-", {2}}));
  std::fill_n(a.data(), a.local_size(), 1);
  const Program<double> square(grid, [&] { c["ij"] = a["ik"] * a["kj"]; });
  EXPECT_EQ(square.flops(), 498 * 2 * 27);
  EXPECT_TRUE(mentions(square.describe(), "498 blocks"));
  const int before = mpi_calls()["MPI_Isend"];
  square();
  EXPECT_LE(mpi_calls()["MPI_Isend"] - before, 3 * (world_size() - 1));
  EXPECT_EQ(reduce(c["ij"]), 498 * 27);
}

TEST(SectorStatements, IntermediatesHaveOnlyTheBlocksThatAreNeeded) {
  const Grid grid(MPI_COMM_WORLD);
  std::vector<Range> ranges;
  for (Index charge = 0; charge < 2000; ++charge) ranges.push_back({2, {charge}});
  const double stored = 4.0 * count_of(ranges);
  Tensor<double> z(Layout::in_sectors(grid, {{ranges, ranges}, "+-"}));
  Tensor<double> y(z.layout());
  Tensor<double> d({grid, {2 * std::ssize(ranges)}});
  Tensor<double> sum({grid, {}});
  std::fill_n(z.data(), z.local_size(), 8);
  d["i"] = 2;
  Program<double>(grid,
                  [&] {
                    const Temporary<double> t;
                    t["ij"] = z["ij"] / (d["i"] + d["j"]);
                    t["ij"].transform([](double& x) { x += 1; });
                    y["ij"] = t["ji"] * (d["i"] + 1 / d["j"]) +
                              elementwise([](double x) { return -x; }, d["i"] * d["j"]);
                    sum[""] = y["ij"] * (z["ij"] / (d["i"] * d["j"]));
                  },
                  {}, {.memory_limit = static_cast<Index>(256 * stored) + (1 << 20)})();
  EXPECT_EQ(*sum.data(), (3 * 2.5 - 4) * 2 * stored);
}

TEST(SectorStatements, TermsAreZeroOutsideTheirBlocksWhateverTheOtherOperand) {
  const Grid grid(MPI_COMM_WORLD);
  const std::vector<Range> spin{{2, {1}}, {3, {-1}}};
  Tensor<double> a(Layout::in_sectors(grid, {{spin, spin}, "+-"}));
  Tensor<double> dense({grid, {5, 5}});
  std::fill_n(a.data(), a.local_size(), 3);
  dense["ij"] = NAN;
  dense["ij"] = a["ij"] / a["ij"];
  EXPECT_EQ(reduce(dense["ij"]), 13);
  EXPECT_EQ(reduce(a["ij"] / a["ij"]), 13);
  const auto adds_to_temporary = [&] {
    const Temporary<double> t;
    t["ij"] = a["ij"];
    t["ij"] += elementwise([](double x) { return x + 1; }, dense["ij"]);
  };
  EXPECT_TRUE(mentions(error_of([&] { Program<double>(grid, adds_to_temporary); }),
                       "cannot have the charge"));
}

TEST(SectorStatements, MistakesNameTheIndexAndChangeNothing) {
  const Grid grid(MPI_COMM_WORLD);
  const std::vector<Range> spin{{2, {1}}, {3, {-1}}};
  const std::vector<Range> other{{3, {1}}, {2, {-1}}};
  const auto make = [&](const Sectors& sectors) {
    return Tensor<double>(Layout::in_sectors(grid, sectors));
  };
  Tensor<double> a = make({{spin, spin}, "+-"});
  Tensor<double> c = make({{spin, spin}, "+-"});
  Tensor<double> cut_otherwise = make({{other, spin}, "+-"});
  Tensor<double> raising = make({{spin, spin}, "+-", {2}});
  Tensor<double> pair = make({{spin, spin}, "++"});
  Tensor<double> dense({grid, {5, 5}});
  c["ii"] = 1;
  const auto refusal = [&](const Expression<double>& value) {
    return error_of([&] { c["ij"] = value; });
  };
  EXPECT_TRUE(mentions(refusal(a["ik"] * cut_otherwise["kj"]), "index 'k' has other ranges"));
  EXPECT_TRUE(mentions(refusal(cut_otherwise["ij"]), "index 'i' has other ranges"));
  EXPECT_TRUE(mentions(refusal(a["ij"] + raising["ij"]),
                       "indices 'ij' adds up to 2 in the term, but to 0"));
  EXPECT_TRUE(mentions(refusal(a["ik"] * pair["kj"]), "index 'j' does not count"));
  EXPECT_TRUE(mentions(refusal(a["ik"] * dense["kj"]), "sum over index 'k'"));
  EXPECT_TRUE(mentions(refusal(dense["ij"]), "index 'i' does not count"));
  EXPECT_TRUE(mentions(refusal(1), "Constants"));
  EXPECT_TRUE(mentions(error_of([&] { raising["ii"] = 1; }), "cannot have the charge"));
  EXPECT_TRUE(mentions(error_of<std::exception>([&] {
                         a["ij"] = elementwise(
                             [](double) -> double { throw std::runtime_error("mine"); }, a["ij"]);
                       }),
                       "mine"));
  EXPECT_EQ(reduce(c["ij"]), 5);
  EXPECT_EQ(dot(a["ij"], raising["ij"]), 0);
  if (world_size() == 1) return;
  const Tensor<double> cyclic(Layout::packed(grid, {5, 5}, "(ab)", "[(0),()]"));
  EXPECT_TRUE(mentions(refusal(a["ij"] * cyclic["ij"]), "cyclic layout"));
}

}  // namespace
}  // namespace redist::testing
