#include "contract/language/lowering.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "algebra/named.hpp"
#include "contract/language/factors.hpp"
#include "contract/language/ordering.hpp"
#include "redist/error.hpp"
#include "sparse/tile.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

using Kind = Node::Kind;

/// For each child, the indices that are needed beyond it.
std::vector<std::string> outsides(const std::vector<Tree>& children, const std::string& outside) {
  std::vector<std::string> result(children.size(), outside);
  for (std::size_t child = 0; child < result.size(); ++child) {
    for (std::size_t other = 0; other < result.size(); ++other) {
      if (other != child) result[other] = joined(result[other], children[child]->own_indices);
    }
  }
  return result;
}

/// The indices that a node's value has, if those in `outside` are needed beyond it.
std::string free_indices(const Node& node, const std::string& outside) {
  return joined(node.own_indices, common(node.all_indices, outside));
}

std::string label(const Node& leaf) {
  return fmt::format("{}[\"{}\"]", printable(leaf.variable->info.name, 40),
                     printable(leaf.text, 70));
}

void check_letters(const Node& leaf) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  if (!std::all_of(leaf.text.begin(), leaf.text.end(), is_letter))
    throw InputError(
        fmt::format("the indices of {} are not all letters from a to z or A to Z", label(leaf)));
}

bool is_copy(const Node& value, const std::string& kept) {
  return value.kind == Kind::leaf && is_within(value.text, kept);
}

bool has_sectors(const Node& node) {
  return (node.variable && node.variable->info.sectors) ||
         std::any_of(node.children.begin(), node.children.end(),
                     [](const Tree& child) { return has_sectors(*child); });
}

bool has_terms(const Node& node) {
  return node.kind == Kind::sum ||
         (node.kind == Kind::product &&
          std::any_of(node.children.begin(), node.children.end(),
                      [](const Tree& child) { return has_terms(*child); }));
}

}  // namespace

void Lowering::add(const Node& target, Assignment assignment, const Node& value) {
  if (!statements().has_sectors && (has_sectors(target) || has_sectors(value))) {
    Lowering anew = lowered_again(true);
    anew.add(target, assignment, value);
    *this = std::move(anew);
    return;
  }
  Statements& all = writer_.statements();
  const std::size_t tensors = all.tensors.size();
  const std::size_t operations = all.operations.size();
  const auto known = std::pair(tensors_, counts_);
  try {
    add_statement(target, assignment, value);
  } catch (const InputError&) {
    all.tensors.erase(all.tensors.begin() + static_cast<int>(tensors), all.tensors.end());
    all.operations.resize(operations);
    variables_.resize(tensors);
    std::tie(tensors_, counts_) = known;
    throw;
  }
  variables_.resize(all.tensors.size());
  if (!all.has_sectors) added_.push_back({target, assignment, value});
}

Lowering Lowering::lowered_again(bool in_sectors) const {
  const Statements& old = statements();
  Lowering anew({.mesh = old.mesh,
                 .seating = old.seating,
                 .options = old.options,
                 .has_sectors = in_sectors});
  for (const auto& [target, assignment, value] : added_) anew.add(target, assignment, value);
  for (std::size_t tensor = 0; tensor < variables_.size(); ++tensor) {
    if (old.tensors[tensor].role == Role::constant) anew.make_constant(*variables_[tensor]);
  }
  return anew;
}

std::optional<Lowering> Lowering::renewed() const {
  const auto holds = [](const auto& entry) {
    return rounded_count(entry.first->total) == entry.second;
  };
  if (std::all_of(counts_.begin(), counts_.end(), holds)) return std::nullopt;
  return lowered_again(false);
}

