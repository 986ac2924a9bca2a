#include "definition.hpp"

#include <algorithm>
#include <cstring>

#include "expected_sum.hpp"

namespace redist::cli {
namespace {

using detail::count_of;
using detail::Shape;

/// The rank of a process within a list of mesh modes, and how many ranks there are.
std::pair<Index, Index> rank_within(const detail::Mesh& mesh, int process,
                                    const detail::ModeList& modes) {
  Index rank = 0;
  Index ranks = 1;
  for (const int mode : modes) {
    int rest = process;
    for (int faster = 0; faster < mode; ++faster) rest /= mesh.sizes()[faster];
    rank += ranks * (rest % mesh.sizes()[mode]);
    ranks *= mesh.sizes()[mode];
  }
  return {rank, ranks};
}

/// Where the source's elements lie, as element numbers.
class SourceNumbers {
 public:
  SourceNumbers(const detail::NpyHeader& source, const Options& options) {
    Shape strides(source.shape.size());
    Index stride = 1;
    for (const int mode : source.memory_order()) {
      strides[mode] = stride;
      stride *= source.shape[mode];
      if (std::count(options.sum.begin(), options.sum.end(), mode) == 0) continue;
      summed_.emplace_back(source.shape[mode], strides[mode]);
      terms_ *= source.shape[mode];
    }
    for (int mode = 0; mode < count_of(strides); ++mode) {
      if (std::count(options.sum.begin(), options.sum.end(), mode) == 0)
        kept_.push_back(strides[mode]);
    }
    const Shape unpermuted = kept_;
    for (int mode = 0; mode < count_of(options.permute); ++mode)
      kept_[mode] = unpermuted[options.permute[mode]];
  }

  Index terms() const { return terms_; }

  /// The first term of the target's element at `index`.
  Index first_term(const Shape& index) const {
    Index number = 0;
    for (int mode = 0; mode < count_of(index); ++mode) number += index[mode] * kept_[mode];
    return number;
  }

  Index term_offset(Index term) const {
    Index offset = 0;
    for (const auto& [extent, stride] : summed_) {
      offset += term % extent * stride;
      term /= extent;
    }
    return offset;
  }

