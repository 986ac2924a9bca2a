// One rank's tiles on disk: in the tensors' files, and in its scratch file.
#pragma once

#include <atomic>

#include "out_of_core/tile_layout.hpp"

namespace redist::detail {

struct OpenTensor {
  File* file;
  NpyHeader header;
};

/// One thread may read while another writes. Nothing here is collective.
class TileStore {
 public:
  /// `tensors` go with the product's. Claims the scratch space.
  TileStore(const FileProduct& product, const Scheme& scheme, const TileLayout& layout,
            std::vector<OpenTensor> tensors, const std::string& scratch_folder);

  // This rank's share of a tile.
  void read(int tensor, const TileSet& tiles, std::byte* share);
  void write_result(const TileSet& tiles, const std::byte* share);
  // What Scheme::kept says, in the scratch file.
  void keep(int tensor, const Turn& turn, const TileSet& tiles, const std::byte* data);
  void fetch(int tensor, const Turn& turn, const TileSet& tiles, std::byte* data);

  Index bytes_read() const { return read_; }
  Index bytes_written() const { return written_; }

 private:
  Interval bytes_kept(int tensor, const Turn& turn, const TileSet& tiles) const;

  const Scheme& scheme_;
  const TileLayout& layout_;
  Index element_size_;
  std::vector<OpenTensor> tensors_;
  BoxIo reader_;
  BoxIo writer_;
  File scratch_;
  /// By tensor, where its tiles start.
  std::vector<Index> starts_;
  std::atomic<Index> read_ = 0;
  std::atomic<Index> written_ = 0;
};

}  // namespace redist::detail
