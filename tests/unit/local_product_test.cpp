// One rank's matrix products in each algebra, at sizes that take several blocks and part panels.
#include <gtest/gtest.h>

#include "storage/blocked_product.hpp"
#include "support/algebras.hpp"
#include "support/each_instruction_set.hpp"

namespace redist::testing {
namespace {

using namespace detail;

template <class T>
struct Entry {
  T value;
};

/// C += A B, with A and C by rows or by columns.
template <class Model, class Value>
void check_product(Index m, Index n, Index k, bool by_rows, const Value& value) {
  using T = typename Model::T;
  const auto matrix = [&](Index count) {
    std::vector<Entry<T>> entries;
    for (Index number = 0; number < count; ++number) entries.push_back({value()});
    return entries;
  };
  auto a = matrix(m * k);
  auto b = matrix(k * n);
  const auto before = matrix(m * n);
  const LocalLoops shape{true,
                         {m, {by_rows ? n : 1, by_rows ? k : 1, 0}, kRows},
                         {n, {by_rows ? 1 : m, 0, k}, kColumns},
                         {k, {0, by_rows ? 1 : m, 1}, kSummed},
                         {}};
  auto expected = before;
  for (Index i = 0; i < m; ++i) {
    for (Index j = 0; j < n; ++j) {
      T& sum = expected[i * shape.m.strides[0] + j * shape.n.strides[0]].value;
      for (Index term = 0; term < k; ++term)
        sum = Model::add(
            sum, Model::multiply(a[i * shape.m.strides[1] + term * shape.k.strides[1]].value,
                                 b[term + j * k].value));
    }
  }
  on_each_instruction_set([&](const char* name) {
    auto c = before;
    const Formula formula{Algebras::of(Model::algebra())};
    BlockedProduct(formula, shape)
        .run({Strip(c.data(), 0).first, Strip(a.data(), 0).first, Strip(b.data(), 0).first}, true);
    const auto is_same = [](const Entry<T>& x, const Entry<T>& y) {
      return x.value == y.value ||
             (x.value != x.value &&
              y.value != y.value);  // NOLINT(misc-redundant-expression): NaNs.
    };
    EXPECT_TRUE(std::equal(c.begin(), c.end(), expected.begin(), is_same))
        << formula.algebra->name << " of " << sizeof(T) << " bytes on " << name << ", " << m << "x"
        << n << "x" << k;
  });
}

template <class... Models>
void check_products() {
  const Pick pick = seeded(1);
  for (const auto& [m, n, k] :
       {std::array<Index, 3>{301, 7, 530}, {67, 71, 5}, {3, 1100, 513}, {1, 1, 1}}) {
    const bool by_rows = n != 7;
    const std::array sizes{m, n, k};
    (check_product<Models>(sizes[0], sizes[1], sizes[2], by_rows,
                           [&] { return Models::any(pick); }),
     ...);
  }
}

TEST(LocalProduct, EqualsANaiveLoopInEveryKernelAndInstructionSet) {
  check_products<Matrices, Paths, OrAnd, Wrapping<std::int8_t>, Wrapping<std::int16_t>,
                 Wrapping<std::int32_t>, Wrapping<std::uint64_t>, Tropical<float, true>,
                 Tropical<double, false>, Tropical<std::int32_t, true>,
                 Tropical<std::int64_t, false>, Tropical<std::uint16_t, true>, MaxMin<float>,
                 MaxMin<std::int64_t>, MaxTimes<double>>();
}

TEST(LocalProduct, IntegerPathsSaturate) {
  const Pick pick = seeded(2);
  const auto extreme = [&] { return pick(-2, 2) * (kTop<int> / 2) + pick(-1, 1); };
  check_product<Tropical<int, true>>(70, 20, 2, false, extreme);
  check_product<Tropical<int, false>>(70, 20, 2, false, extreme);
}

/// As numpy.minimum and numpy.add.
struct MinPlusWithNans : Tropical<float, true> {
  static T add(T a, T b) { return std::isnan(b) ? b : std::min(a, b); }
  static T multiply(T a, T b) { return a + b; }
};

TEST(LocalProduct, ANanSpreadsAndSoDoesThatOfOppositeInfinities) {
  const Pick pick = seeded(3);
  for (const float rare : {NAN, -INFINITY})
    check_product<MinPlusWithNans>(
        70, 20, 9, false, [&] { return pick(0, 200) == 0 ? rare : MinPlusWithNans::any(pick); });
}

}  // namespace
}  // namespace redist::testing
