#include "resharding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <set>

#include "layout/blocks.hpp"
#include "layout/overlap.hpp"
#include "redist/error.hpp"

namespace redist::cli {
namespace {

using namespace detail;  // NOLINT(google-build-using-namespace): this file only wires those parts.

/// A block, a file's part of it, a replica's, and a sum.
constexpr Index kBlockBuffers = 4;
constexpr Index kLeastBlockBytes = Index{4} << 10;
/// Larger blocks make the reads and writes no quicker.
constexpr Index kMostBlockBytes = Index{16} << 20;

/// What one file holds of a block: a box of its tile, which is packed in the file's order.
class FilePart {
 public:
  FilePart(const Partition& whole, const Partition& block, const std::vector<Interval>& indices,
           const ShardFile& file)
      : block_(block), file_(file), extents_(block.local_shape(file.process)) {
    const ModeOrder order = file.header.memory_order();
    const PerMode<Index> in_file = contiguous_strides(file.header.shape, order, 1);
    strides_ = contiguous_strides(extents_, order, 1);
    for (int mode = 0; mode < whole.order() && size() > 0; ++mode) {
      box.box.add({extents_[mode], in_file[mode], strides_[mode]});
      box.in_file += in_file[mode] * whole.map(mode).count_below(whole.rank(mode, file.process),
                                                                 indices[mode].begin);
    }
  }

  Index size() const { return volume(extents_); }

  /// Calls copy(box, offset in the part, offset in the block), in bytes. The box is from the part.
  template <class Copy>
  void for_each_box(const PerMode<Index>& block_strides, Index element_size,
                    const Copy& copy) const {
    std::vector<Overlap> overlaps;
    for (int mode = 0; mode < block_.order(); ++mode) {
      const ModeMap& map = block_.map(mode);
      overlaps.emplace_back(map, block_.rank(mode, file_.process), ModeMap(map.extent()), 0);
    }
    const auto walk = [&](const auto& self, int mode, const Box& outer, Index in_part,
                          Index in_block) -> void {
      if (mode == block_.order()) return copy(outer, in_part, in_block);
      const Index stride = strides_[mode] * element_size;
      overlaps[mode].for_each_segment({0, extents_[mode]}, [&](const Segment& segment) {
        Box inner = outer;
        for (const auto& [count, step] : segment.repeats)
          inner.add({count, step.source * stride, step.target * block_strides[mode]});
        self(self, mode + 1, inner, in_part + segment.first.source * stride,
             in_block + segment.first.target * block_strides[mode]);
      });
    };
    walk(walk, 0, Box(), 0, 0);
  }

  FileBox box{};

 private:
  const Partition& block_;
  const ShardFile& file_;
  Shape extents_;
  PerMode<Index> strides_;
};

/// Bytes pass as they are; only a sum needs them in this machine's order.
NpyHeader unswapped(NpyHeader header) {
  header.dtype.swapped = false;
  return header;
}

}  // namespace

class Resharding::Worker {
 public:
  explicit Worker(const Resharding& job)
      : job_(job),
        dtype_(job.tensor_.dtype),
        size_(job.rules_.algebra.size),
        copier_(job.rules_.algebra),
        io_(job.rules_.algebra, job.io_bytes_),
        block_(Buffer::unwritten(volume(job.lengths_) * size_)),
        part_(Buffer::unwritten(block_.size())),
        replica_(Buffer::unwritten(block_.size())),
        sum_(Buffer::unwritten(block_.size())) {}

  void move_block(Index number, const std::vector<TileFiles>& targets) {
    const std::vector<Interval> kept = block_at(job_.kept_, job_.lengths_, number);
    const bool sums = count_of(job_.origins_) < count_of(kept);
    const PerMode<Index> strides = sums ? add_up(kept) : gather(kept);
    std::vector<Interval> indices;
    PerMode<Index> result_strides{};
    for (const int mode : job_.origins_) {
      result_strides[indices.size()] = strides[mode];
      indices.push_back(kept[mode]);
    }
    for (const TileFiles& target : targets)
      deal(target, indices, sums ? sum_.data() : block_.data(), result_strides);
  }

  /// Waits for the disk once for each file, and not for each block.
  void finish() const {
    for (const std::string& path : written_) File(path, File::Mode::update).close();
  }

 private:
  PerMode<Index> strides_of(const std::vector<Interval>& indices) const {
    Shape extents;
    for (const Interval& interval : indices) extents.push_back(interval.size());
    return contiguous_strides(extents, job_.tensor_.memory_order(), size_);
  }

  void read(const ShardFile& shard, const FilePart& part, const Buffer& into) const {
    io_.read(File(shard.path, File::Mode::read), unswapped(shard.header), part.box, into.data());
  }

  /// Fills block_, and gives its strides.
  PerMode<Index> gather(const std::vector<Interval>& indices) const {
    const Partition& whole = job_.source_.partition;
    const Partition block = whole.window(indices);
    const PerMode<Index> strides = strides_of(indices);
    const ModeList dealing = list_of(whole.distribution().distributed());
    std::vector<const ShardFile*> firsts(whole.mesh().size(dealing));
    for (const ShardFile& shard : job_.source_.files) {
      const ShardFile*& first = firsts[whole.mesh().rank_within(dealing, shard.process)];
      if (first != nullptr && !job_.rules_.compares_replicas) continue;
      const FilePart part(whole, block, indices, shard);
      if (part.size() == 0) continue;
      read(shard, part, part_);
      const bool is_replica = first != nullptr;
      if (is_replica) {
        // Through the block, since the two files may differ in their memory order.
        part.for_each_box(strides, size_, [&](Box box, Index in_part, Index in_block) {
          for (Axis& axis : box) std::swap(axis.from, axis.to);
          copier_.copy(box, block_.data() + in_block, replica_.data() + in_part);
        });
        if (std::memcmp(part_.data(), replica_.data(), part.size() * size_) == 0) continue;
        throw Error(fmt::format("check failed: {} differs from its replica {}",
                                printable(shard.path, 4096), printable(first->path, 4096)));
      }
      first = &shard;
      part.for_each_box(strides, size_, [&](const Box& box, Index in_part, Index in_block) {
        copier_.copy(box, part_.data() + in_part, block_.data() + in_block);
      });
    }
    return strides;
  }

