// Lists of nonzeros, and what one rank does with them.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>

#include "copy/kernels.hpp"
#include "layout/mode_map.hpp"
#include "redist/algebra.hpp"
#include "support/buffer.hpp"

namespace redist::detail {

/// The common sizes are constants here, so they need no call.
inline void copy_element(void* to, const void* from, Index size) {
  if (size == 8) return void(std::memcpy(to, from, 8));
  if (size == 4) return void(std::memcpy(to, from, 4));
  if (size == 16) return void(std::memcpy(to, from, 16));
  std::memcpy(to, from, size);
}

/// -1, 0 or 1, by the first mode in which they differ.
inline int compare_indices(const Index* a, const Index* b, int modes) {
  for (int mode = 0; mode < modes; ++mode) {
    if (a[mode] != b[mode]) return a[mode] < b[mode] ? -1 : 1;
  }
  return 0;
}

/// Elements, each with its index in the whole tensor. Those of a tile are *tidy*: sorted by index,
/// without repeats and without zeros.
class Nonzeros {
 public:
  /// Empty, with room for so many.
  Nonzeros(int order, Index element_size, Index capacity = 0);

  int order() const { return order_; }
  Index element_size() const { return element_size_; }
  Index count() const { return count_; }
  /// Of so many like these.
  Index bytes(Index count) const {
    return saturating_product(count, order_ * Index{sizeof(Index)} + element_size_);
  }
  Index bytes() const { return bytes(count_); }

  Index* index(Index at) const { return indices_.data() + at * order_; }
  std::byte* value(Index at) const { return values_.data() + at * element_size_; }
  Strip values(Index from = 0) const { return {value(from), element_size_}; }

  /// Within the capacity. Those that it adds are the caller's to write.
  void resize(Index count) { count_ = count; }
  void put(Index at, const Index* its_index, const void* its_value) const {
    Index* to = index(at);
    for (int mode = 0, order = order_; mode < order; ++mode)
      copy_element(to + mode, its_index + mode, sizeof(Index));
    copy_element(value(at), its_value, element_size_);
  }
  void append(const Index* its_index, const void* its_value) {
    put(count_++, its_index, its_value);
  }
  void append(const Nonzeros& other, Interval stretch);

 private:
  int order_;
  Index element_size_;
  Index count_ = 0;
  Array<Index> indices_;
  Array<std::byte> values_;
};

/// A list that no longer changes. The functions here return their argument if they have nothing to
/// do.
using SharedNonzeros = std::shared_ptr<const Nonzeros>;

inline SharedNonzeros shared(Nonzeros nonzeros) {
  return std::make_shared<const Nonzeros>(std::move(nonzeros));
}

/// Tells an algebra's zero: a number by its value, and anything else by its bits.
class ZeroTest {
 public:
  explicit ZeroTest(const Algebra& algebra);

  const void* zero() const { return zero_.data(); }
  bool operator()(const std::byte* element) const {
    const auto differs = [&]<class Word>(Word word) {
      std::memcpy(&word, element, sizeof word);
      return (word ^ *static_cast<const Word*>(zero_.data())) &
             *static_cast<const Word*>(bits_.data());
    };
    if (size_ == 8) return differs(std::uint64_t{}) == 0;
    return size_ == 4 ? differs(std::uint32_t{}) == 0 : has_the_bytes(element);
  }

 private:
  bool has_the_bytes(const std::byte* element) const;

  Index size_;
  Scalar zero_;
  /// Those that count.
  Scalar bits_;
};

/// Those for which keeps(position) is true. It is asked once for each.
template <class Keeps>
SharedNonzeros selected(const SharedNonzeros& all, const Keeps& keeps) {
  Index first_dropped = 0;
  while (first_dropped < all->count() && keeps(first_dropped)) ++first_dropped;
  if (first_dropped == all->count()) return all;
  Nonzeros kept(all->order(), all->element_size(), all->count() - 1);
  kept.append(*all, {0, first_dropped});
  for (Index at = first_dropped + 1; at < all->count(); ++at) {
    if (keeps(at)) kept.append(all->index(at), all->value(at));
  }
  return shared(std::move(kept));
}

bool is_inside(const Index* index, const std::vector<Interval>& box);
/// `firsts` has for each mode the first that must have the same index.
inline bool is_on_diagonal(const Index* index, const std::vector<int>& firsts) {
  return std::equal(firsts.begin(), firsts.end(), index,
                    [&](int first, Index own) { return index[first] == own; });
}

// Of sorted ones.
/// The first whose first `modes` indices are not below these.
Index first_from(const Nonzeros& all, const Index* index, int modes);
Index count_inside(const Nonzeros& all, const std::vector<Interval>& box);
SharedNonzeros inside(const SharedNonzeros& all, const std::vector<Interval>& box);
SharedNonzeros part_of(const SharedNonzeros& all, Interval stretch);

SharedNonzeros without_zeros(const SharedNonzeros& all, const Algebra& algebra);

/// Mode m of the result is mode origins[m], plus shifts[m] if there are any.
SharedNonzeros rearranged(const SharedNonzeros& all, const std::vector<int>& origins,
                          const Shape& shifts = {});
/// With values of the algebra's type, which are then conjugated and multiplied as `scaling` says.
SharedNonzeros with_values_in(const SharedNonzeros& all, Element from, const Algebra& to,
                              Scaling scaling = {});

/// As the terms of a sum: each added to the zero, which a dense sum would have among them.
SharedNonzeros as_terms(const SharedNonzeros& all, const Algebra& algebra);

enum class Zeros { dropped, kept };

/// Sorted, with repeats added up in their order, and without zeros. Throws InputError for repeats
/// that the algebra cannot add.
SharedNonzeros tidied(const SharedNonzeros& terms, const Algebra& algebra,
                      Zeros zeros = Zeros::dropped);
/// a + b, where both are tidy.
SharedNonzeros sum_of_tidy(const SharedNonzeros& a, const SharedNonzeros& b,
                           const Algebra& algebra);

}  // namespace redist::detail
