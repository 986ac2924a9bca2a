#include "contract/language/writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "contract/language/factors.hpp"
#include "layout/even.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

/// For the modes that a diagonal adds, of which there are fewer than mesh modes.
constexpr std::string_view kHiddenIndices = "0123456789#$%&@!";

}  // namespace

Sink Sink::times(Index factor) const {
  if (factor == 1) return *this;
  const Algebra wide = factor_algebra(algebra);
  Sink result = *this;
  result.alpha = wide->one;
  write_multiple(wide, factor, (alpha ? alpha : wide->one).data(), result.alpha);
  result.alpha = detail::times(wide, result.alpha, {});
  return result;
}

bool Sink::has_zero_factor() const {
  const Algebra wide = factor_algebra(algebra);
  if (!alpha || !wide->zero) return false;
  return wide.is_number() ? are_equal_numbers(wide.element(), alpha.data(), wide->zero.data())
                          : std::memcmp(alpha.data(), wide->zero.data(), wide.size) == 0;
}

Folds OperationWriter::folds_of(const Mention& mention) const {
  const TensorInfo& info = info_of(mention);
  return with_letters(info.folds.empty() ? single_modes(info.shape) : info.folds, mention.indices);
}

int OperationWriter::add_tensor(TensorInfo info) {
  if (result_.has_sectors) {
    if (info.is_sparse())
      throw InputError(
          "sparse tensors and tensors in sectors cannot be in one statement or program\nUnpack "
          "those in sectors first.");
    refuse_phases(info.folds);
    if (info.folds.empty()) info.folds = single_modes(info.shape);
    // The number may be that of a refused statement's.
    undeclared_.erase(count_of(result_.tensors));
    if (info.role == Role::temporary) undeclared_[count_of(result_.tensors)] = false;
  } else {
    info.is_sparse() ? check_extents(info.shape) : check_shape(info.shape, info.algebra.size);
  }
  has_sparse_tensors_ |= info.is_sparse();
  has_packed_tensors_ |= !info.folds.empty();
  if (info.name.empty())
    info.name =
        fmt::format("{}{}", info.role == Role::temporary ? "_" : "X", result_.tensors.size());
  result_.tensors.push_back(std::move(info));
  return count_of(result_.tensors) - 1;
}

void OperationWriter::note_extents(const Mention& mention, const std::string& where) {
  const TensorInfo& info = info_of(mention);
  const Shape shape = info.folds.empty() ? info.shape : full_shape(info.folds);
  if (shape.size() != mention.indices.size()) {
    throw InputError(fmt::format("{} has {} indices, but the tensor has {} modes", where,
                                 mention.indices.size(), shape.size()));
  }
  for (std::size_t mode = 0; mode < shape.size(); ++mode) {
    const char index = mention.indices[mode];
    const auto [known, is_new] = extents_.try_emplace(index, shape[mode]);
    if (is_new) seen_in_[index] = where;
    if (known->second != shape[mode]) {
      throw InputError(fmt::format("index '{}' has extent {} in {}, but {} in {}{}", index,
                                   known->second, seen_in_[index], shape[mode], where,
                                   std::min(known->second, shape[mode]) == 1
                                       ? "\nAn extent of 1 does not stretch; drop that mode."
                                       : ""));
    }
    const SharedCut cut = info.charges.cut(static_cast<int>(mode));
    if (!cut) continue;
    const auto& [first, there] = cuts_.try_emplace(index, cut, where).first->second;
    if (!are_alike(first, cut)) {
      throw InputError(fmt::format("index '{}' has other ranges in {} than in {}\n  {}\n  {}",
                                   index, there, where, printable(to_string(*first), 200),
                                   printable(to_string(*cut), 200)));
    }
  }
}

Mention OperationWriter::temporary(const std::string& indices, const Algebra& algebra,
                                   const SwapRule& rule, const Density& density) {
  Folds folds = folds_by(indices, [&](char x, char y) {
    return has_packed_tensors_ && extents_.at(x) == extents_.at(y) ? rule(x, y) : Swap{};
  });
  for (Fold& fold : folds) fold.extent = extents_.at(fold.letters[0]);
  TensorInfo info{"", stored_shape(folds), algebra};
  if (has_groups(folds)) info.folds = folds;
  if (density && !has_groups(folds)) info.storage = Storage::sparse(*density);
  return {add_tensor(info), letters_of(folds)};
}

