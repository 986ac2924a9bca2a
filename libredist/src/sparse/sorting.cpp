#include "sparse/sorting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// A nonzero's position, with as many leading modes of its index as fit one word.
struct SortKey {
  std::uint64_t bits;
  Index position;
};

/// More buckets than this would be written through the cache.
constexpr int kRadixBits = 11;
constexpr Index kLongestInsertionSort = 24;

/// By the leading digit, then each bucket by itself. The keys differ only in their last `bits`.
void sort_keys(SortKey* keys, SortKey* spare, Index count, int bits) {
  const auto is_before = [](const SortKey& a, const SortKey& b) { return a.bits < b.bits; };
  if (count <= kLongestInsertionSort) {
    for (Index next = 1; next < count; ++next) {
      const SortKey key = keys[next];
      Index at = next;
      for (; at > 0 && is_before(key, keys[at - 1]); --at) keys[at] = keys[at - 1];
      keys[at] = key;
    }
    return;
  }
  if (std::is_sorted(keys, keys + count, is_before)) return;
  const int digit = std::min(
      {bits, kRadixBits, static_cast<int>(std::bit_width(static_cast<std::uint64_t>(count))) - 1});
  const auto bucket_of = [shift = bits - digit, mask = (1U << digit) - 1](const SortKey& key) {
    return (key.bits >> shift) & mask;
  };
  std::array<Index, (1 << kRadixBits) + 1> ends;
  std::fill_n(ends.begin(), (1 << digit) + 1, 0);
  for (Index at = 0; at < count; ++at) ++ends[bucket_of(keys[at]) + 1];
  std::partial_sum(ends.begin(), ends.begin() + (1 << digit), ends.begin());
  for (Index at = 0; at < count; ++at) spare[ends[bucket_of(keys[at])]++] = keys[at];
  for (Index bucket = 0, begin = 0; bucket < 1 << digit; begin = ends[bucket++]) {
    const Index size = ends[bucket] - begin;
    if (size > 1) sort_keys(spare + begin, keys + begin, size, bits - digit);
    for (Index at = begin; at < begin + size; ++at) keys[at] = spare[at];
  }
}

/// One more than the largest index in each mode.
Shape extents_used(const Nonzeros& all, Interval modes) {
  Shape extents(modes.size(), 1);
  for (Index at = 0; at < all.count(); ++at) {
    const Index* index = all.index(at) + modes.begin;
    for (Index& extent : extents) extent = std::max(extent, *index++ + 1);
  }
  return extents;
}

/// By the modes that fit a key, and then each run of equal keys by the modes after them.
void sort_by_modes(const Nonzeros& all, Index first_mode, std::span<const Index> extents,
                   SortKey* keys, SortKey* spare, Index count) {
  PerMode<int> widths;
  int fitting = 0;
  int bits = 0;
  for (; fitting < count_of(extents); bits += widths[fitting++]) {
    widths[fitting] =
        static_cast<int>(std::bit_width(static_cast<std::uint64_t>(extents[fitting] - 1)));
    if (bits + widths[fitting] > 64) break;
  }
  for (Index at = 0; at < count; ++at) {
    const Index* index = all.index(keys[at].position) + first_mode;
    std::uint64_t key = 0;
    for (int mode = 0; mode < fitting; ++mode) key = key << widths[mode] | index[mode];
    keys[at].bits = key;
  }
  sort_keys(keys, spare, count, bits);
  if (fitting == count_of(extents)) return;
  for (Index begin = 0, end = 0; begin < count; begin = end) {
    while (end < count && keys[end].bits == keys[begin].bits) ++end;
    if (end - begin > 1)
      sort_by_modes(all, first_mode + fitting, extents.subspan(fitting), keys + begin, spare,
                    end - begin);
  }
}

Array<SortKey> sorted_positions(const Nonzeros& all, Index first_mode, const Shape& extents) {
  Array<SortKey> keys(all.count());
  for (Index at = 0; at < all.count(); ++at) keys[at].position = at;
  sort_by_modes(all, first_mode, extents, keys.data(), Array<SortKey>(all.count()).data(),
                all.count());
  return keys;
}

}  // namespace

SharedNonzeros sorted(const SharedNonzeros& all) {
  const Index count = all->count();
  Index at = 1;
  while (at < count && compare_indices(all->index(at - 1), all->index(at), all->order()) <= 0) ++at;
  if (at >= count) return all;
  const Array<SortKey> keys = sorted_positions(*all, 0, extents_used(*all, {0, all->order()}));
  Nonzeros result(all->order(), all->element_size(), count);
  constexpr Index kAhead = 16;
  for (at = 0; at < count; ++at) {
    const Index later = keys[std::min(at + kAhead, count - 1)].position;
    __builtin_prefetch(all->index(later));
    __builtin_prefetch(all->value(later));
    result.append(all->index(keys[at].position), all->value(keys[at].position));
  }
  return shared(std::move(result));
}

Numbering::Numbering(const Nonzeros& all, Interval modes, const Array<std::uint32_t>& numbers)
    : modes_(static_cast<int>(modes.size())), extents_(extents_used(all, modes)) {
  constexpr Index kMostNumbers = std::numeric_limits<std::uint32_t>::max();
  const Index count = all.count();
  if (count > kMostNumbers) {
    throw Error(fmt::format(
        "a rank would search {} nonzeros at once; the limit is 2^32 - 1\nSet a memory limit.",
        count));
  }
  size_ = volume(extents_);
  if (size_ <= std::min(2 * count + 64, kMostNumbers)) {
    for (Index at = 0; at < count; ++at)
      numbers[at] = static_cast<std::uint32_t>(number_of(all.index(at) + modes.begin, 0));
    return;
  }
  const Array<SortKey> keys = sorted_positions(all, modes.begin, std::exchange(extents_, {}));
  listed_ = Array<Index>(count * modes_);
  size_ = 0;
  for (Index at = 0; at < count; ++at) {
    const Index* index = all.index(keys[at].position) + modes.begin;
    if (size_ == 0 || compare_indices(index, &listed_[(size_ - 1) * modes_], modes_) != 0)
      std::copy_n(index, modes_, &listed_[size_++ * modes_]);
    numbers[keys[at].position] = static_cast<std::uint32_t>(size_ - 1);
  }
}

Index Numbering::number_of(const Index* index, Index last) const {
  if (count_of(extents_) == modes_) {
    Index number = 0;
    for (int mode = 0; mode < modes_; ++mode) {
      if (index[mode] >= extents_[mode]) return -1;
      number = number * extents_[mode] + index[mode];
    }
    return number;
  }
  const auto relation = [&](Index number) {
    return compare_indices(&listed_[number * modes_], index, modes_);
  };
  Index low = last < 0 ? -last - 1 : last;
  Index high = low;
  if (low > 0 && relation(low - 1) >= 0) low = 0;
  for (Index step = 1; high < size_ && relation(high) < 0; step *= 4) {
    low = high + 1;
    high = std::min(high + step, size_);
  }
  while (low < high) {
    const Index middle = (low + high) / 2;
    relation(middle) < 0 ? low = middle + 1 : high = middle;
  }
  return low < size_ && relation(low) == 0 ? low : -low - 1;
}

void Numbering::write_long_index(Index number, Index* index) const {
  if (extents_.empty()) return void(std::copy_n(listed_.data() + number * modes_, modes_, index));
  for (int mode = modes_ - 1; mode >= 0; number /= extents_[mode--])
    index[mode] = number % extents_[mode];
}

}  // namespace redist::detail
