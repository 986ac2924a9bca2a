#include "contract/language/lowering.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "contract/language/factors.hpp"
#include "contract/language/ordering.hpp"
#include "layout/even.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

using Kind = Node::Kind;

/// For the modes that a diagonal adds, of which there are fewer than mesh modes.
constexpr std::string_view kHiddenIndices = "0123456789#$%&@!";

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

bool has_terms(const Node& node) {
  return node.kind == Kind::sum ||
         (node.kind == Kind::product &&
          std::any_of(node.children.begin(), node.children.end(),
                      [](const Tree& child) { return has_terms(*child); }));
}

}  // namespace

void Lowering::add(const Node& target, Assignment assignment, const Node& value) {
  const std::size_t tensors = result_.tensors.size();
  const std::size_t operations = result_.operations.size();
  const std::map<const Variable*, int> known = tensors_;
  try {
    add_statement(target, assignment, value);
  } catch (const InputError&) {
    result_.tensors.erase(result_.tensors.begin() + static_cast<int>(tensors),
                          result_.tensors.end());
    result_.operations.resize(operations);
    variables_.resize(tensors);
    tensors_ = known;
    throw;
  }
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
  const bool is_new = info.role == Role::temporary && !accumulates && !on_diagonal;
  if (is_new && target.variable->inherits_algebra) info.algebra = algebra_in(value, target.element);
  // Not inside the braces below: if that throws within a conditional, GCC 12 unwinds it wrongly.
  const Shape shape = is_new ? shape_for(target, value) : Shape();
  const int tensor =
      is_new ? add_tensor({info.name, shape, info.algebra, Role::temporary, info.distribution},
                          target.variable)
             : tensor_of(target.variable);
  target_ = {{tensor, target.text}, label(target)};
  extents_.clear();
  note_extents(target_.first, target_.second);
  if (on_diagonal) {
    const Mention diagonal = diagonal_of(target_.first, info.algebra, false);
    write_whole(value, diagonal, false, false);
    emit(OperationKind::diagonal, {target_.first, info.algebra, {}, accumulates}, {diagonal});
  } else {
    // A transform reads each element only to replace it.
    write_whole(value, target_.first, accumulates,
                !is_new && reads > (assignment == Assignment::transforms ? 1 : 0));
  }
  tensors_[target.variable.get()] = tensor;
}

void Lowering::write_whole(const Node& value, const Mention& target, bool accumulates,
                           bool is_read) {
  const Algebra working =
      working_algebra(algebra_of(target), value.element, is_copy(value, target.indices));
  Sink sink{target, working, {}, accumulates};
  // In a narrower target, each term would be rounded by itself.
  const bool narrows = working.element() != algebra_of(target).element() && has_terms(value);
  if (!is_read && !narrows) return write_terms(value, sink);
  Sink between{temporary(target.indices, working), working};
  write_terms(value, between);
  write_mention(between.target, sink);
}

void Lowering::make_constant(const Variable& variable) {
  const auto known = tensors_.find(&variable);
  if (known == tensors_.end()) return;
  TensorInfo& info = result_.tensors[known->second];
  for (const Operation& operation : result_.operations) {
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
  return tensors_[variable.get()] = add_tensor(variable->info, variable);
}

int Lowering::add_tensor(TensorInfo info, std::shared_ptr<Variable> variable) {
  check_shape(info.shape, info.algebra.size);
  if (info.name.empty())
    info.name =
        fmt::format("{}{}", info.role == Role::temporary ? "_" : "X", result_.tensors.size());
  result_.tensors.push_back(std::move(info));
  variables_.push_back(std::move(variable));
  return count_of(result_.tensors) - 1;
}

Mention Lowering::temporary(const std::string& indices, const Algebra& algebra) {
  Shape shape;
  for (const char index : indices) shape.push_back(extents_.at(index));
  return {add_tensor({"", shape, algebra}), indices};
}

void Lowering::note_extents(const Mention& mention, const std::string& where) {
  const Shape& shape = result_.tensors[mention.tensor].shape;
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
  }
}

