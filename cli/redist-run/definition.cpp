#include "definition.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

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

template <class T>
T read(const std::byte* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

/// The expected sum of one element, to higher precision than the engine's.
class ExpectedSum {
 public:
  explicit ExpectedSum(const detail::Dtype& dtype) : dtype_(dtype) {}

  void add(const std::byte* term) {
    std::array<std::byte, 16> native{};
    std::copy_n(term, dtype_.size, native.begin());
    if (dtype_.swapped) dtype_.swap_bytes(native.data(), dtype_.size);
    ++terms_;
    if (is_integer()) {
      integer_ += integer(native.data());
      return;
    }
    for (int part = 0; part < parts(); ++part) {
      total_[part] += real(native.data(), part);
      magnitude_[part] += std::abs(real(native.data(), part));
    }
  }

  bool accepts(const std::byte* value) const {
    if (is_integer())
      return integer(value) == (dtype_.size == 4 ? integer_ & 0xFFFFFFFFU : integer_);
    return accepts_part(real(value, 0), 0) && (parts() == 1 || accepts_part(real(value, 1), 1));
  }

 private:
  bool is_integer() const { return dtype_.kind == 'i' || dtype_.kind == 'u'; }
  int parts() const { return dtype_.kind == 'c' ? 2 : 1; }
  bool is_single() const { return dtype_.size / parts() == 4; }

  std::uint64_t integer(const std::byte* from) const {
    return dtype_.size == 4 ? read<std::uint32_t>(from) : read<std::uint64_t>(from);
  }

  long double real(const std::byte* from, Index part) const {
    return is_single() ? read<float>(from + 4 * part) : read<double>(from + 8 * part);
  }

  /// In any order, n terms round by at most about n * epsilon * (the sum of their magnitudes).
  bool accepts_part(long double value, int part) const {
    const long double epsilon = is_single() ? std::numeric_limits<float>::epsilon()
                                            : std::numeric_limits<double>::epsilon();
    const long double largest =
        is_single() ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
    if (std::isnan(total_[part])) return std::isnan(value);
    if (std::isinf(total_[part])) return value == total_[part] || std::isnan(value);
    if (!std::isfinite(value)) return magnitude_[part] > largest;
    return std::abs(value - total_[part]) <=
           static_cast<long double>(terms_) * epsilon * magnitude_[part];
  }

  detail::Dtype dtype_;
  Index terms_ = 0;
  std::uint64_t integer_ = 0;
  std::array<long double, 2> total_{};
  std::array<long double, 2> magnitude_{};
};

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
                       Index tile_bytes) {
  const SourceNumbers numbers(source, options);
  const Index size = source.dtype.element().size;
  const auto is_right = [&](const std::byte* value) {
    const Index first = numbers.first_term(held.index());
    if (options.sum.empty()) return std::memcmp(value, elements(first), size) == 0;
    ExpectedSum sum(source.dtype);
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