void Lowering::add_statement(const Node& target, Assignment assignment, const Node& value) {
  check_letters(target);
  int reads = 0;
  for_each_leaf(value, [&](const Node& leaf) {
    check_letters(leaf);
    tensor_of(leaf.variable);
    reads += leaf.variable == target.variable ? 1 : 0;
  });
  const bool accumulates = assignment == Assignment::adds;
  if (assignment == Assignment::transforms && !is_within(value.own_indices, target.text))
    throw InputError(
        fmt::format("the operand of a transform has an index that {} lacks", label(target)));
  TensorInfo& info = target.variable->info;
  if (accumulates &&
      working_algebra(info.algebra, value.element, is_copy(value, target.text)).element() !=
          target.element) {
    // The sum is what must fit the target's type, and not the value alone.
    const Tree sum = make_sum(std::make_shared<Node>(value), std::make_shared<Node>(target));
    return add_statement(target, Assignment::replaces, *sum);
  }
  const bool on_diagonal = joined(target.text) != target.text;
  // In sectors a transform keeps the blocks, which a function's value would not.
  const bool keeps_blocks = assignment == Assignment::transforms && statements().has_sectors;
  const bool is_new = info.role == Role::temporary && !accumulates && !on_diagonal && !keeps_blocks;
  if (is_new && target.variable->inherits_algebra) info.algebra = algebra_in(value, target.element);
  const int tensor = is_new ? add_tensor(new_temporary(target, value), target.variable)
                            : tensor_of(target.variable);
  target_ = {{tensor, target.text}, label(target)};
  // Nobody has declared a temporary's blocks, so nothing may be left out for their sake.
  writer_.start_statement(tensor, target_.second, info.role == Role::temporary && !keeps_blocks);
  writer_.start_term();
  writer_.note_extents(target_.first, target_.second);
  if (on_diagonal) {
    const Mention diagonal = writer_.diagonal_for(target_.first, info.algebra);
    write_whole(value, diagonal, false, false);
    writer_.copy_to_diagonal(diagonal, {target_.first, info.algebra, {}, accumulates});
  } else {
    // A transform reads each element only to replace it.
    write_whole(value, target_.first, accumulates,
                !is_new && reads > (assignment == Assignment::transforms ? 1 : 0));
  }
  writer_.finish_statement(tensor);
  // For the statements that read it later.
  if (const Density before = statements().tensors[tensor].storage.density())
    writer_.statements().tensors[tensor].storage =
        Storage::sparse(std::max(*before, density_of(value, target.text).value_or(1)));
  tensors_[target.variable.get()] = tensor;
}

void Lowering::write_whole(const Node& value, const Mention& target, bool accumulates,
                           bool is_read) {
  const Algebra own = writer_.info_of(target).algebra;
  const Algebra working = working_algebra(own, value.element, is_copy(value, target.indices));
  Sink sink{target, working, {}, accumulates};
  // In a narrower target, each term would be rounded by itself. Exchanges and corrections are
  // terms.
  const bool narrows =
      working.element() != own.element() &&
      (has_terms(value) || !writer_.info_of(target).folds.empty() || statements().has_sectors ||
       (writer_.has_packed_tensors() && statements().options.symmetry_preserving));
  // A later term may not fit, and the target must then be as it was.
  const bool may_stop = has_terms(value) && writer_.has_sparse_tensors() &&
                        (writer_.is_sparse(target) || statements().options.memory_limit);
  if (!is_read && !narrows && !may_stop) return write_terms(value, sink);
  const Folds folds = writer_.folds_of(target);
  const auto temporary_in = [&](const Algebra& algebra) {
    return writer_.temporary(
        target.indices, algebra, [&](char x, char y) { return swap_in(folds, x, y); },
        writer_.is_sparse(target) ? density_of(value, target.indices).value_or(1) : Density{});
  };
  Sink between{temporary_in(working), working};
  if (writer_.is_sparse(target))
    writer_.statements().tensors[between.target.tensor].distribution =
        writer_.info_of(target).distribution;
  writer_.stand_in(between.target, target);
  write_terms(value, between);
  sink.samples = true;
  if (working.element() != own.element() && has_phases(folds)) {
    // A change of phase is a refolding, which cannot convert.
    const Mention converted = temporary_in(own);
    writer_.copy(between.target, {converted, working, {}, false, true});
    between.target = converted;
    sink.algebra = own;
  }
  writer_.copy(between.target, sink);
}

