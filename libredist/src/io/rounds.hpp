#pragma once

#include <algorithm>

#include "io/npy_header.hpp"
#include "layout/partition.hpp"

namespace redist::detail {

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

}  // namespace redist::detail
