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

HeldIndices::HeldIndices(const detail::Mesh& mesh, int rank,
                         const detail::Distribution& distribution, const detail::NpyHeader& tensor)
    : order_(tensor.memory_order()),
      done_(rank < 0 || rank_within(mesh, rank, distribution.pinned).first != distribution.root) {
  for (int number = 0; number < distribution.order() && !done_; ++number) {
    const detail::ModeDistribution& dealt = distribution.modes[number];
    const auto [u, v] = rank_within(mesh, rank, dealt.over);
    Mode mode{tensor.shape[number], dealt.block, dealt.alignment, v, u, {}};
    if (dealt.dealing == detail::Dealing::block)
      mode.block = std::max<Index>((mode.extent + v - 1) / v, 1);
    if (dealt.dealing == detail::Dealing::lengths) {
      Index begin = 0;
      for (Index before = 0; before < u; ++before) begin += dealt.lengths[before];
      mode.run = {begin, begin + dealt.lengths[u]};
    }
    modes_.push_back(mode);
    first_.push_back(mode.next(0));
    done_ = done_ || first_.back() == mode.extent;
  }
  index_ = first_;
}

Index HeldIndices::Mode::next(Index from) const {
  if (run) return std::max(from, run->begin) < run->end ? std::max(from, run->begin) : extent;
  if (ranks == 1) return from;
  while (from < extent && (from / block + alignment) % ranks != rank)
    from = (from / block + 1) * block;
  return std::min(from, extent);
}

bool HeldIndices::holds(const Index* index) const {
  return !done_ && std::all_of(modes_.begin(), modes_.end(), [&](const Mode& mode) {
    const Index own = *index++;
    return mode.next(own) == own;
  });
}

void HeldIndices::advance() {
  for (const int mode : order_) {
    index_[mode] = modes_[mode].next(index_[mode] + 1);
    if (index_[mode] < modes_[mode].extent) return;
    index_[mode] = first_[mode];
  }
  done_ = true;
}

CheckResult check_tile(const detail::NpyHeader& source, const SourceElements& elements,
                       const Options& options, HeldIndices held, const std::byte* tile,
                       Index tile_bytes, const std::string& monoid) {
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
    const bool in_tile = result.compared * size < tile_bytes;
    if (!(in_tile && is_right(tile + result.compared * size)) && result.wrong++ == 0)
      result.first_wrong = held.index();
  }
  // Elements that the tile should not have are wrong too.
  result.wrong += std::max<Index>(tile_bytes / size - result.compared, 0);
  return result;
}

}  // namespace redist::cli