void Lowering::make_constant(const Variable& variable) {
  const auto known = tensors_.find(&variable);
  if (known == tensors_.end()) return;
  TensorInfo& info = writer_.statements().tensors[known->second];
  for (const Operation& operation : statements().operations) {
    if (operation.target().tensor == known->second)
      throw InputError(fmt::format("the program assigns to {}, which is listed as a constant",
                                   printable(info.name, 40)));
  }
  info.role = Role::constant;
}

int Lowering::tensor_of(const std::shared_ptr<Variable>& variable) {
  if (const auto known = tensors_.find(variable.get()); known != tensors_.end())
    return known->second;
  if (variable->info.role == Role::temporary) {
    throw InputError(fmt::format("the temporary '{}' is used before this program assigns it with =",
                                 printable(variable->info.name, 40)));
  }
  TensorInfo info = variable->info;
  if (const SparseTile* tile = variable->sparse.get()) {
    counts_[tile] = rounded_count(tile->total);
    info.storage = Storage::sparse(tile->total, info.shape);
  }
  const int tensor = add_tensor(info, variable);
  return tensors_[variable.get()] = tensor;
}

int Lowering::add_tensor(const TensorInfo& info, const std::shared_ptr<Variable>& variable) {
  if (has_hollow_groups(info.folds)) require_signs(info.algebra);
  const int tensor = writer_.add_tensor(info);
  variables_.resize(tensor);
  variables_.push_back(variable);
  return tensor;
}

void Lowering::note_extents(const Node& leaf) {
  writer_.note_extents({tensor_of(leaf.variable), leaf.text}, label(leaf));
}

Density Lowering::density_of(const Node& node, const std::string& kept) {
  if (!writer_.has_sparse_tensors()) return std::nullopt;
  const auto mention_of = [&](const Node& leaf) {
    return Mention{tensor_of(leaf.variable), leaf.text};
  };
  // The node may have several terms.
  std::map<char, Index> extents;
  for_each_leaf(node, [&](const Node& leaf) {
    const TensorInfo& info = writer_.info_of(mention_of(leaf));
    const Shape shape = info.folds.empty() ? info.shape : full_shape(info.folds);
    for (std::size_t mode = 0; mode < std::min(shape.size(), leaf.text.size()); ++mode)
      extents[leaf.text[mode]] = shape[mode];
  });
  return Densities(statements(), extents).of(node, kept, mention_of);
}

TensorInfo Lowering::new_temporary(const Node& target, const Node& value) {
  Shape shape(target.text.size(), -1);
  for_each_leaf(value, [&](const Node& leaf) {
    writer_.start_term();
    note_extents(leaf);
    for (std::size_t mode = 0; mode < shape.size(); ++mode) {
      if (shape[mode] < 0 && has(leaf.text, target.text[mode]))
        shape[mode] = writer_.extents().at(target.text[mode]);
    }
  });
  if (const auto unknown = std::find(shape.begin(), shape.end(), -1); unknown != shape.end()) {
    throw InputError(
        fmt::format("index '{}' of the temporary {} is not on the right, so it has no extent",
                    target.text[unknown - shape.begin()], label(target)));
  }
  TensorInfo info = target.variable->info;
  if (!info.folds.empty()) info.folds = with_extents(info.folds, shape, label(target));
  info.shape = info.folds.empty() ? shape : stored_shape(info.folds);
  if (const Density density = density_of(value, target.text); density && info.folds.empty())
    info.storage = Storage::sparse(*density);
  return info;
}

/// Each term has summed indices of its own, so a letter may differ in extent between terms.
void Lowering::write_terms(const Node& node, Sink& sink) {
  Scalar alpha = sink.alpha;
  const std::vector<Tree> parts =
      node.kind == Kind::product ? without_constants(node, sink.algebra, alpha) : node.children;
  if (node.kind == Kind::sum || (node.kind == Kind::product && parts.size() == 1)) {
    for (const Tree& part : parts) {
      sink.alpha = alpha;
      write_terms(*part, sink);
    }
    return;
  }
  writer_.start_term();
  for_each_leaf(node, [&](const Node& leaf) { note_extents(leaf); });
  writer_.note_extents(target_.first, target_.second);
  check_sums(node, sink);
  write(node, sink);
  sink.accumulates = true;
}

