// Tensors of any storage, beside the full ones that they stand for.
#pragma once

#include "mpi/packed.hpp"

namespace redist::testing {

enum class Filling { empty, one_row, few, half, all };

template <class Ring>
struct Stored {
  using T = typename Ring::T;

  /// A sparse one gets each of its elements from some rank, and some in two parts.
  Stored(const Bracketed& indices, const Layout& layout, bool is_sparse, Filling filling,
         const Pick& pick)
      : full(indices, layout.shape()) {
    std::vector<Index> coordinates;
    std::vector<T> parts;
    full.for_each([&](const Shape& index) {
      const bool is_there =
          filling == Filling::one_row
              ? index.empty() || index[0] == 0
              : pick(1, 10) <= std::array{0, 0, 1, 5, 10}[static_cast<int>(filling)];
      for (int part = is_there ? pick(0, 4) / 4 : -1; part >= 0; --part) {
        const T value = Ring::any(pick);
        full.at(index) = Ring::add(full.at(index), value);
        if (pick(0, world_size() - 1) != world_rank()) continue;
        coordinates.insert(coordinates.end(), index.begin(), index.end());
        parts.push_back(value);
      }
    });
    full.symmetrise();
    if (is_sparse) {
      sparse.emplace(layout, Ring::algebra()).accumulate(coordinates, parts);
      return;
    }
    T* data = dense.emplace(layout, Ring::algebra()).data();
    for (std::size_t position = 0; position < layout.local_size(); ++position)
      data[position] = expected_at(layout, position);
  }

  Indexed<T> operator[](const std::string& letters) {
    return sparse ? sparse.value()[letters] : dense.value()[letters];
  }
  Indexed<T> indexed() { return (*this)[full.indices.letters]; }

  T expected_at(const Layout& layout, std::size_t position) const {
    const auto index = layout.index_at(position);
    return index ? full.at(*index) : Ring::zero();
  }

  /// Collective. A sparse one must have exactly its tile's nonzeros, in order.
  bool is_right() const {
    if (dense) {
      bool right = true;
      for (std::size_t position = 0; position < dense->local_size(); ++position)
        right &= dense->data()[position] == expected_at(dense->layout(), position);
      return on_all_ranks(right);
    }
    const SparseTensor<T>& tensor = sparse.value();
    std::map<Shape, T> expected;
    for_each_element(held_of(tensor.layout()), [&](const Shape&, const Shape& index) {
      if (full.at(index) != Ring::zero()) expected.emplace(index, full.at(index));
    });
    std::vector<Index> indices;
    std::vector<T> values;
    for (const auto& [index, value] : expected) {
      indices.insert(indices.end(), index.begin(), index.end());
      values.push_back(value);
    }
    const auto zeros = std::count(full.values.begin(), full.values.end(), Ring::zero());
    return on_all_ranks(
        std::equal(indices.begin(), indices.end(), tensor.indices().begin(),
                   tensor.indices().end()) &&
        std::equal(values.begin(), values.end(), tensor.values().begin(), tensor.values().end()) &&
        tensor.nonzeros() == count_of(full.values) - zeros);
  }

  Full<Ring> full;
  std::optional<SparseTensor<T>> sparse;
  std::optional<Tensor<T>> dense;
};

/// One that is packed has the groups that `indices` gives it.
template <class Ring>
Stored<Ring> any_stored(DrawPacked& draw, const Bracketed& indices, bool is_sparse) {
  const Shape shape = draw.shape(indices.letters);
  const Mesh mesh(draw.grid().mesh());
  const Layout layout =
      !indices.groups.empty() ? draw.packed(indices)
      : draw.pick(0, 2) == 0
          ? Layout::sparse(draw.grid(), shape)
          : Layout(draw.grid(), shape,
                   to_string(any_distribution(draw.pick, mesh, shape, Forms::all)));
  const auto filling =
      is_sparse ? static_cast<Filling>(std::min(draw.pick(0, 8), draw.pick(2, 4))) : Filling::all;
  draw.text += (is_sparse ? " sparse " : " dense ") + indices.text + layout.distribution() +
               detail::to_string(shape);
  return {indices, layout, is_sparse, filling, draw.pick};
}

/// Entries that rank 0 gives.
inline SparseTensor<double> listed(const Layout& layout, const std::vector<Index>& indices,
                                   const std::vector<double>& values) {
  SparseTensor<double> tensor(layout);
  world_rank() == 0 ? tensor.accumulate(indices, values) : tensor.accumulate({}, {});
  return tensor;
}

using Entries = std::map<Shape, double>;

/// Collective. All of them, on every rank.
template <class T>
Entries entries_of(const SparseTensor<T>& tensor) {
  const Shape shape = tensor.layout().shape();
  const Grid& grid = tensor.layout().grid();
  SparseTensor<double> copy(Layout::sparse(
      grid, shape, to_string(Distribution{std::vector<ModeDistribution>(shape.size())})));
  redistribute(tensor, copy);
  Entries entries;
  auto index = copy.indices().begin();
  for (const double value : copy.values()) {
    entries[Shape(index, index + count_of(shape))] = value;
    index += count_of(shape);
  }
  return entries;
}

}  // namespace redist::testing
