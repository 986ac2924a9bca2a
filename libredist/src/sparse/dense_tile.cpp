#include "sparse/dense_tile.hpp"

#include <algorithm>
#include <utility>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"

namespace redist::detail {
namespace {

/// Calls visit(index, offset) for each point, the last mode fastest, but for the modes before
/// `first`.
template <class Visit>
void for_each_point(const LocalBox& box, const Shape& strides, int first, const Visit& visit) {
  if (volume(counts_of(box)) == 0) return;
  const int order = count_of(box);
  PerMode<Index> position{};
  PerMode<Index> index{};
  for (int mode = 0; mode < order; ++mode) index[mode] = box[mode].index_at(0);
  for (Index offset = 0;;) {
    visit(index.data(), offset);
    int mode = order - 1;
    for (; mode >= first && position[mode] + 1 == box[mode].count(); --mode) {
      offset -= std::exchange(position[mode], 0) * strides[mode];
      index[mode] = box[mode].index_at(0);
    }
    if (mode < first) return;
    offset += strides[mode];
    index[mode] = box[mode].index_at(++position[mode]);
  }
}

/// Calls visit(index, count, elements) for each row along mode 0.
template <class Visit>
void for_each_row(const DenseTile& tile, const Visit& visit) {
  const bool is_scalar = tile.box.empty();
  const Index size = tile.element_size;
  for_each_point(tile.box, tile.strides, 1, [&](Index* index, Index offset) {
    visit(index, is_scalar ? 1 : tile.box[0].count(),
          Strip(tile.data + offset * size, is_scalar ? 0 : tile.strides[0] * size));
  });
}

/// Calls visit(index, position in mode 0, value).
template <class Visit>
void for_each_nonzero(const DenseTile& tile, Element type, const Algebra& algebra,
                      const Visit& visit) {
  constexpr Index kStretch = 1024;
  const ZeroTest is_zero(algebra);
  const Kernel convert = type == algebra.element() ? Kernel() : conversion(type, algebra);
  const Array<std::byte> converted(convert ? kStretch * algebra.size : 0);
  for_each_row(tile, [&](Index* index, Index length, Strip row) {
    for (Index done = 0; done < length; done += kStretch) {
      const Index count = std::min(kStretch, length - done);
      Strip part(row.first + done * row.step, row.step);
      if (convert) {
        convert(count, part, part, {converted.data(), algebra.size});
        part = {converted.data(), algebra.size};
      }
      for (Index at = 0; at < count; ++at) {
        const std::byte* value = part.first + at * part.step;
        if (!is_zero(value)) visit(index, done + at, value);
      }
    }
  });
}

}  // namespace

LocalIndices::LocalIndices(const ModeMap& map, std::optional<int> rank, Interval stretch)
    : map_(map),
      rank_(rank.value_or(0)),
      skipped_(map.count_below(rank_, stretch.begin)),
      count_(rank ? map.count_below(rank_, stretch.end) - skipped_ : 0) {}

std::vector<Interval> whole_box(const Shape& shape) {
  std::vector<Interval> box;
  box.reserve(shape.size());
  for (const Index extent : shape) box.push_back({0, extent});
  return box;
}

LocalBox local_box(const Partition& partition, const std::optional<Coordinates>& process,
                   const std::vector<Interval>& box) {
  const bool holds = process && partition.holds_tile(*process);
  LocalBox result;
  for (int mode = 0; mode < partition.order(); ++mode) {
    result.emplace_back(partition.map(mode),
                        holds ? std::optional(partition.rank(mode, *process)) : std::nullopt,
                        box[mode]);
  }
  return result;
}

Shape counts_of(const LocalBox& box) {
  Shape counts;
  counts.reserve(box.size());
  for (const LocalIndices& indices : box) counts.push_back(indices.count());
  return counts;
}

DenseTile DenseTile::within(std::byte* whole, Shape strides, Index element_size, LocalBox box) {
  const bool is_empty = volume(counts_of(box)) == 0;
  for (int mode = 0; mode < count_of(box) && !is_empty; ++mode)
    whole += box[mode].skipped() * strides[mode] * element_size;
  return {whole, std::move(strides), element_size, std::move(box)};
}

std::byte* DenseTile::element_at(const Index* index) const {
  Index offset = 0;
  for (int mode = 0; mode < count_of(box); ++mode)
    offset += box[mode].position_of(index[mode]) * strides[mode];
  return data + offset * element_size;
}

Index count_nonzeros(const DenseTile& tile, Element type, const Algebra& algebra) {
  Index count = 0;
  for_each_nonzero(tile, type, algebra, [&](const Index*, Index, const std::byte*) { ++count; });
  return count;
}

SharedNonzeros nonzeros_of(const DenseTile& tile, Element type, const Algebra& algebra,
                           Index count) {
  Nonzeros result(count_of(tile.box), algebra.size, count);
  if (count == 0) return shared(std::move(result));
  for_each_nonzero(tile, type, algebra, [&](Index* index, Index position, const std::byte* value) {
    if (!tile.box.empty()) index[0] = tile.box[0].index_at(position);
    result.append(index, value);
  });
  return shared(std::move(result));
}

void clear(const DenseTile& tile, const Algebra& algebra) {
  for_each_row(
      tile, [&](const Index*, Index length, Strip row) { fill_with_zeros(algebra, length, row); });
}

void scatter(const Nonzeros& nonzeros, const DenseTile& tile, const Algebra& algebra, bool adds) {
  for (Index at = 0; at < nonzeros.count(); ++at) {
    const Strip element(tile.element_at(nonzeros.index(at)), 0);
    adds ? algebra->add(1, element, nonzeros.values(at), element)
         : copy_element(element.first, nonzeros.value(at), algebra.size);
  }
}

SharedNonzeros repeated_along(const SharedNonzeros& nonzeros, const LocalBox& more) {
  if (more.empty()) return nonzeros;
  const int own = nonzeros->order();
  Nonzeros result(own + count_of(more), nonzeros->element_size(),
                  saturating_product(nonzeros->count(), volume(counts_of(more))));
  const Shape no_strides(more.size());
  PerMode<Index> index;
  for (Index at = 0; at < nonzeros->count(); ++at) {
    std::copy_n(nonzeros->index(at), own, index.begin());
    for_each_point(more, no_strides, 0, [&](const Index* rest, Index) {
      std::copy_n(rest, more.size(), index.begin() + own);
      result.append(index.data(), nonzeros->value(at));
    });
  }
  return shared(std::move(result));
}

SharedNonzeros every_point(const LocalBox& box) {
  Nonzeros point(0, 0, 1);
  point.resize(1);
  return repeated_along(shared(std::move(point)), box);
}

}  // namespace redist::detail