/// Multiplied out, the terms of such a sum would get other exchanges than they do together.
void Lowering::check_sums(const Node& term, const Sink& sink) const {
  if (writer_.info_of(sink.target).folds.empty()) return;
  for (const Fold& fold : writer_.folds_of(sink.target)) {
    for (const char x : fold.letters) {
      for (const char y : fold.letters.substr(fold.letters.find(x) + 1)) {
        const Swap swap = swap_of(term, x, y, sink.algebra);
        // Others are refused as they are written, but only declarations should decide.
        if (is_empty_sum(term, sink.target.indices) && !term.mapping && term.kind != Kind::quotient)
          refuse_opposite(swap, writer_.folds_of(sink.target), x, y);
        if (!swap.is_disputed) continue;
        throw InputError(fmt::format(
            "the terms of a sum within a product differ in their symmetry in '{}' and '{}', so the "
            "exchanges for {} are unclear\nMultiply it out, or assign the sum to a tensor first.",
            x, y, target_.second));
      }
    }
  }
}

/// Such a sum has no terms, so it is zero even beside factors that are infinite or NaN.
bool Lowering::is_empty_sum(const Node& node, const std::string& kept) const {
  // In sectors, the term still has to tell its charge.
  if (statements().has_sectors) return false;
  const auto vanishes = [&](const Tree& child) { return is_empty_sum(*child, kept); };
  if (node.kind == Kind::sum)
    return std::all_of(node.children.begin(), node.children.end(), vanishes);
  if (node.kind == Kind::conjugate) return vanishes(node.children[0]);
  std::string summed = node.kind == Kind::leaf ? node.own_indices : "";
  for (const Tree& child : node.children) summed = joined(summed, child->own_indices);
  if (node.kind == Kind::product) {
    if (std::any_of(node.children.begin(), node.children.end(), vanishes)) return true;
    std::erase_if(summed, [&](char index) { return has(node.own_indices, index); });
  }
  return std::any_of(summed.begin(), summed.end(), [&](char index) {
    return !has(kept, index) && writer_.extents().at(index) == 0;
  });
}

/// Sums over the indices that the sink lacks, and repeats along those that the node lacks.
void Lowering::write(const Node& node, const Sink& sink) {
  const Algebra& algebra = sink.algebra;
  Sink part = sink;
  if (is_empty_sum(node, sink.target.indices)) {
    require_addition(algebra);
    part.alpha = factor_algebra(algebra)->zero;
    return writer_.fill(part);
  }
  switch (node.kind) {
    case Kind::leaf:
      return writer_.copy(writer_.without_repeats({tensor_of(node.variable), node.text}, algebra),
                          sink);
    case Kind::constant:
      part.alpha = times_constant(algebra, sink.alpha, node);
      return writer_.fill(part);
    case Kind::sum:
      for (const Tree& child : node.children) {
        write(*child, part);
        part.accumulates = true;
      }
      return;
    case Kind::product:
      return write_product(node, sink);
    case Kind::quotient:
    case Kind::function:
      return write_function(node, sink);
    case Kind::conjugate:
      require_ordinary(algebra, "a conjugate");
      return writer_.copy(
          value_of(*node.children[0], common(node.all_indices, sink.target.indices), algebra), sink,
          true);
  }
}

void Lowering::write_product(const Node& node, Sink sink) {
  const Algebra& algebra = sink.algebra;
  const std::vector<Tree> factors = without_constants(node, algebra, sink.alpha);
  if (factors.empty()) return writer_.fill(sink);
  if (factors.size() == 1) return write(*factors[0], sink);
  if (count_of(factors) > kMostOperands)
    throw InputError(
        fmt::format("a product has {} operands; the limit is {}", factors.size(), kMostOperands));
  const std::string result = common(sink.target.indices, node.all_indices);
  const std::vector<std::string> beyond = outsides(factors, result);
  std::vector<Mention> operands(factors.size());
  // The tensors first, since one may have the pattern for the others.
  for (const bool is_leaf : {true, false}) {
    for (std::size_t factor = 0; factor < factors.size(); ++factor) {
      const Node& own = *factors[factor];
      if ((own.kind == Kind::leaf && writer_.has_sparse_tensors()) != is_leaf) continue;
      const std::string kept = common(own.all_indices, beyond[factor]);
      const std::optional<Mention> on_pattern = value_on_pattern(operands, own, kept, algebra);
      operands[factor] = on_pattern ? *on_pattern : value_of(own, kept, algebra);
    }
  }
  write_factors(std::move(operands), result, sink);
}