SwapRule OperationWriter::rule_of(const std::vector<Mention>& factors, const Algebra& algebra,
                                  const Mapping* mapping) const {
  const bool has_signs = !is_multilinear(mapping) || algebra->minus_one;
  return [this, factors, mapping, has_signs](char x, char y) {
    std::vector<Swap> swaps;
    swaps.reserve(factors.size());
    for (const Mention& factor : factors)
      swaps.push_back(swap_in(folds_of(factor), x, y, has_signs));
    return swap_of(swaps, mapping);
  };
}

void OperationWriter::copy(Mention input, const Sink& sink, bool conjugates) {
  if (is_sparse(input) || is_sparse(sink.target))
    return emit(OperationKind::move, sink, {input}, {}, conjugates);
  const Algebra& algebra = sink.algebra;
  const auto converts = [&](const Mention& end) {
    return info_of(end).algebra.element() != algebra.element();
  };
  const bool sums = !is_within(input.indices, sink.target.indices);
  const bool repeats = !is_within(sink.target.indices, input.indices);
  // The engine sums in its source's type, and scales in its target's.
  if (!repeats && !(sums && converts(input)) && !(sink.alpha && converts(sink.target)))
    return emit(OperationKind::move, sink, {input}, {}, conjugates);
  if (conjugates || (sums && repeats)) {
    const Mention between = temporary(conjugates && converts(input)
                                          ? joined(input.indices)
                                          : common(joined(input.indices), sink.target.indices),
                                      algebra, rule_of({input}, algebra));
    copy(input, {between, algebra}, conjugates);
    input = between;
  }
  emit(OperationKind::function, sink, {input});
}

void OperationWriter::multiply(const Mention& a, const Mention& b, const Sink& sink) {
  if (is_sparse(a) || is_sparse(b) || is_sparse(sink.target)) return multiply_sparse({a, b}, sink);
  const std::string all = joined(a.indices, b.indices);
  const std::string kept = common(all, sink.target.indices);
  const SwapRule rule = rule_of({a, b}, sink.algebra);
  // A symmetry that the target does not keep still saves flops.
  const auto is_lost = [&](const Fold& fold) {
    return std::any_of(fold.letters.begin() + 1, fold.letters.end(), [&](char letter) {
      return swap_in(folds_of(sink.target), fold.letters[0], letter).sign == 0;
    });
  };
  const Folds folds = has_packed_tensors_ && kept != all ? folds_by(kept, rule) : Folds{};
  if (kept.size() < sink.target.indices.size() || sink.samples ||
      std::any_of(folds.begin(), folds.end(), is_lost)) {
    const Mention between = temporary(kept, sink.algebra, rule);
    multiply(a, b, {between, sink.algebra});
    return copy(between, sink);
  }
  if (!result_.options.symmetry_preserving || writes_corrections_ || result_.has_sectors ||
      !multiply_preserving(a, b, sink))
    emit(OperationKind::product, sink, {a, b});
}

void OperationWriter::apply(const std::shared_ptr<const Mapping>& mapping,
                            const std::vector<Mention>& arguments, const Sink& sink) {
  emit(mapping->is_product ? OperationKind::product : OperationKind::function, sink, arguments,
       mapping);
}

Mention OperationWriter::summed_to(const Mention& whole, const std::string& kept,
                                   const Algebra& algebra) {
  if (is_within(whole.indices, kept)) return whole;
  Mention summed = temporary(common(joined(whole.indices), kept), algebra,
                             rule_of({whole}, algebra), densities().of(whole, kept));
  Folds broken = folds_of(whole);
  std::erase_if(broken, [&](const Fold& fold) {
    return is_within(fold.letters, kept) || common(fold.letters, kept).empty();
  });
  // Each stored element is added where it counts, so nothing is unfolded.
  if (broken.size() == 1 && broken[0].sign > 0 && broken[0].size() <= kLargestSpread &&
      joined(whole.indices) == whole.indices && !result_.has_sectors) {
    emit(OperationKind::function, {summed, algebra}, {whole}, {}, false,
         {broken[0].letters, {1, 1}});
  } else {
    copy(whole, {summed, algebra});
  }
  return summed;
}

