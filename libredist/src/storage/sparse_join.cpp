#include "storage/sparse_join.hpp"

#include <bit>
#include <utility>

#include "algebra/named.hpp"
#include "algebra/operators.hpp"

namespace redist::detail {
namespace {

/// A set of numbers that gives them back in order, at a cost that goes with how many it has. Each
/// level has a bit for each word of the one below.
class OrderedSet {
 public:
  explicit OrderedSet(Index size) {
    for (std::vector<std::uint64_t>& level : levels_) level.resize(size = ceil_div(size, 64));
  }

  void insert(std::uint32_t number) {
    for (std::vector<std::uint64_t>& level : levels_) {
      level[number / 64] |= std::uint64_t{1} << (number % 64);
      number /= 64;
    }
  }
  bool has(Index number) const {
    return contains(levels_[0][number / 64], static_cast<int>(number % 64));
  }

  /// Calls visit(number) for each, and leaves it empty.
  template <class Visit>
  void drain(const Visit& visit) {
    for (Index word = 0; word < std::ssize(levels_.back()); ++word)
      drain_word<kLevels - 1>(word, visit);
  }

 private:
  static constexpr int kLevels = 4;

  template <int kLevel, class Visit>
  void drain_word(Index word, const Visit& visit) {
    for (std::uint64_t bits = std::exchange(levels_[kLevel][word], 0); bits != 0;
         bits &= bits - 1) {
      const Index below = word * 64 + std::countr_zero(bits);
      if constexpr (kLevel == 0) {
        visit(below);
      } else {
        drain_word<kLevel - 1>(below, visit);
      }
    }
  }

  std::array<std::vector<std::uint64_t>, kLevels> levels_;
};

/// One row's sums by column, in a named algebra whose operations are inlined.
template <class T, Operator kAdd, Operator kMultiply>
class NumberSums {
 public:
  explicit NumberSums(Index columns) : sums_(columns) { std::fill_n(sums_.data(), columns, zero_); }

  void add(const std::byte* left, const std::byte* right, const std::uint32_t* columns,
           Index count) const {
    const T factor = *reinterpret_cast<const T*>(left);
    for (Index at = 0; at < count; ++at) {
      T& sum = sums_[columns[at]];
      sum = operate<kAdd>(sum, operate<kMultiply>(factor, reinterpret_cast<const T*>(right)[at]));
    }
  }
  const void* place_of(Index column) const { return &sums_[column]; }
  void clear(Index column) const { sums_[column] = zero_; }
  /// False for a zero.
  bool read(Index column, std::byte* to) const {
    return (*reinterpret_cast<T*>(to) = sums_[column]) != zero_;
  }

 private:
  T zero_ = identity_of<T>(kAdd);
  Array<T> sums_;
};

/// The same by any formula's kernels.
class AnySums {
 public:
  AnySums(Index columns, const Formula& formula, bool is_swapped)
      : algebra_(formula.algebra),
        multiply_(formula.mapping ? formula.mapping->kernel : algebra_->multiply),
        is_zero_(algebra_),
        size_(algebra_.size),
        right_size_(formula.type_of(is_swapped ? kTensorA : kTensorB).size),
        is_swapped_(is_swapped || (!formula.mapping && !algebra_->is_callers)),
        sums_(columns * size_),
        buffer_(2 * kAtOnce * size_) {
    fill_with_zeros(algebra_, columns, {sums_.data(), size_});
  }

  void add(const std::byte* left, const std::byte* right, const std::uint32_t* columns,
           Index count) const {
    const Index size = size_;
    const Strip terms(buffer_.data(), size);
    const Strip sums(buffer_.data() + kAtOnce * size, size);
    for (; count > 0; count -= kAtOnce, columns += kAtOnce, right += kAtOnce * right_size_) {
      const Index now = std::min(count, kAtOnce);
      const Strip one(left, 0);
      const Strip many(right, right_size_);
      multiply_(now, is_swapped_ ? many : one, is_swapped_ ? one : many, terms);
      if (algebra_->add) {
        for (Index at = 0; at < now; ++at)
          copy_element(sums.first + at * size, &sums_[columns[at] * size], size);
        algebra_->add(now, sums, terms, terms);
      }
      for (Index at = 0; at < now; ++at)
        copy_element(&sums_[columns[at] * size], terms.first + at * size, size);
      if (now == count) return;
    }
  }
  const void* place_of(Index column) const { return &sums_[column * size_]; }
  void clear(Index column) const { copy_element(&sums_[column * size_], is_zero_.zero(), size_); }
  bool read(Index column, std::byte* to) const {
    copy_element(to, &sums_[column * size_], size_);
    return !is_zero_(to);
  }

 private:
  static constexpr Index kAtOnce = 128;

