// The copy kernels against loops over single elements, on each instruction set of this machine.
#include <complex>
#include <cstring>
#include <numeric>
#include <set>

#include "copy/aliasing.hpp"
#include "copy/copier.hpp"
#include "copy/shuffle_table.hpp"
#include "property/kernel_checks.hpp"

namespace redist::testing {
namespace {

using namespace detail;

/// An array in any order of modes, perhaps padded, reversed or off a cache line.
struct Array {
  Shape strides;
  Index first;
  Index bytes;

  Array(const Shape& shape, Index size)
      : strides(shape.size()), first(size * shrinking(0, 9)), bytes(size) {
    const bool reordered = shrinking(0, 1) == 1;
    const std::vector<int> order =
        reordered ? any_permutation(shrinking, count_of(shape))
                  : any_permutation([](int least, int) { return least; }, count_of(shape));
    for (const int mode : order) {
      bytes += shrinking(0, 5) == 5 ? size * shrinking(1, 3) : 0;
      strides[mode] = shrinking(0, 15) == 15 ? -bytes : bytes;
      if (strides[mode] < 0) first += bytes * (shape[mode] - 1);
      bytes *= shape[mode];
    }
    bytes += 9 * size;
  }

  Index at(const Shape& index) const {
    return std::inner_product(index.begin(), index.end(), strides.begin(), first);
  }
};

Shape any_box_shape() {
  Shape shape = any_shape(shrinking, shrinking(0, 5), 12000);
  std::replace(shape.begin(), shape.end(), 0, 1);
  return shape;
}

Box box_of(const Shape& shape, const Array& from, const Array& to) {
  Box box;
  for (std::size_t mode = 0; mode < shape.size(); ++mode)
    box.add({shape[mode], from.strides[mode], to.strides[mode]});
  return box;
}

RC_GTEST_PROP(Copy, MovesEveryElementAndNothingElse, ()) {
  const Index size = std::array{8, 4, 16, 1, 2, 3, 12, 24, 40, 100}[shrinking(0, 9)];
  const Shape shape = any_box_shape();
  const Array from(shape, size);
  const Array to(shape, size);
  const bool stream = shrinking(0, 1) == 1;
  const bool cold = shrinking(0, 1) == 1;
  const Bytes source = noise(from.bytes, 1);
  const Bytes before = noise(to.bytes, 2);
  Bytes expected = before;
  for_each_element(whole(shape), [&](const Shape& index, const Shape&) {
    std::memcpy(&expected[to.at(index)], &source[from.at(index)], size);
  });
  logging_each_instruction_set([&] {
    // Short runs get a shuffle table only once they have been copied a few times.
    for (int time = 0; time < (size < kLine ? kLapsATable / 2 : 1); ++time) {
      Bytes target = before;
      Copier(Element{size})
          .copy(box_of(shape, from, to), &source[from.first], &target[to.first],
                {nullptr, stream, cold, cold});
      finish_streaming();
      RC_ASSERT(std::memcmp(target.data(), expected.data(), target.size()) == 0);
    }
  });
}

TEST(Copy, TransposesInTheLargestTiles) {
  for (const Index size : {1, 4, 8, 16}) {
    for (const Shape& shape : {Shape{700, 150}, Shape{7000, 3}, Shape{130, 130}, Shape{3, 7000}}) {
      // A source that skips elements has no rows to transpose as vectors.
      for (const Index skip : {1, 2}) {
        const Index row = shape[1] * skip * size;
        const Bytes source = noise(shape[0] * row, 1);
        Bytes expected(volume(shape) * size);
        Bytes target = expected;
        for_each_element(whole(shape), [&](const Shape& at, const Shape&) {
          std::memcpy(&expected[(at[0] + at[1] * shape[0]) * size],
                      &source[at[0] * row + at[1] * skip * size], size);
        });
        Box box;
        box.add({shape[0], row, size});
        box.add({shape[1], skip * size, shape[0] * size});
        Copier(Element{size}).copy(box, source.data(), target.data(), {nullptr, true, true, true});
        finish_streaming();
        EXPECT_TRUE(target == expected) << shape[0] << " rows of " << size << " B, skip " << skip;
      }
    }
  }
}

/// Not whole numbers, so that another order of operations would round differently.
template <class T>
std::vector<T> numbers(Index bytes, int seed) {
  const Pick pick = seeded(seed);
  std::vector<T> values(bytes / sizeof(T));
  for (T& value : values) {
    if constexpr (std::is_integral_v<T>) {
      value = static_cast<T>(pick(0, 1 << 30)) * 7;
    } else if constexpr (std::is_floating_point_v<T>) {
      value = static_cast<T>(pick(-999, 999)) / 7;
    } else {
      value = T(static_cast<float>(pick(-999, 999)) / 7, static_cast<float>(pick(-999, 999)) / 7);
    }
  }
  return values;
}

template <class T>
std::byte* bytes_at(std::vector<T>& values, Index offset) {
  return reinterpret_cast<std::byte*>(values.data()) + offset;
}

template <class T>
void check_scaling() {
  constexpr Index kSize = sizeof(T);
  const Shape shape = any_box_shape();
  const Array from(shape, kSize);
  const Array to(shape, kSize);
  const std::vector<T> factors{T{0}, T{1}, numbers<T>(kSize, 3)[0]};
  const T alpha = factors[shrinking(0, 2)];
  const T beta = factors[shrinking(0, 2)];
  const bool cold = shrinking(0, 1) == 1;
  const Scaling scaling{&alpha, &beta, shrinking(0, 1) == 1};
  std::vector<T> source = numbers<T>(from.bytes, 1);
  const std::vector<T> before = numbers<T>(to.bytes, 2);
  std::vector<T> expected = before;
  for_each_element(whole(shape), [&](const Shape& index, const Shape&) {
    T x = source[from.at(index) / kSize];
    if constexpr (!std::is_arithmetic_v<T>) x = scaling.conjugate ? std::conj(x) : x;
    T& y = expected[to.at(index) / kSize];
    y = alpha * x + beta * y;
  });
  logging_each_instruction_set([&] {
    std::vector<T> target = before;
    Copier(element_of<T>())
        .copy(box_of(shape, from, to), bytes_at(source, from.first), bytes_at(target, to.first),
              {&scaling, false, cold, cold});
    RC_ASSERT(std::equal(target.begin(), target.end(), expected.begin()));
  });
}

template <class T>
void check_sum() {
  constexpr Index kSize = sizeof(T);
  const Shape shape = any_box_shape();
  const int summed = shrinking(0, count_of(shape));
  const Shape kept(shape.begin() + summed, shape.end());
  const Array from(shape, kSize);
  const Array to(kept, kSize);
  Box terms;
  Box box;
  for (int mode = 0; mode < count_of(shape); ++mode) {
    (mode < summed ? terms : box)
        .add({shape[mode], from.strides[mode], mode < summed ? 0 : to.strides[mode - summed]});
  }
  std::vector<T> source = numbers<T>(from.bytes, 1);
  const std::vector<T> before = numbers<T>(to.bytes, 2);
  std::vector<T> expected = before;
  for_each_element(whole(kept),
                   [&](const Shape& index, const Shape&) { expected[to.at(index) / kSize] = T{}; });
  for_each_element(whole(shape), [&](const Shape& index, const Shape&) {
    expected[to.at(Shape(index.begin() + summed, index.end())) / kSize] +=
        source[from.at(index) / kSize];
  });
  logging_each_instruction_set([&] {
    std::vector<T> target = before;
    Copier(element_of<T>())
        .sum(box, terms, bytes_at(source, from.first), bytes_at(target, to.first));
    RC_ASSERT(std::equal(target.begin(), target.end(), expected.begin()));
  });
}

RC_GTEST_PROP(Arithmetic, ScalesExactlyAsTheFormulaDoes, ()) {
  std::array{check_scaling<double>,
             check_scaling<float>,
             check_scaling<std::complex<double>>,
             check_scaling<std::complex<float>>,
             check_scaling<std::uint32_t>,
             check_scaling<std::uint64_t>}[shrinking(0, 5)]();
}

RC_GTEST_PROP(Arithmetic, AddsTermsInTheirOrder, ()) {
  std::array{check_sum<double>,
             check_sum<float>,
             check_sum<std::complex<double>>,
             check_sum<std::complex<float>>,
             check_sum<std::uint32_t>,
             check_sum<std::uint64_t>}[shrinking(0, 5)]();
}

RC_GTEST_PROP(Aliasing, IsFoundExactlyWhereBytesAreShared, ()) {
  const Index size = shrinking(1, 3);
  const Bytes memory(4000);
  std::array<Shape, 2> shapes;
  std::array<Shape, 2> strides;
  std::array<Footprint, 2> views{};
  std::array<std::set<Index>, 2> touched;
  for (int view = 0; view < 2; ++view) {
    shapes[view] = any_shape(shrinking, shrinking(0, 3), 20);
    for (std::size_t mode = 0; mode < shapes[view].size(); ++mode)
      strides[view].push_back(shrinking(-30, 30));
    const Index first = 2000 + shrinking(-30, 30);
    views[view] = {&memory[first], shapes[view], strides[view], size};
    for_each_element(whole(shapes[view]), [&](const Shape& index, const Shape&) {
      for (Index byte = 0; byte < size; ++byte) {
        touched[view].insert(
            std::inner_product(index.begin(), index.end(), strides[view].begin(), first + byte));
      }
    });
    RC_ASSERT(may_overlap_itself(views[view]) ==
              (count_of(touched[view]) < volume(shapes[view]) * size));
  }
  const bool shared = std::any_of(touched[0].begin(), touched[0].end(),
                                  [&](Index byte) { return touched[1].contains(byte); });
  RC_ASSERT(may_overlap(views[0], views[1]) == shared);
}

}  // namespace
}  // namespace redist::testing