Shape Lowering::shape_for(const Node& target, const Node& value) {
  Shape shape(target.text.size(), -1);
  for_each_leaf(value, [&](const Node& leaf) {
    extents_.clear();
    note_extents({tensor_of(leaf.variable), leaf.text}, label(leaf));
    for (std::size_t mode = 0; mode < shape.size(); ++mode) {
      if (shape[mode] < 0 && has(leaf.text, target.text[mode]))
        shape[mode] = extents_[target.text[mode]];
    }
  });
  if (const auto unknown = std::find(shape.begin(), shape.end(), -1); unknown != shape.end()) {
    throw InputError(
        fmt::format("index '{}' of the temporary {} is not on the right, so it has no extent",
                    target.text[unknown - shape.begin()], label(target)));
  }
  return shape;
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
  extents_.clear();
  for_each_leaf(node, [&](const Node& leaf) {
    note_extents({tensor_of(leaf.variable), leaf.text}, label(leaf));
  });
  note_extents(target_.first, target_.second);
  write(node, sink);
  sink.accumulates = true;
}

/// Such a sum has no terms, so it is zero even beside factors that are infinite or NaN.
bool Lowering::is_empty_sum(const Node& node, const std::string& kept) const {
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
  return std::any_of(summed.begin(), summed.end(),
                     [&](char index) { return !has(kept, index) && extents_.at(index) == 0; });
}

/// Sums over the indices that the sink lacks, and repeats along those that the node lacks.
void Lowering::write(const Node& node, const Sink& sink) {
  const Algebra& algebra = sink.algebra;
  const auto fill = [&](const Scalar& value) {
    emit(OperationKind::function, {sink.target, algebra, value, sink.accumulates}, {});
  };
  if (is_empty_sum(node, sink.target.indices)) {
    require_addition(algebra);
    return fill(factor_algebra(algebra)->zero);
  }
  switch (node.kind) {
    case Kind::leaf:
      return write_mention(without_repeats(node, algebra), sink);
    case Kind::constant:
      return fill(times_constant(algebra, sink.alpha, node));
    case Kind::sum:
      for (std::size_t child = 0; child < node.children.size(); ++child)
        write(*node.children[child],
              {sink.target, algebra, sink.alpha, sink.accumulates || child > 0});
      return;
    case Kind::product:
      return write_product(node, sink);
    case Kind::quotient:
    case Kind::function:
      return write_function(node, sink);
    case Kind::conjugate:
      require_ordinary(algebra, "a conjugate");
      return write_mention(
          value_of(*node.children[0], common(node.all_indices, sink.target.indices), algebra), sink,
          true);
  }
}

void Lowering::write_product(const Node& node, Sink sink) {
  const Algebra& algebra = sink.algebra;
  const std::vector<Tree> factors = without_constants(node, algebra, sink.alpha);
  if (factors.empty()) {
    emit(OperationKind::function, sink, {});
    return;
  }
  if (factors.size() == 1) return write(*factors[0], sink);
  if (count_of(factors) > kMostOperands)
    throw InputError(
        fmt::format("a product has {} operands; the limit is {}", factors.size(), kMostOperands));
  const std::string result = common(sink.target.indices, node.all_indices);
  const std::vector<std::string> beyond = outsides(factors, result);
  std::vector<Mention> operands;
  std::vector<std::string> indices;
  for (std::size_t factor = 0; factor < beyond.size(); ++factor) {
    operands.push_back(
        value_of(*factors[factor], common(factors[factor]->all_indices, beyond[factor]), algebra));
    indices.push_back(operands.back().indices);
  }
  const std::vector<std::pair<int, int>> pairs =
      order_products(indices, result, extents_, !algebra->is_callers);
  for (const auto& [a, b] : pairs) {
    const std::vector inputs{operands[a], operands[b]};
    const bool last = operands.size() + 1 == factors.size() + pairs.size();
    if (last && result.size() == sink.target.indices.size()) {
      emit(OperationKind::product, sink, inputs);
      return;
    }
    indices[a] = indices[b] = "";
    std::string needed = result;
    for (const std::string& other : indices) needed = joined(needed, other);
    operands.push_back(
        temporary(common(joined(inputs[0].indices, inputs[1].indices), needed), algebra));
    indices.push_back(operands.back().indices);
    emit(OperationKind::product, {operands.back(), algebra}, inputs);
  }
  write_mention(operands.back(), sink);
}