 private:
  Shape kept_;
  std::vector<std::pair<Index, Index>> summed_;
  Index terms_ = 1;
};

}  // namespace

DealtMode::DealtMode(const detail::ModeDistribution& dealt, Index ranks, Index extent)
    : extent_(extent), block_(dealt.block), alignment_(dealt.alignment), ranks_(ranks) {
  if (dealt.dealing == detail::Dealing::block)
    block_ = std::max<Index>((extent + ranks - 1) / ranks, 1);
  for (const Index length : dealt.lengths) {
    ends_.push_back((ends_.empty() ? 0 : ends_.back()) + length);
    totals_.push_back((count_of(totals_) < ranks ? 0 : totals_[totals_.size() - ranks]) + length);
  }
}

Index DealtMode::next(Index rank, Index from) const {
  if (ranks_ == 1) return from;
  if (ends_.empty()) {
    while (from < extent_ && (from / block_ + alignment_) % ranks_ != rank)
      from = (from / block_ + 1) * block_;
    return std::min(from, extent_);
  }
  for (Index run = std::ranges::upper_bound(ends_, from) - ends_.begin(); run < count_of(ends_);
       from = ends_[run++]) {
    if (run % ranks_ == rank && from < ends_[run]) return from;
  }
  return extent_;
}

std::pair<Index, Index> DealtMode::place_of(Index index) const {
  if (ends_.empty())
    return {(index / block_ + alignment_) % ranks_,
            index / block_ / ranks_ * block_ + index % block_};
  const Index run = std::ranges::upper_bound(ends_, index) - ends_.begin();
  return {run % ranks_, totals_[run] - (ends_[run] - index)};
}

ShardPlaces::ShardPlaces(const detail::Mesh& mesh, const detail::Distribution& distribution,
                         const detail::NpyHeader& tensor,
                         const std::vector<detail::ShardFile>& shards)
    : shards_(shards), order_(tensor.memory_order()), weights_{1} {
  for (const detail::ModeDistribution& dealt : distribution.modes) {
    const Index ranks = rank_within(mesh, 0, dealt.over).second;
    modes_.emplace_back(dealt, ranks, tensor.shape[modes_.size()]);
    weights_.push_back(weights_.back() * ranks);
  }
  shard_of_tile_.resize(weights_.back());
  for (int shard = 0; shard < count_of(shards); ++shard) {
    Index tile = 0;
    for (int mode = 0; mode < distribution.order(); ++mode) {
      tile += weights_[mode] *
              rank_within(mesh, mesh.rank_of(shards[shard].process), distribution.modes[mode].over)
                  .first;
    }
    shard_of_tile_[tile] = shard;
  }
}

std::pair<int, Index> ShardPlaces::of(Index number) const {
  detail::PerMode<Index> local;
  Index tile = 0;
  for (const int mode : order_) {
    const auto [rank, before] = modes_[mode].place_of(number % modes_[mode].extent());
    number /= modes_[mode].extent();
    tile += weights_[mode] * rank;
    local[mode] = before;
  }
  const detail::NpyHeader& header = shards_[shard_of_tile_[tile]].header;
  Index position = 0;
  for (int turn = 0; turn < order_.order; ++turn) {
    const int mode = header.fortran_order ? order_.order - 1 - turn : turn;
    position = position * header.shape[mode] + local[mode];
  }
  return {shard_of_tile_[tile], position};
}

HeldIndices::HeldIndices(const detail::Mesh& mesh, int rank,
                         const detail::Distribution& distribution, const detail::NpyHeader& tensor)
    : order_(tensor.memory_order()),
      done_(rank < 0 || rank_within(mesh, rank, distribution.pinned).first != distribution.root) {
  for (int number = 0; number < distribution.order() && !done_; ++number) {
    const detail::ModeDistribution& dealt = distribution.modes[number];
    const auto [u, v] = rank_within(mesh, rank, dealt.over);
    modes_.emplace_back(dealt, v, tensor.shape[number]);
    ranks_.push_back(u);
    first_.push_back(modes_.back().next(u, 0));
    done_ = first_.back() == tensor.shape[number];
  }
  index_ = first_;
}

bool HeldIndices::holds(const Index* index) const {
  for (int mode = 0; mode < count_of(modes_) && !done_; ++mode) {
    if (modes_[mode].place_of(index[mode]).first != ranks_[mode]) return false;
  }
  return !done_;
}

void HeldIndices::advance() {
  for (const int mode : order_) {
    index_[mode] = modes_[mode].next(ranks_[mode], index_[mode] + 1);
    if (index_[mode] < modes_[mode].extent()) return;
    index_[mode] = first_[mode];
  }
  done_ = true;
}

CheckResult check_tile(const detail::NpyHeader& source, const SourceElements& elements,
                       const Options& options, HeldIndices held, const SourceElements& tile,
                       Index tile_size, const std::string& monoid) {
  const SourceNumbers numbers(source, options);
  const Index size = source.dtype.element().size;
  const auto is_right = [&](const std::byte* value) {
    const Index first = numbers.first_term(held.index());
    if (options.sum.empty()) return std::memcmp(value, elements(first), size) == 0;
    ExpectedSum sum(source.dtype, monoid);
    for (Index term = 0; term < numbers.terms(); ++term)
      sum.add(elements(first + numbers.term_offset(term)));
    return sum.accepts(value);
  };
  CheckResult result;
  for (; !held.done(); held.advance(), ++result.compared) {
    if (!(result.compared < tile_size && is_right(tile(result.compared))) && result.wrong++ == 0)
      result.first_wrong = held.index();
  }
  // Elements that the tile should not have are wrong too.
  result.wrong += std::max<Index>(tile_size - result.compared, 0);
  return result;
}

}  // namespace redist::cli