  const Algebra& algebra_;
  const Kernel& multiply_;
  ZeroTest is_zero_;
  Index size_;
  Index right_size_;
  bool is_swapped_;
  Array<std::byte> sums_;
  Array<std::byte> buffer_;
};

Array<std::uint32_t> starts_of_groups(const Array<std::uint32_t>& numbers, Index count,
                                      Index groups) {
  Array<std::uint32_t> starts(groups + 1);
  for (Index group = 0, at = 0; group <= groups; ++group) {
    while (at < count && numbers[at] < group) ++at;
    starts[group] = static_cast<std::uint32_t>(at);
  }
  return starts;
}

}  // namespace

// The groups' numbers lie in column_numbers until the columns are numbered.
GroupedNonzeros::GroupedNonzeros(SharedNonzeros sorted, int shared_modes)
    : nonzeros(std::move(sorted)),
      column_numbers(nonzeros->count()),
      groups(*nonzeros, {0, shared_modes}, column_numbers),
      starts(starts_of_groups(column_numbers, nonzeros->count(), groups.size())),
      columns(*nonzeros, {shared_modes, nonzeros->order()}, column_numbers) {}

Join::Join(const Nonzeros& left, const GroupedNonzeros& right, JoinModes modes,
           const Nonzeros* pattern)
    : left_(left),
      right_(right),
      modes_(std::move(modes)),
      pattern_(pattern),
      partners_(left.count()) {
  PerMode<Index> key;
  Index group = 0;
  for (Index at = 0; at < left.count();) {
    Index terms = 0;
    Index longest = 0;
    for (const Index end = end_of_row(at); at < end; ++at) {
      for (int mode = 0; mode < count_of(modes_.shared); ++mode)
        key[mode] = left.index(at)[modes_.shared[mode]];
      group = right.groups.number_of(key.data(), group);
      partners_[at] =
          group < 0 ? Stretch{0, 0} : Stretch{right.starts[group], right.starts[group + 1]};
      terms += partners_[at].end - partners_[at].begin;
      longest = std::max<Index>(longest, partners_[at].end - partners_[at].begin);
    }
    least_ = saturating_sum(least_, longest);
    most_ = saturating_sum(most_, std::min(terms, right.columns.size()));
  }
  if (pattern != nullptr) least_ = most_ = std::min(most_, pattern->count());
}

Index Join::end_of_row(Index first) const {
  Index end = first + 1;
  while (end < left_.count() &&
         compare_indices(left_.index(first), left_.index(end), modes_.rows) == 0)
    ++end;
  return end;
}

Index Join::count(Index limit) const {
  std::vector<Index> last_row(right_.columns.size(), -1);
  Index count = 0;
  for (Index at = 0; at < left_.count() && count <= limit;) {
    for (const Index end = end_of_row(at); at < end; ++at) {
      for (Index partner = partners_[at].begin; partner < partners_[at].end; ++partner)
        count += std::exchange(last_row[right_.column_numbers[partner]], end) != end ? 1 : 0;
    }
  }
  return count;
}

template <class Sums>
void Join::add_rows(Sums sums, Nonzeros& result) const {
  constexpr Index kAhead = 8;
  const Nonzeros& right = *right_.nonzeros;
  const int rows = modes_.rows;
  // Their sums do not stay in the second cache.
  const bool has_many_columns = right_.columns.size() > 1 << 16;
  OrderedSet touched(right_.columns.size());
  Index count = 0;
  Index in_pattern = 0;
  for (Index at = 0; at < left_.count();) {
    const Index* row = left_.index(at);
    for (const Index end = end_of_row(at); at < end; ++at) {
      const std::uint32_t* columns = right_.column_numbers.data();
      // First the partners of a later nonzero are asked for, and then their sums.
      const Stretch later = partners_[std::min(at + 2 * kAhead, left_.count() - 1)];
      for (const Index partner : {later.begin, later.end}) {
        __builtin_prefetch(right.value(partner));
        __builtin_prefetch(columns + partner);
      }
      const Stretch soon = partners_[std::min(at + kAhead / 2, left_.count() - 1)];
      for (Index partner = soon.begin;
           has_many_columns && partner < std::min<Index>(soon.end, soon.begin + 2 * kAhead);
           ++partner)
        __builtin_prefetch(sums.place_of(columns[partner]));
      const auto [begin, last] = partners_[at];
      sums.add(left_.value(at), right.value(begin), columns + begin, last - begin);
      for (Index partner = begin; partner < last; ++partner) touched.insert(columns[partner]);
    }
    const auto write = [&](Index column) {
      if (!sums.read(column, result.value(count))) return;
      Index* index = result.index(count++);
      for (int mode = 0; mode < rows; ++mode) copy_element(index + mode, row + mode, sizeof(Index));
      right_.columns.write_index(column, index + rows);
    };
    for (Index column = 0; pattern_ != nullptr && in_pattern < pattern_->count(); ++in_pattern) {
      const int relation = compare_indices(pattern_->index(in_pattern), row, rows);
      if (relation > 0) break;
      if (relation < 0) continue;
      column = right_.columns.number_of(pattern_->index(in_pattern) + rows, column);
      if (column >= 0 && touched.has(column)) write(column);
    }
    touched.drain([&](Index column) {
      if (pattern_ == nullptr) write(column);
      sums.clear(column);
    });
  }
  result.resize(count);
}

SharedNonzeros Join::product(const Formula& formula, Index capacity) const {
  const Algebra& algebra = formula.algebra;
  const Index columns = right_.columns.size();
  Nonzeros result(modes_.rows + right_.nonzeros->order() - count_of(modes_.shared), algebra.size,
                  capacity);
  const auto add_numbers = [&]<class T>(T) {
    if (formula.mapping || algebra.element() != element_of<T>()) return false;
    if (algebra.is_ordinary())
      add_rows(NumberSums<T, Operator::plus, Operator::times>(columns), result);
    if (algebra->name == "min-plus")
      add_rows(NumberSums<T, Operator::min, Operator::plus>(columns), result);
    return algebra.is_ordinary() || algebra->name == "min-plus";
  };
  if (!add_numbers(double{}) && !add_numbers(float{}))
    add_rows(AnySums(columns, formula, modes_.is_swapped), result);
  return shared(std::move(result));
}

}  // namespace redist::detail