void Lowering::write_function(const Node& node, Sink sink) {
  const bool divides = node.kind == Kind::quotient;
  const std::shared_ptr<const Mapping> mapping = divides ? division_in(sink.algebra) : node.mapping;
  if (mapping->is_product ? sink.samples : sums_symmetric_indices(node, sink)) {
    const std::string kept = mapping->is_product ? common(node.all_indices, sink.target.indices)
                                                 : free_indices(node, sink.target.indices);
    sink.samples = true;
    return writer_.copy(value_of(node, kept, sink.algebra), sink);
  }
  sink.samples = !mapping->is_product;
  const std::vector<std::string> beyond = outsides(node.children, sink.target.indices);
  std::vector<Mention> arguments;
  for (std::size_t child = 0; child < beyond.size(); ++child) {
    const Node& argument = *node.children[child];
    const Algebra algebra =
        divides ? sink.algebra
                : working_algebra(algebra_in(argument, argument.element), argument.element, false);
    require_ordinary(algebra, mapping->needs_ordinary);
    const std::string kept = free_indices(argument, beyond[child]);
    const std::optional<Mention> on_pattern =
        mapping->keeps_pattern ? value_on_pattern(arguments, argument, kept, algebra)
                               : std::nullopt;
    arguments.push_back(on_pattern ? *on_pattern : argument_of(argument, kept, algebra, sink));
  }
  writer_.apply(mapping, arguments, sink);
}

/// A function cannot carry the weights of such a sum, so it is evaluated first.
bool Lowering::sums_symmetric_indices(const Node& node, const Sink& sink) const {
  if (!writer_.has_packed_tensors()) return false;
  const Folds folds = folds_by(without(node.own_indices, sink.target.indices), [&](char x, char y) {
    const Swap swap = swap_of(node, x, y, sink.algebra);
    return swap.is_hollow ? Swap{} : swap;
  });
  return has_groups(folds);
}

/// `kept` are indices of the node; its others are summed.
Mention Lowering::value_of(const Node& node, const std::string& kept, const Algebra& algebra) {
  if (node.kind == Kind::product && node.children.size() == 1)
    return value_of(*node.children[0], kept, algebra);
  if (node.kind == Kind::leaf) {
    return writer_.summed_to(
        writer_.without_repeats({tensor_of(node.variable), node.text}, algebra), kept, algebra);
  }
  Mention result = writer_.temporary(
      kept, algebra, [&](char x, char y) { return swap_of(node, x, y, algebra); },
      density_of(node, kept));
  write(node, {result, algebra});
  return result;
}

/// A sum or a function is needed only where the target has stored elements.
Mention Lowering::argument_of(const Node& node, const std::string& kept, const Algebra& algebra,
                              const Sink& sink) {
  Folds folds =
      writer_.info_of(sink.target).folds.empty() ? Folds{} : writer_.folds_of(sink.target);
  std::erase_if(folds, [&](const Fold& fold) { return !is_within(fold.letters, kept); });
  if (!sink.samples || !has_groups(folds) ||
      !(has_terms(node) || node.kind == Kind::quotient || node.kind == Kind::function))
    return value_of(node, kept, algebra);
  Mention result = writer_.temporary(joined(letters_of(folds), kept), algebra, [&](char x, char y) {
    return fold_with(folds, x) != nullptr ? swap_in(folds, x, y) : Swap{};
  });
  write(node, {result, algebra, {}, false, true});
  return result;
}

}  // namespace redist::detail
