#include "io/npy_tensor.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

/// Walks through boxes of the tensor that are contiguous in the file. Faster modes than the cut
/// one are whole, and slower ones have a single index.
class Rounds {
 public:
  Rounds(const NpyHeader& header, int ranks, Index round_bytes)
      : header_(header),
        order_(header.memory_order()),
        ranks_(ranks),
        strides_(contiguous_strides(header.shape, order_, header.dtype.size)),
        steps_(header.shape.size(), 1),
        done_(header.data_bytes() == 0),
        buffer_bytes_(header.dtype.size) {
    for (const int mode : order_) {
      if (done_) break;
      cut_ = mode;
      const Index extent = header.shape[mode];
      const Index each = std::max<Index>(round_bytes / strides_[mode], 1);
      steps_[mode] = std::min(extent, each * ranks);
      buffer_bytes_ = ceil_div(steps_[mode], ranks) * strides_[mode];
      if (extent > each) break;
    }
    for (const Index step : steps_) box_.push_back({0, step});
  }

  bool done() const { return done_; }
  const std::vector<Interval>& box() const { return box_; }
  Index buffer_bytes() const { return buffer_bytes_; }

  void advance() {
    for (const int mode : order_) {
      const Index begin = box_[mode].end < header_.shape[mode] ? box_[mode].end : 0;
      box_[mode] = {begin, std::min(begin + steps_[mode], header_.shape[mode])};
      if (begin != 0) return;
    }
    done_ = true;
  }

  /// The box in one block for each rank.
  Partition partition() const {
    Shape shape;
    for (const Interval& indices : box_) shape.push_back(indices.size());
    Distribution distribution{std::vector<ModeDistribution>(box_.size())};
    if (box_.empty()) {
      distribution.pinned = {0};
    } else {
      distribution.modes[cut_] = {.over = {0}, .dealing = Dealing::block};
    }
    return {Mesh({ranks_}), distribution, shape};
  }

  /// Where this rank's block starts in the file.
  Index offset(int rank) const {
    Index offset = header_.data_offset;
    for (const int mode : order_) offset += box_[mode].begin * strides_[mode];
    if (box_.empty()) return offset;
    return offset +
           std::min(box_[cut_].size(), rank * ceil_div(box_[cut_].size(), ranks_)) * strides_[cut_];
  }

 private:
  const NpyHeader& header_;
  ModeOrder order_;
  int ranks_;
  PerMode<Index> strides_;
  Shape steps_;
  bool done_;
  Index buffer_bytes_;
  int cut_ = 0;
  std::vector<Interval> box_;
};

/// Exactly one of `in` and `out` is given.
void transfer(const File* in, File* out, const NpyHeader& header, const LayoutState& layout,
              std::byte* tile, Index round_bytes) {
  GridState& grid = *layout.grid;
  const Communicator& everyone = grid.communicator();
  const ModeOrder order = header.memory_order();
  const Element element{header.dtype.size};
  const auto me = layout.holder();
  const PerMode<Index> tile_strides = contiguous_strides(layout.local_shape(), order, element.size);

  Rounds rounds(header, everyone.size(), round_bytes);
  const Buffer buffer = grid.allocate(rounds.buffer_bytes());
  for (; !rounds.done(); rounds.advance()) {
    Leg leg{rounds.partition(),
            layout.partition.window(rounds.box()),
            0,
            "file",
            Collective::exchange,
            std::nullopt,
            {{}, grid.seats()},
            everyone.size()};
    if (out != nullptr) {
      std::swap(leg.source, leg.target);
      std::swap(leg.seating.source, leg.seating.target);
    }
    Stage stage(grid, std::move(leg), element, {});
    const Index part_bytes = in != nullptr ? stage.target_bytes() : stage.source_bytes();
    std::byte* part = tile;
    for (int mode = 0; part_bytes > 0 && mode < order.order; ++mode) {
      const Index first = layout.partition.map(mode).count_below(
          layout.partition.rank(mode, me.value()), rounds.box()[mode].begin);
      part += first * tile_strides[mode];
    }
    const PerMode<Index> strides = contiguous_strides(
        in != nullptr ? stage.source_extents() : stage.target_extents(), order, element.size);
    const Index offset = rounds.offset(everyone.rank());
    if (in != nullptr) {
      everyone.fail_together([&] { in->read(offset, buffer.data(), stage.source_bytes()); });
      stage.run({buffer.data(), strides.data(), part, tile_strides.data(), {}}, {order, order});
    } else {
      stage.run({part, tile_strides.data(), buffer.data(), strides.data(), {}}, {order, order});
      everyone.fail_together([&] { out->write(offset, buffer.data(), stage.target_bytes()); });
    }
  }
}

}  // namespace

void read_npy_tile(const File& file, const NpyHeader& header, const LayoutState& layout,
                   std::byte* tile, Index round_bytes) {
  transfer(&file, nullptr, header, layout, tile, round_bytes);
}

void write_npy_tensor(const Draft& draft, NpyHeader format, const LayoutState& layout,
                      const std::byte* tile, Index round_bytes) {
  format.shape = layout.partition.shape();
  const std::unique_ptr<File> file = draft.open_to_write(format);
  transfer(nullptr, file.get(), format, layout, const_cast<std::byte*>(tile), round_bytes);
  draft.close(*file);
}

void write_npy_array(File& file, const NpyHeader& header, const std::byte* data) {
  const std::string text = format_npy_header(header);
  file.write(0, text.data(), count_of(text));
  file.write(count_of(text), data, header.data_bytes());
  file.close();
}

}  // namespace redist::detail
