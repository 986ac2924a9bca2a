// Whole tensors on every rank, and numpy.einsum written as one loop over all indices.
#pragma once

#include <map>

#include "mpi/tiles.hpp"
#include "redist/contract.hpp"

namespace redist::testing {

/// The indices that this rank holds.
inline std::optional<Held> held_of(const Layout& layout) {
  const Mesh mesh(layout.grid().mesh());
  const std::vector<int> place = layout.grid().coordinates();
  if (place.empty()) return std::nullopt;
  int seat = 0;
  for (int mode = mesh.order() - 1; mode >= 0; --mode) seat = seat * mesh.size(mode) + place[mode];
  return tile_of(mesh, parse_distribution(layout.distribution(), mesh), layout.shape(), seat);
}

template <class T>
struct Dense {
  Shape shape;
  std::vector<T> values;

  /// Small whole numbers, so that results are exact in any order.
  Dense(const Shape& extents, int seed) : shape(extents) {
    for (Index number = 0; number < detail::volume(shape); ++number) {
      const auto part = [&](Index salt) {
        return static_cast<float>(value_of<int>(number + salt) % 3);
      };
      if constexpr (std::is_arithmetic_v<T>) {
        values.push_back(static_cast<T>(part(Index{seed} * 7919)));
      } else {
        values.emplace_back(part(Index{seed} * 7919), part(Index{seed} * 104729 + 1));
      }
    }
  }

  T& at(const Shape& index) { return values[number_of(index, shape)]; }
};

/// A distributed tensor, beside what it should hold.
template <class T>
struct Checked {
  Dense<T> whole;
  Tensor<T> tensor;

  Checked(const Layout& layout, int seed) : whole(layout.shape(), seed), tensor(layout) {
    T* next = tensor.data();
    for_each_element(held_of(tensor.layout()),
                     [&](const Shape&, const Shape& global) { *next++ = whole.at(global); });
  }

  Indexed<T> operator[](std::string_view indices) { return tensor[indices]; }

  /// Collective.
  bool is_right() {
    const T* next = tensor.data();
    bool right = true;
    for_each_element(held_of(tensor.layout()), [&](const Shape&, const Shape& global) {
      right &= *next++ == whole.at(global);
    });
    return on_all_ranks(right);
  }
};

/// result += alpha * the product of the operands, summed over the indices that it lacks.
template <class T>
void add_einsum(Dense<T>& result, const std::string& result_indices, T alpha,
                std::vector<std::pair<Dense<T>, std::string>> operands) {
  std::string letters;
  Shape extents;
  operands.emplace_back(result, result_indices);
  for (const auto& [tensor, indices] : operands) {
    for (std::size_t mode = 0; mode < indices.size(); ++mode) {
      if (letters.find(indices[mode]) != std::string::npos) continue;
      letters += indices[mode];
      extents.push_back(tensor.shape[mode]);
    }
  }
  operands.pop_back();
  Shape index;
  for_each_element(whole(extents), [&](const Shape& point, const Shape&) {
    const auto element = [&](Dense<T>& tensor, const std::string& indices) -> T& {
      index.clear();
      for (const char letter : indices) index.push_back(point[letters.find(letter)]);
      return tensor.at(index);
    };
    T product = alpha;
    for (auto& [tensor, indices] : operands) product *= element(tensor, indices);
    element(result, result_indices) += product;
  });
}

}  // namespace redist::testing
