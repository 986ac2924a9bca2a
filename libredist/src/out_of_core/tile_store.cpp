#include "out_of_core/tile_store.hpp"

namespace redist::detail {
namespace {

/// Its buffer comes on top of the memory limit, so it stays small beside the tiles.
BoxIo box_io_for(const FileProduct& product, const Scheme& scheme) {
  return BoxIo(product.algebra(), std::min(BoxIo::kBufferBytes, memory_of(product, scheme) / 4));
}

}  // namespace

TileStore::TileStore(const FileProduct& product, const Scheme& scheme, const TileLayout& layout,
                     std::vector<OpenTensor> tensors, const std::string& scratch_folder)
    : scheme_(scheme),
      layout_(layout),
      element_size_(product.algebra().size),
      tensors_(std::move(tensors)),
      reader_(box_io_for(product, scheme)),
      writer_(box_io_for(product, scheme)),
      scratch_(scratch_folder, File::Mode::scratch) {
  Index bytes = 0;
  for (int tensor = 0; tensor < count_of(tensors_); ++tensor) {
    starts_.push_back(bytes);
    bytes += static_cast<Index>(scheme.scratch(tensor)) * element_size_;
  }
  scratch_.resize(bytes);
}

void TileStore::read(int tensor, const TileSet& tiles, std::byte* share) {
  const OpenTensor& open = tensors_[tensor];
  layout_.for_each_box(tiles, tensor, [&](const FileBox& box) {
    read_ += reader_.read(*open.file, open.header, box, share);
  });
}

void TileStore::write_result(const TileSet& tiles, const std::byte* share) {
  const OpenTensor& open = tensors_[kTensorC];
  layout_.for_each_box(tiles, kTensorC, [&](const FileBox& box) {
    written_ += writer_.write(*open.file, open.header, box, share);
  });
}

Interval TileStore::bytes_kept(int tensor, const Turn& turn, const TileSet& tiles) const {
  const Index begin =
      starts_[tensor] + layout_.tile_number(turn, tensor) * scheme_.kept(tensor) * element_size_;
  const Index elements = scheme_.is_shared_inside(tensor) ? layout_.share(tiles, tensor).size()
                                                          : tiles.elements(tensor);
  return {begin, begin + elements * element_size_};
}

void TileStore::keep(int tensor, const Turn& turn, const TileSet& tiles, const std::byte* data) {
  const Interval bytes = bytes_kept(tensor, turn, tiles);
  scratch_.write(bytes.begin, data, bytes.size());
  written_ += bytes.size();
}

void TileStore::fetch(int tensor, const Turn& turn, const TileSet& tiles, std::byte* data) {
  const Interval bytes = bytes_kept(tensor, turn, tiles);
  scratch_.read(bytes.begin, data, bytes.size());
  read_ += bytes.size();
}

}  // namespace redist::detail