void Lowering::write_function(const Node& node, const Sink& sink) {
  const bool divides = node.kind == Kind::quotient;
  const std::shared_ptr<const Mapping> mapping = divides ? division_in(sink.algebra) : node.mapping;
  const std::vector<std::string> beyond = outsides(node.children, sink.target.indices);
  std::vector<Mention> arguments;
  for (std::size_t child = 0; child < beyond.size(); ++child) {
    const Node& argument = *node.children[child];
    const Algebra algebra =
        divides ? sink.algebra
                : working_algebra(algebra_in(argument, argument.element), argument.element, false);
    require_ordinary(algebra, mapping->needs_ordinary);
    arguments.push_back(value_of(argument, free_indices(argument, beyond[child]), algebra));
  }
  const OperationKind kind = mapping->is_product ? OperationKind::product : OperationKind::function;
  emit(kind, sink, arguments).formula.mapping = mapping;
}

/// `kept` are indices of the node; its others are summed.
Mention Lowering::value_of(const Node& node, const std::string& kept, const Algebra& algebra) {
  if (node.kind == Kind::product && node.children.size() == 1)
    return value_of(*node.children[0], kept, algebra);
  if (node.kind != Kind::leaf) {
    Mention result = temporary(kept, algebra);
    write(node, {result, algebra});
    return result;
  }
  Mention whole = without_repeats(node, algebra);
  if (is_within(whole.indices, kept)) return whole;
  Mention summed = temporary(common(whole.indices, kept), algebra);
  write_mention(whole, {summed, algebra});
  return summed;
}

/// A temporary that is dealt as the first mode of each letter is.
Mention Lowering::diagonal_of(const Mention& whole, const Algebra& algebra, bool has_hidden_modes) {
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

Mention Lowering::without_repeats(const Node& leaf, const Algebra& algebra) {
  Mention whole{tensor_of(leaf.variable), leaf.text};
  const std::string once = joined(leaf.text);
  if (once == leaf.text) return whole;
  // An ordinary sum of the hidden modes can wait for the statement's own.
  const bool waits =
      algebra.is_ordinary() && algebra.is_number() && algebra.element() == leaf.element;
  const Algebra gathering = waits ? algebra : bitwise(leaf.element);
  Mention diagonal = diagonal_of(whole, gathering, true);
  emit(OperationKind::diagonal, {diagonal, gathering}, {whole});
  if (waits || diagonal.indices == once) return diagonal;
  Mention gathered = temporary(once, gathering);
  write_mention(diagonal, {gathered, gathering});
  return gathered;
}

void Lowering::write_mention(Mention input, const Sink& sink, bool conjugates) {
  const Algebra& algebra = sink.algebra;
  const auto converts = [&](const Mention& end) {
    return algebra_of(end).element() != algebra.element();
  };
  const bool sums = !is_within(input.indices, sink.target.indices);
  const bool repeats = !is_within(sink.target.indices, input.indices);
  // The engine sums in its source's type, and scales in its target's.
  if (!repeats && !(sums && converts(input)) && !(sink.alpha && converts(sink.target))) {
    emit(OperationKind::move, sink, {input}).conjugates = conjugates;
    return;
  }
  if (conjugates || (sums && repeats)) {
    const Mention between = temporary(
        conjugates && converts(input) ? input.indices : common(input.indices, sink.target.indices),
        algebra);
    write_mention(input, {between, algebra}, conjugates);
    input = between;
  }
  emit(OperationKind::function, sink, {input});
}

Operation& Lowering::emit(OperationKind kind, const Sink& sink, std::vector<Mention> inputs) {
  const auto sums = [&](const Mention& input) {
    return !is_within(input.indices, sink.target.indices);
  };
  if (sink.accumulates || std::any_of(inputs.begin(), inputs.end(), sums))
    require_addition(sink.algebra);
  inputs.insert(inputs.begin(), sink.target);
  return result_.operations.emplace_back(Operation{
      .kind = kind,
      .tensors = std::move(inputs),
      .formula = {sink.algebra,
                  converted(sink.alpha, factor_algebra(sink.algebra).element(), sink.algebra)},
      .accumulates = sink.accumulates,
      .number = count_of(result_.operations)});
}

}  // namespace redist::detail