  /// Fills sum_, and gives its strides.
  PerMode<Index> add_up(const std::vector<Interval>& kept) const {
    const PerMode<Index> sum_strides = strides_of(kept);
    Index elements = 1;
    for (const Interval& interval : kept) elements *= interval.size();
    for (Index next = 0; next < count_blocks(job_.summed_, job_.lengths_); ++next) {
      std::vector<Interval> indices = block_at(job_.summed_, job_.lengths_, next);
      for (const int mode : job_.origins_) indices[mode] = kept[mode];
      const PerMode<Index> strides = gather(indices);
      Box box;
      Box terms;
      for (int mode = 0; mode < count_of(indices); ++mode) {
        const bool is_kept = std::ranges::count(job_.origins_, mode) > 0;
        (is_kept ? box : terms)
            .add({indices[mode].size(), strides[mode], is_kept ? sum_strides[mode] : 0});
      }
      if (dtype_.swapped) dtype_.swap_bytes(block_.data(), elements * terms.volume() * size_);
      copier_.sum(box, terms, block_.data(), (next == 0 ? sum_ : part_).data());
      if (next > 0) copier_.add(elements, sum_.data(), part_.data(), sum_.data());
    }
    if (const Scaling scaling{job_.rules_.factor.data()}; !scaling.is_plain()) {
      copier_.write_row({elements, size_, size_}, sum_.data(), part_.data(), &scaling);
      std::memcpy(sum_.data(), part_.data(), elements * size_);
    }
    if (dtype_.swapped) dtype_.swap_bytes(sum_.data(), elements * size_);
    return sum_strides;
  }

  void deal(const TileFiles& target, const std::vector<Interval>& indices, const std::byte* data,
            const PerMode<Index>& strides) {
    const Partition block = target.partition.window(indices);
    for (const ShardFile& shard : target.files) {
      const FilePart part(target.partition, block, indices, shard);
      if (part.size() == 0) continue;
      part.for_each_box(strides, size_, [&](Box box, Index in_part, Index in_block) {
        for (Axis& axis : box) std::swap(axis.from, axis.to);
        copier_.copy(box, data + in_block, part_.data() + in_part);
      });
      File file(shard.path, File::Mode::update);
      io_.write(file, unswapped(shard.header), part.box, part_.data());
      written_.insert(shard.path);
    }
  }

  const Resharding& job_;
  const Dtype& dtype_;
  Index size_;
  Copier copier_;
  BoxIo io_;
  Buffer block_;
  Buffer part_;
  Buffer replica_;
  Buffer sum_;
  std::set<std::string> written_;
};

Resharding::Resharding(const TileFiles& source, const NpyHeader& tensor, std::vector<int> origins,
                       ReshardingRules rules)
    : source_(source),
      tensor_(tensor),
      origins_(std::move(origins)),
      rules_(std::move(rules)),
      kept_(tensor.shape.size(), 1),
      summed_(tensor.shape),
      lengths_(tensor.shape.size(), 1) {
  for (const int mode : origins_) std::swap(kept_[mode], summed_[mode]);
  const Index size = rules_.algebra.size;
  const Index least = (kBlockBuffers + 1) * std::max(size, kLeastBlockBytes);
  if (rules_.memory_limit < least) {
    throw InputError(
        fmt::format("resharding needs {} bytes on a rank, but the memory limit allows {}", least,
                    rules_.memory_limit));
  }
  const Index each = std::min(rules_.memory_limit / (kBlockBuffers + 1), kMostBlockBytes);
  io_bytes_ = std::max(std::min(each, BoxIo::kBufferBytes), size);
  choose_lengths(std::max<Index>(each / size, 1));
}

/// The fastest unfinished modes of the source's files and of the target's take turns to double, so
/// that runs are long in both.
void Resharding::choose_lengths(Index elements) {
  const ModeOrder read = tensor_.memory_order();
  std::array orders{std::vector<int>(read.begin(), read.end()), origins_};
  if (!tensor_.fortran_order) std::reverse(orders[1].begin(), orders[1].end());
  for (bool grows = true; grows;) {
    grows = false;
    for (const std::vector<int>& order : orders) {
      const auto mode =
          std::ranges::find_if(order, [&](int one) { return lengths_[one] < tensor_.shape[one]; });
      if (mode == order.end()) continue;
      Index& length = lengths_[*mode];
      const Index longer =
          std::min({2 * length, tensor_.shape[*mode], elements / (volume(lengths_) / length)});
      grows |= longer > length;
      length = longer;
    }
  }
}

Index Resharding::blocks() const {
  return volume(kept_) == 0 || tensor_.dtype.size == 0 ? 0 : count_blocks(kept_, lengths_);
}

Index Resharding::bytes_needed() const {
  return kBlockBuffers * volume(lengths_) * rules_.algebra.size + io_bytes_;
}

void Resharding::run(Index first, Index step, const std::vector<TileFiles>& targets) const {
  Worker worker(*this);
  for (Index number = first; number < blocks(); number += step) worker.move_block(number, targets);
  worker.finish();
}

}  // namespace redist::cli
