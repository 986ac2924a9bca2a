#include "storage/sparse_function.hpp"

#include <algorithm>
#include <numeric>

#include "sparse/sorting.hpp"

namespace redist::detail {
namespace {

constexpr Index kValuesAtOnce = 512;

bool has_a_pattern(const FunctionArgument& argument, int order) {
  return argument.nonzeros && count_of(argument.modes) == order;
}

/// Looks up an argument's values at rising stretches of a pattern.
class ValueFinder {
 public:
  ValueFinder(const FunctionArgument& argument, const SharedNonzeros& pattern)
      : argument_(argument),
        pattern_(*pattern),
        is_zero_(argument.algebra),
        size_(argument.algebra.size),
        values_(kValuesAtOnce * size_) {
    if (!argument.nonzeros || has_a_pattern(argument, pattern->order())) return;
    const Nonzeros& own = *argument.nonzeros;
    const Array<std::uint32_t> numbers(own.count());
    positions_.assign(numbering_.emplace(own, Interval{0, own.order()}, numbers).size(), -1);
    for (Index at = 0; at < own.count(); ++at) positions_[numbers[at]] = at;
  }

  Strip values_at(Interval stretch) {
    if (argument_.nonzeros.get() == &pattern_) return pattern_.values(stretch.begin);
    PerMode<Index> index;
    for (Index at = stretch.begin; at < stretch.end; ++at) {
      for (int mode = 0; mode < count_of(argument_.modes); ++mode)
        index[mode] = pattern_.index(at)[argument_.modes[mode]];
      copy_element(&values_[(at - stretch.begin) * size_], value_at(index.data()), size_);
    }
    return {values_.data(), size_};
  }

 private:
  const void* value_at(const Index* index) {
    if (argument_.dense) return argument_.dense->element_at(index);
    const Nonzeros& own = *argument_.nonzeros;
    if (numbering_) {
      last_ = numbering_->number_of(index, last_);
      return last_ >= 0 && positions_[last_] >= 0 ? own.value(positions_[last_]) : is_zero_.zero();
    }
    const auto relation = [&] {
      return last_ < own.count() ? compare_indices(own.index(last_), index, own.order()) : 1;
    };
    while (relation() < 0) ++last_;
    return relation() == 0 ? own.value(last_) : is_zero_.zero();
  }

  const FunctionArgument& argument_;
  const Nonzeros& pattern_;
  ZeroTest is_zero_;
  Index size_;
  Array<std::byte> values_;
  std::optional<Numbering> numbering_;
  /// By number.
  std::vector<Index> positions_;
  Index last_ = 0;
};

}  // namespace

SharedNonzeros union_of_patterns(const std::vector<FunctionArgument>& arguments, int order) {
  const FunctionArgument& first = arguments.front();
  const FunctionArgument& second = arguments.back();
  if (!has_a_pattern(first, order)) return second.nonzeros;
  if (!has_a_pattern(second, order) || first.nonzeros == second.nonzeros) return first.nonzeros;
  const Nonzeros& a = *first.nonzeros;
  const Nonzeros& b = *second.nonzeros;
  Nonzeros both(order, 0, a.count() + b.count());
  for (Index in_a = 0, in_b = 0; in_a < a.count() || in_b < b.count();) {
    int relation = in_a < a.count() ? -1 : 1;
    if (in_a < a.count() && in_b < b.count())
      relation = compare_indices(a.index(in_a), b.index(in_b), order);
    both.append(relation <= 0 ? a.index(in_a) : b.index(in_b), a.value(0));
    in_a += relation <= 0 ? 1 : 0;
    in_b += relation >= 0 ? 1 : 0;
  }
  return shared(std::move(both));
}

bool vanishes_off_patterns(const Formula& formula, const std::vector<FunctionArgument>& arguments,
                           int order) {
  // At most one argument has no pattern. All its values are tried beside the other's zero.
  std::vector<FunctionArgument> off = arguments;
  SharedNonzeros tried = every_point({});
  bool tries_zeros = true;
  for (FunctionArgument& argument : off) {
    if (has_a_pattern(argument, order)) {
      argument = {{}, shared({0, argument.algebra.size}), std::nullopt, argument.algebra};
      continue;
    }
    std::iota(argument.modes.begin(), argument.modes.end(), 0);
    tries_zeros = !argument.dense;
    tried = argument.dense ? every_point(argument.dense->box) : argument.nonzeros;
  }
  if (evaluate_at(tried, formula, off)->count() > 0) return false;
  for (FunctionArgument& argument : off)
    argument = {{}, shared({0, argument.algebra.size}), std::nullopt, argument.algebra};
  return !tries_zeros || evaluate_at(every_point({}), formula, off)->count() == 0;
}

SharedNonzeros evaluate_at(const SharedNonzeros& pattern, const Formula& formula,
                           const std::vector<FunctionArgument>& arguments) {
  const Index size = formula.algebra.size;
  const ZeroTest is_zero(formula.algebra);
  std::vector<ValueFinder> finders;
  finders.reserve(arguments.size());
  for (const FunctionArgument& argument : arguments) finders.emplace_back(argument, pattern);
  Nonzeros result(pattern->order(), size, pattern->count());
  const Array<std::byte> values(kValuesAtOnce * size);
  for (Index done = 0; done < pattern->count(); done += kValuesAtOnce) {
    const Interval stretch{done, std::min(done + kValuesAtOnce, pattern->count())};
    const Strip x = finders.front().values_at(stretch);
    const Strip y = finders.size() > 1 ? finders.back().values_at(stretch) : x;
    formula.mapping->kernel(stretch.size(), x, y, {values.data(), size});
    for (Index at = 0; at < stretch.size(); ++at) {
      if (!is_zero(&values[at * size]))
        result.append(pattern->index(done + at), &values[at * size]);
    }
  }
  return shared(std::move(result));
}

}  // namespace redist::detail
