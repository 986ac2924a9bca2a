#include "io/box_io.hpp"

#include "algebra/numbers.hpp"
#include "exec/slabs.hpp"

namespace redist::detail {
namespace {

/// How many leading axes make one run in the file.
int axes_of_run(const Box& box) {
  int axes = 0;
  for (Index run = 1; axes < box.order() && box[axes].from == run; ++axes) run *= box[axes].count;
  return axes;
}

bool runs_lie_whole_in_tile(const Box& box) {
  const int axes = axes_of_run(box);
  return axes == 0 || (axes == 1 && box[0].to == 1);
}

/// Calls visit(place in the file, place in the tile, elements). The runs lie whole in the tile.
template <class Visit>
void for_each_run(FileBox part, const Visit& visit) {
  const Index run = axes_of_run(part.box) == 0 ? 1 : part.box.take(0).count;
  part.box.for_each(
      [&](Index from, Index to) { visit(part.in_file + from, part.in_tile + to, run); });
}

/// The runs in the file stay whole if they can. The rest of the room makes those in the tile long.
PerMode<Index> slab_of(const Box& box, Index capacity) {
  PerMode<Index> counts;
  PerMode<Index> tile_strides{};
  counts.fill(1);
  Index elements = 1;
  const auto grow = [&](int axis, Index most) {
    elements /= counts[axis];
    counts[axis] = std::clamp(most / elements, counts[axis], box[axis].count);
    elements *= counts[axis];
  };
  for (int axis = 0; axis < axes_of_run(box); ++axis) grow(axis, capacity / 32);
  for (int axis = 0; axis < box.order(); ++axis) tile_strides[axis] = box[axis].to;
  for (const int axis : ModeOrder::by_stride(std::span(tile_strides).first(box.order())))
    grow(axis, capacity);
  return counts;
}

/// Calls visit(the slab between file and buffer, the same in bytes between buffer and tile, and its
/// first byte in the tile). The buffer holds it contiguous in the file's order.
template <class Visit>
void for_each_slab(const FileBox& part, Index capacity, Index element_size, const Visit& visit) {
  const Box& box = part.box;
  const PerMode<Index> counts = slab_of(box, capacity);
  PerMode<Index> first{};
  for (int carry = 0; carry >= 0;) {
    FileBox buffered{{}, part.in_file};
    Box reordered;
    Index in_tile = part.in_tile;
    for (int axis = 0; axis < box.order(); ++axis) {
      const Index count = std::min(counts[axis], box[axis].count - first[axis]);
      const Index stride = buffered.box.volume();
      buffered.box.add({count, box[axis].from, stride});
      reordered.add({count, stride * element_size, box[axis].to * element_size});
      buffered.in_file += first[axis] * box[axis].from;
      in_tile += first[axis] * box[axis].to;
    }
    buffered.box.merge();
    visit(buffered, reordered, in_tile * element_size);
    for (carry = 0; carry < box.order() && (first[carry] += counts[carry]) >= box[carry].count;)
      first[carry++] = 0;
    if (carry == box.order()) carry = -1;
  }
}

}  // namespace

BoxIo::BoxIo(const Algebra& algebra, Index buffer_bytes)
    : element_(algebra.element()),
      copier_(algebra),
      buffer_(std::max({buffer_bytes, algebra.size, Index{sizeof(std::complex<double>)}})) {}

Index BoxIo::capacity(const Dtype& dtype) const {
  return buffer_.size() / std::max(element_.size, dtype.size);
}

Index BoxIo::read(const File& file, const NpyHeader& header, FileBox part, std::byte* tile) const {
  const Dtype& dtype = header.dtype;
  Index bytes = 0;
  const auto read_runs = [&](const FileBox& runs, std::byte* to) {
    for_each_run(runs, [&](Index in_file, Index in_tile, Index count) {
      file.read(header.data_offset + in_file * dtype.size, to + in_tile * dtype.size,
                count * dtype.size);
      bytes += count * dtype.size;
    });
  };
  part.box.sort_by(&Axis::from);
  if (runs_lie_whole_in_tile(part.box) && !dtype.swapped && dtype.element() == element_) {
    read_runs(part, tile);
    return bytes;
  }
  for_each_slab(part, capacity(dtype), element_.size,
                [&](const FileBox& buffered, const Box& reordered, Index in_tile) {
                  read_runs(buffered, buffer_.data());
                  if (dtype.swapped)
                    dtype.swap_bytes(buffer_.data(), buffered.box.volume() * dtype.size);
                  convert_in_place(buffer_.data(), buffered.box.volume(), dtype.element(),
                                   copier_.algebra());
                  copier_.copy(reordered, buffer_.data(), tile + in_tile, {.cold_target = true});
                });
  return bytes;
}

Index BoxIo::write(File& file, const NpyHeader& header, FileBox part, const std::byte* tile) const {
  const Index size = header.dtype.size;
  const Algebra stored = header.dtype.element();
  Index bytes = 0;
  const auto write_runs = [&](const FileBox& runs, const std::byte* from) {
    for_each_run(runs, [&](Index in_file, Index in_tile, Index count) {
      file.write(header.data_offset + in_file * size, from + in_tile * size, count * size);
      bytes += count * size;
    });
  };
  part.box.sort_by(&Axis::from);
  if (runs_lie_whole_in_tile(part.box) && stored.element() == element_) {
    write_runs(part, tile);
    return bytes;
  }
  for_each_slab(part, capacity(header.dtype), element_.size,
                [&](const FileBox& buffered, Box reordered, Index in_tile) {
                  for (Axis& axis : reordered) std::swap(axis.from, axis.to);
                  copier_.copy(reordered, tile + in_tile, buffer_.data(), {.cold_source = true});
                  convert_in_place(buffer_.data(), buffered.box.volume(), element_, stored);
                  write_runs(buffered, buffer_.data());
                });
  return bytes;
}

}  // namespace redist::detail
