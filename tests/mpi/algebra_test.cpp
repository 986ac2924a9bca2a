// Random statements and moves in each algebra and between types, against naive loops.
#include "mpi/draw.hpp"
#include "mpi/lent.hpp"
#include "support/algebras.hpp"

namespace redist::testing {
namespace {

/// Visits each choice of indices for these letters, with 0 for the others.
void for_each_choice(const DrawLayouts& draw, const std::string& letters, Shape point,
                     const std::function<void(const Shape&)>& visit) {
  if (letters.empty()) return visit(point);
  const int place = letters[0] - 'a';
  for (point[place] = 0; point[place] < draw.extent(letters[0]); ++point[place])
    for_each_choice(draw, letters.substr(1), point, visit);
}

/// The letters of `all`, once each, that `but` lacks.
std::string letters_of(const std::string& all, const std::string& but = "") {
  std::string result;
  for (const char letter : all) {
    if ((result + but).find(letter) == std::string::npos) result += letter;
  }
  return result;
}

/// target = or += one or two products of tensors and constants, in their order.
template <class Model>
void check_statement_in(int seed) {
  using T = typename Model::T;
  DrawLayouts draw(seed, 2 + seed % 3, seed % 2 == 0 ? 6000 : 400);
  const Pick values = seeded(seed);
  const auto any = [&] { return Model::any(values); };
  std::deque<Lent<T>> memory;
  std::deque<Tensor<T>> tensors;
  const auto make = [&](const std::string& indices) -> Lent<T>& {
    const Layout layout = draw.layout(indices);
    tensors.push_back(Tensor<T>::borrow(layout, memory.emplace_back(layout, draw.pick, any).view(),
                                        Model::algebra()));
    return memory.back();
  };
  const std::string kept = draw.indices(true);
  Lent<T>& result = make(kept);
  const bool adds = draw.pick(0, 1) == 0;
  const Shape origin(4);
  for_each_choice(draw, letters_of(kept), origin, [&](const Shape& point) {
    if (!adds) result.at(kept, point) = Model::zero();
  });

  std::optional<Expression<T>> sum;
  for (int terms = 1 + draw.pick(0, 3) / 3; terms > 0; --terms) {
    std::optional<Expression<T>> product;
    std::vector<std::function<T(const Shape&)>> factors;
    std::string letters;
    for (int count = std::array{2, 2, 2, 1, 3, 4}[draw.pick(0, 5)]; count > 0; --count) {
      const T constant = any();
      Expression<T> factor = constant;
      factors.emplace_back([constant](const Shape&) { return constant; });
      if (draw.pick(0, 5) > 0) {
        const std::string indices = draw.indices(true, count % 2);
        factors.back() = [operand = &make(indices), indices](const Shape& point) {
          return operand->at(indices, point);
        };
        factor = tensors.back()[indices];
        letters += indices;
      }
      product = product ? *product * factor : factor;
    }
    sum = sum ? *sum + *product : product;
    for_each_choice(draw, letters_of(kept + letters), origin, [&](const Shape& point) {
      T term = factors[0](point);
      for (std::size_t next = 1; next < factors.size(); ++next)
        term = Model::multiply(term, factors[next](point));
      result.at(kept, point) = Model::add(result.at(kept, point), term);
    });
  }

  Options options = draw.options();
  const Deadline deadline("seed " + std::to_string(seed) + draw.text);
  const auto run = [&] {
    adds ? tensors[0][kept].with(options) += *sum : tensors[0][kept].with(options) = *sum;
  };
  const int how = draw.pick(0, 3);
  if (how == 0) {
    options.memory_limit = 0;
    // With nothing to hold, that has been enough.
    if (*(options.memory_limit = least_memory(run)) > 0) run();
  } else if (how == 1) {
    Program<T>(
        draw.grid(), [&] { adds ? tensors[0][kept] += *sum : tensors[0][kept] = *sum; }, {},
        options)();
  } else {
    run();
  }
  for (Lent<T>& tensor : memory)
    ASSERT_TRUE(tensor.is_right()) << "seed " << seed << draw.text << ", way " << how;
}

TEST(Algebras, RandomStatementsOnBorrowedMemoryEqualANaiveLoop) {
  const std::array checks{check_statement_in<Matrices>,
                          check_statement_in<Paths>,
                          check_statement_in<Reals>,
                          check_statement_in<Wrapping<std::int64_t>>,
                          check_statement_in<Wrapping<std::uint8_t>>,
                          check_statement_in<Tropical<float, true>>,
                          check_statement_in<Tropical<std::int32_t, false>>,
                          check_statement_in<MaxMin<std::int16_t>>,
                          check_statement_in<MaxTimes<double>>,
                          check_statement_in<OrAnd>,
                          check_statement_in<Matrices>};
  for (int seed = 0; seed < cases(88) + 11 && !HasFatalFailure(); ++seed)
    checks[seed % checks.size()](seed);
}

/// target += f(A, B) in a monoid, where A, B and the target have three types.
void check_product_by_a_function(int seed) {
  DrawLayouts draw(seed, 3 + seed % 2, 6000);
  const Pick values = seeded(seed);
  const auto extend = [](std::int16_t step, Matrices::T end) {
    return Path(step + static_cast<int>(end[1] % 3), end[2]);
  };
  const std::array indices{draw.indices(true, 1), draw.indices(true, 1), draw.indices(false)};
  const std::array layouts{draw.layout(indices[0]), draw.layout(indices[1]),
                           draw.layout(indices[2])};
  Lent<std::int16_t> a(layouts[0], draw.pick,
                       [&] { return static_cast<std::int16_t>(values(0, 2)); });
  Lent<Matrices::T> b(layouts[1], draw.pick, [&] { return Matrices::any(values); });
  Lent<Path> c(layouts[2], draw.pick, [&] { return Paths::any(values); });
  const Options options = draw.options();
  const Deadline deadline("seed " + std::to_string(seed) + draw.text);
  Tensor<Path>::borrow(layouts[2], c.view(), Monoid<Path>(Paths::zero(), Paths::add))[indices[2]]
      .with(options) +=
      Function(extend)(Tensor<std::int16_t>::borrow(layouts[0], a.view())[indices[0]],
                       Tensor<Matrices::T>::borrow(layouts[1], b.view())[indices[1]]);
  for_each_choice(
      draw, letters_of(indices[0] + indices[1] + indices[2]), Shape(4), [&](const Shape& at) {
        c.at(indices[2], at) =
            Paths::add(c.at(indices[2], at), extend(a.at(indices[0], at), b.at(indices[1], at)));
      });
  ASSERT_TRUE(c.is_right()) << "seed " << seed << draw.text;
}

TEST(Algebras, AProductByAFunctionOfTwoTypesEqualsANaiveLoop) {
  for (int seed = 0; seed < cases(20) && !HasFatalFailure(); ++seed)
    check_product_by_a_function(seed);
}

/// C = 2 A B - A, where the sums would not fit A's type and the halves not C's.
template <class A, class B, class C>
void check_mixed_statement(int seed) {
  DrawLayouts draw(seed, 3, 3000);
  const Pick values = seeded(seed);
  const std::array indices{draw.indices(true, 1), draw.indices(true), draw.indices(true)};
  const std::array layouts{draw.layout(indices[0]), draw.layout(indices[1]),
                           draw.layout(indices[2])};
  Lent<A> a(layouts[0], draw.pick, [&] { return static_cast<A>(values(0, 120)); });
  Lent<B> b(layouts[1], draw.pick, [&] { return static_cast<B>(values(-7, 7)) / 4; });
  Lent<C> c(layouts[2], draw.pick, [] { return C{7}; });
  const auto x = Tensor<A>::borrow(layouts[0], a.view())[indices[0]];
  const Options options = draw.options();
  const Deadline deadline("seed " + std::to_string(seed) + draw.text);
  Tensor<C>::borrow(layouts[2], c.view())[indices[2]].with(options) =
      2 * x * Tensor<B>::borrow(layouts[1], b.view())[indices[1]] - x;
  for_each_choice(draw, letters_of(indices[2]), Shape(4), [&](const Shape& kept) {
    double sum = 0;
    for_each_choice(draw, letters_of(indices[0] + indices[1], indices[2]), kept,
                    [&](const Shape& at) {
                      sum += 2 * static_cast<double>(a.at(indices[0], at)) *
                             static_cast<double>(b.at(indices[1], at));
                    });
    for_each_choice(draw, letters_of(indices[0], indices[2]), kept,
                    [&](const Shape& at) { sum -= static_cast<double>(a.at(indices[0], at)); });
    c.at(indices[2], kept) = static_cast<C>(sum);
  });
  ASSERT_TRUE(c.is_right()) << "seed " << seed << draw.text;
}

TEST(Algebras, MixedTypesMeetInTheirCommonOne) {
  const std::array checks{check_mixed_statement<std::int8_t, float, std::int32_t>,
                          check_mixed_statement<Half, float, double>,
                          check_mixed_statement<std::uint8_t, double, Half>};
  for (int seed = 0; seed < cases(24) && !HasFatalFailure(); ++seed)
    checks[seed % checks.size()](seed);
}

/// B = permute(sum(A)) by the engine alone, in any method and transport, and into any type.
template <class Model, class U = typename Model::T>
void check_reduction(int seed) {
  using T = typename Model::T;
  DrawLayouts draw(seed, 1 + seed % 4, 5000);
  const Pick values = seeded(seed);
  const std::string all = draw.indices(false, 1);
  Options options = draw.options();
  options.method = static_cast<Method>(draw.pick(0, 5));
  std::string left;
  for (int mode = 0; mode < count_of(all); ++mode) {
    draw.pick(0, 2) == 0 ? options.sum.push_back(mode) : left.push_back(all[mode]);
  }
  options.permute = any_permutation(draw.pick, count_of(left));
  std::string kept;
  for (const int mode : options.permute) kept += left[mode];
  const std::array layouts{draw.layout(all), draw.layout(kept)};
  Lent<T> a(layouts[0], draw.pick, [&] { return Model::any(values); });
  Lent<U> b(layouts[1], draw.pick, [&] { return static_cast<U>(Model::any(values)); });
  const Deadline deadline("seed " + std::to_string(seed) + draw.text);
  if (draw.pick(0, 2) == 0) {
    Transfer transfer = Redistribution<T, U>(layouts[0], layouts[1], options, Model::algebra())
                            .start(a.view(), b.view());
    transfer.wait();
  } else {
    Redistribution<T, U>(layouts[0], layouts[1], options, Model::algebra())(a.view(), b.view());
  }
  for_each_choice(draw, kept, Shape(4), [&](const Shape& point) {
    T sum = Model::zero();
    for_each_choice(draw, letters_of(all, kept), point,
                    [&](const Shape& at) { sum = Model::add(sum, a.at(all, at)); });
    b.at(kept, point) = static_cast<U>(sum);
  });
  ASSERT_TRUE(b.is_right()) << "seed " << seed << draw.text;
}

TEST(Algebras, TheEngineReducesWithAnyMonoidAndConverts) {
  const std::array checks{check_reduction<Paths>,
                          check_reduction<Tropical<std::int64_t, true>>,
                          check_reduction<Wrapping<std::int16_t>>,
                          check_reduction<OrAnd>,
                          check_reduction<Reals, float>,
                          check_reduction<Wrapping<std::int8_t>, double>,
                          check_reduction<Reals, std::int16_t>};
  for (int seed = 0; seed < cases(100) && !HasFatalFailure(); ++seed)
    checks[seed % checks.size()](seed);
}

}  // namespace
}  // namespace redist::testing
