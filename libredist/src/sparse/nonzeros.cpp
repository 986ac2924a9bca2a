#include "sparse/nonzeros.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <optional>
#include <span>

#include "algebra/named.hpp"
#include "copy/copier.hpp"
#include "redist/error.hpp"
#include "sparse/sorting.hpp"

namespace redist::detail {
namespace {

/// To the last of `sums`, which has their index.
template <class IsDropped>
void add_to_last(Nonzeros& sums, Index count, Strip terms, const Algebra& algebra,
                 const IsDropped& is_dropped) {
  const Index last = sums.count() - 1;
  if (count > 0 && !algebra->add) {
    throw InputError(fmt::format(
        "element ({}) is given twice, but {} has no addition\nGive the tensor a Monoid.",
        fmt::join(std::span(sums.index(last), sums.order()), ", "), to_string(algebra)));
  }
  const Strip sum(sums.value(last), 0);
  if (count > 0) algebra->add(count, sum, terms, sum);
  if (is_dropped(sum.first)) sums.resize(last);
}

/// Calls visit(position) for those of a sorted list that are in the box.
template <class Visit>
void for_each_inside(const Nonzeros& all, const std::vector<Interval>& box, const Visit& visit) {
  const Index end = box.empty() ? all.count() : first_from(all, &box[0].end, 1);
  for (Index at = box.empty() ? 0 : first_from(all, &box[0].begin, 1); at < end; ++at) {
    if (is_inside(all.index(at), box)) visit(at);
  }
}

}  // namespace

Nonzeros::Nonzeros(int order, Index element_size, Index capacity)
    : order_(order),
      element_size_(element_size),
      indices_(saturating_product(capacity, order)),
      values_(saturating_product(capacity, element_size)) {}

void Nonzeros::append(const Nonzeros& other, Interval stretch) {
  std::copy(other.index(stretch.begin), other.index(stretch.end), index(count_));
  std::copy(other.value(stretch.begin), other.value(stretch.end), value(count_));
  count_ += stretch.size();
}

ZeroTest::ZeroTest(const Algebra& algebra)
    : size_(algebra.size),
      zero_(algebra->zero ? algebra->zero : Scalar(std::vector<std::byte>(size_).data(), size_)),
      bits_(algebra->value_bits) {
  if (bits_ && !algebra.is_number()) return;
  std::vector<std::byte> bits(size_, std::byte{0xFF});
  // -0 is 0. Each part has its sign in its last byte.
  const Index part = algebra.kind == 'c' ? size_ / 2 : size_;
  const auto* zero = static_cast<const std::byte*>(zero_.data());
  for (Index end = part; end <= size_ && algebra.is_inexact(); end += part) {
    if (std::count(zero + end - part, zero + end, std::byte{0}) == part)
      bits[std::endian::native == std::endian::little ? end - 1 : end - part] = std::byte{0x7F};
  }
  bits_ = {bits.data(), size_};
}

bool ZeroTest::has_the_bytes(const std::byte* element) const {
  const auto* zero = static_cast<const std::byte*>(zero_.data());
  const auto* bits = static_cast<const std::byte*>(bits_.data());
  std::byte differences{};
  for (Index at = 0; at < size_; ++at) differences |= (element[at] ^ zero[at]) & bits[at];
  return differences == std::byte{};
}

bool is_inside(const Index* index, const std::vector<Interval>& box) {
  return std::all_of(box.begin(), box.end(), [&](const Interval& indices) {
    const Index own = *index++;
    return own >= indices.begin && own < indices.end;
  });
}

Index first_from(const Nonzeros& all, const Index* index, int modes) {
  Interval left{0, all.count()};
  while (left.size() > 0) {
    const Index middle = left.begin + left.size() / 2;
    left = compare_indices(all.index(middle), index, modes) < 0 ? Interval{middle + 1, left.end}
                                                                : Interval{left.begin, middle};
  }
  return left.begin;
}

Index count_inside(const Nonzeros& all, const std::vector<Interval>& box) {
  Index count = 0;
  for_each_inside(all, box, [&](Index) { ++count; });
  return count;
}

SharedNonzeros inside(const SharedNonzeros& all, const std::vector<Interval>& box) {
  const Index count = count_inside(*all, box);
  if (count == all->count()) return all;
  Nonzeros kept(all->order(), all->element_size(), count);
  for_each_inside(*all, box, [&](Index at) { kept.append(all->index(at), all->value(at)); });
  return shared(std::move(kept));
}

SharedNonzeros part_of(const SharedNonzeros& all, Interval stretch) {
  if (stretch.size() == all->count()) return all;
  Nonzeros part(all->order(), all->element_size(), stretch.size());
  part.append(*all, stretch);
  return shared(std::move(part));
}

SharedNonzeros without_zeros(const SharedNonzeros& all, const Algebra& algebra) {
  const ZeroTest is_zero(algebra);
  return selected(all, [&](Index at) { return !is_zero(all->value(at)); });
}

SharedNonzeros rearranged(const SharedNonzeros& all, const std::vector<int>& origins,
                          const Shape& shifts) {
  const int order = count_of(origins);
  bool is_same = order == all->order();
  PerMode<Index> shift{};
  std::copy(shifts.begin(), shifts.end(), shift.begin());
  for (int mode = 0; mode < order; ++mode) is_same &= origins[mode] == mode && shift[mode] == 0;
  if (is_same) return all;
  const Index count = all->count();
  Nonzeros result(order, all->element_size(), count);
  result.resize(count);
  Index* to = result.index(0);
  for (Index at = 0; at < count; ++at) {
    const Index* from = all->index(at);
    for (int mode = 0; mode < order; ++mode) *to++ = from[origins[mode]] + shift[mode];
  }
  std::copy(all->value(0), all->value(count), result.value(0));
  return shared(std::move(result));
}

SharedNonzeros with_values_in(const SharedNonzeros& all, Element from, const Algebra& to,
                              Scaling scaling) {
  std::optional<Conversion> conversion;
  if (from != to.element()) scaling.conversion = &conversion.emplace(from, to);
  if (scaling.is_plain()) return all;
  const Index count = all->count();
  Nonzeros result(all->order(), to.size, count);
  result.resize(count);
  std::copy(all->index(0), all->index(count), result.index(0));
  if (count > 0)
    Copier(to).write_row({count, from.size, to.size}, all->value(0), result.value(0), &scaling);
  return shared(std::move(result));
}

SharedNonzeros as_terms(const SharedNonzeros& all, const Algebra& algebra) {
  if (!makes_truth_values(algebra)) return all;
  Nonzeros terms(all->order(), all->element_size(), all->count());
  terms.append(*all, {0, all->count()});
  algebra->add(terms.count(), terms.values(), {algebra->zero.data(), 0}, terms.values());
  return without_zeros(shared(std::move(terms)), algebra);
}

SharedNonzeros tidied(const SharedNonzeros& terms, const Algebra& algebra, Zeros zeros) {
  SharedNonzeros all = sorted(terms);
  const auto is_dropped = [zeros, is_zero = ZeroTest(algebra)](const std::byte* value) {
    return zeros == Zeros::dropped && is_zero(value);
  };
  const Index count = all->count();
  const auto end_of_repeats = [&](Index first) {
    Index end = first + 1;
    while (end < count && compare_indices(all->index(first), all->index(end), all->order()) == 0)
      ++end;
    return end;
  };
  Index at = 0;
  while (at < count && end_of_repeats(at) == at + 1 && !is_dropped(all->value(at))) ++at;
  if (at == count) return all;
  Nonzeros sums(all->order(), all->element_size(), count);
  sums.append(*all, {0, at});
  for (Index end = 0; at < count; at = end) {
    end = end_of_repeats(at);
    sums.append(all->index(at), all->value(at));
    add_to_last(sums, end - at - 1, all->values(at + 1), algebra, is_dropped);
  }
  return shared(std::move(sums));
}

SharedNonzeros sum_of_tidy(const SharedNonzeros& a, const SharedNonzeros& b,
                           const Algebra& algebra) {
  if (a->count() == 0 || b->count() == 0) return a->count() == 0 ? b : a;
  const ZeroTest is_zero(algebra);
  Nonzeros sums(a->order(), a->element_size(), a->count() + b->count());
  Index in_a = 0;
  Index in_b = 0;
  while (in_a < a->count() && in_b < b->count()) {
    const int relation = compare_indices(a->index(in_a), b->index(in_b), a->order());
    const Nonzeros& first = relation <= 0 ? *a : *b;
    const Index at = relation <= 0 ? in_a++ : in_b++;
    sums.append(first.index(at), first.value(at));
    if (relation == 0) add_to_last(sums, 1, b->values(in_b++), algebra, is_zero);
  }
  sums.append(*a, {in_a, a->count()});
  sums.append(*b, {in_b, b->count()});
  return shared(std::move(sums));
}

}  // namespace redist::detail