/// A temporary that is dealt as the first mode of each letter is.
Mention OperationWriter::dense_diagonal(const Mention& whole, const Algebra& algebra,
                                        bool has_hidden_modes) {
  const std::string& letters = whole.indices;
  std::string indices = joined(letters);
  TensorInfo& info = result_.tensors[whole.tensor];
  if (!info.distribution) info.distribution = even_distribution(result_.mesh, info.shape);
  Shape shape = picked(info.shape, letters, indices);
  Distribution distribution = *info.distribution;
  distribution.modes = picked(info.distribution->modes, letters, indices);
  for (std::size_t mode = 0, hidden = 0; mode < letters.size() && has_hidden_modes; ++mode) {
    const ModeList& over = info.distribution->modes[mode].over;
    if (letters.find(letters[mode]) == mode || result_.mesh.size(over) == 1) continue;
    indices += kHiddenIndices[hidden++];
    shape.push_back(result_.mesh.size(over));
    distribution.modes.push_back({over});
  }
  return {add_tensor({"", shape, algebra, Role::temporary, distribution}), indices};
}

Mention OperationWriter::without_repeats(const Mention& whole, const Algebra& algebra) {
  const std::string once = joined(whole.indices);
  // A refolding finds the diagonal of a packed tensor.
  if (once == whole.indices || !info_of(whole).folds.empty() || is_sparse(whole)) return whole;
  const Element type = info_of(whole).algebra.element();
  // An ordinary sum of the hidden modes can wait for the statement's own.
  const bool waits = algebra.is_ordinary() && algebra.is_number() && algebra.element() == type;
  const Algebra gathering = waits ? algebra : bitwise(type);
  Mention diagonal = dense_diagonal(whole, gathering, true);
  emit(OperationKind::diagonal, {diagonal, gathering}, {whole});
  return waits ? diagonal : summed_to(diagonal, once, gathering);
}

Mention OperationWriter::diagonal_for(const Mention& whole, const Algebra& algebra) {
  if (is_sparse(whole)) return temporary(joined(whole.indices), algebra, no_swaps, 1);
  if (info_of(whole).folds.empty()) return dense_diagonal(whole, algebra, false);
  const Folds folds = folds_of(whole);
  for (const Fold& fold : folds) {
    const auto is_repeated = [&](char letter) {
      return whole.indices.find(letter) != whole.indices.rfind(letter);
    };
    if (fold.size() == 1 || std::none_of(fold.letters.begin(), fold.letters.end(), is_repeated))
      continue;
    if (fold.is_hollow || joined(fold.letters).size() > 1) {
      throw InputError(fmt::format(
          "the diagonal {} cannot be a target, since its symmetry ties its elements to others or "
          "to zero\nA group with a repeated index must be symmetric, and have only that index.",
          to_string(folds)));
    }
  }
  Mention diagonal = temporary(joined(whole.indices), algebra,
                               [&](char x, char y) { return swap_in(folds, x, y); });
  stand_in(diagonal, whole);
  return diagonal;
}

void OperationWriter::copy_to_diagonal(const Mention& diagonal, const Sink& sink) {
  if (is_sparse(sink.target)) return copy(diagonal, sink);
  const bool is_dense = info_of(sink.target).folds.empty();
  emit(is_dense ? OperationKind::diagonal : OperationKind::function,
       {sink.target, sink.algebra, {}, sink.accumulates, true}, {diagonal});
}

void OperationWriter::emit(OperationKind kind, const Sink& sink, std::vector<Mention> inputs,
                           std::shared_ptr<const Mapping> mapping, bool conjugates,
                           const Spread& spread) {
  const auto sums = [&](const Mention& input) {
    return !is_within(input.indices, sink.target.indices);
  };
  if (sink.accumulates || std::any_of(inputs.begin(), inputs.end(), sums))
    require_addition(sink.algebra);
  inputs.insert(inputs.begin(), sink.target);
  const bool is_dense = std::all_of(inputs.begin(), inputs.end(), [&](const Mention& mention) {
    return info_of(mention).folds.empty();
  });
  Operation operation{.kind = kind,
                      .tensors = std::move(inputs),
                      .formula = {.algebra = sink.algebra, .mapping = std::move(mapping)},
                      .conjugates = conjugates};
  if (result_.is_sparse(operation)) return emit_sparse(std::move(operation), sink);
  if (result_.has_sectors) apply_laws(operation, sink);
  is_dense ? append(std::move(operation), sink) : emit_folded(std::move(operation), sink, spread);
}

void OperationWriter::append(Operation operation, const Sink& sink) {
  operation.formula.algebra = sink.algebra;
  operation.formula.alpha =
      converted(sink.alpha, factor_algebra(sink.algebra).element(), sink.algebra);
  operation.accumulates = sink.accumulates;
  operation.number = count_of(result_.operations);
  result_.operations.push_back(std::move(operation));
}

}  // namespace redist::detail
