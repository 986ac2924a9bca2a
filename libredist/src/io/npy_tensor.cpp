#include "io/npy_tensor.hpp"

#include "io/rounds.hpp"

namespace redist::detail {
namespace {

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
