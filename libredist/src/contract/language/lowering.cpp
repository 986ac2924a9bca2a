#include "contract/language/lowering.hpp"

#include <fmt/format.h>

#include <algorithm>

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
std::vector<std::string> outsides(const Node& node, const std::string& outside) {
  std::vector<std::string> result(node.children.size(), outside);

  for (std::size_t child = 0; child < result.size(); ++child) {
    for (std::size_t other = 0; other < result.size(); ++other) {
      if (other != child) result[other] = joined(result[other], node.children[child]->own_indices);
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

}  // namespace

void Lowering::add(const Node& target, bool accumulates, const Node& value) {
  const std::size_t tensors = result_.tensors.size();
  const std::size_t operations = result_.operations.size();
  const std::map<const Variable*, int> known = tensors_;
  try {
    add_statement(target, accumulates, value);
  } catch (const InputError&) {
    result_.tensors.resize(tensors);
    result_.operations.resize(operations);
    variables_.resize(tensors);
    tensors_ = known;
    throw;
  }
}

void Lowering::add_statement(const Node& target, bool accumulates, const Node& value) {
  check_letters(target);
  if (joined(target.text) != target.text)
    throw InputError(fmt::format("the target {} repeats an index", label(target)));
  bool reads_target = false;
  for_each_leaf(value, [&](const Node& leaf) {
    check_letters(leaf);
    tensor_of(leaf.variable);
    reads_target |= leaf.variable == target.variable;
  });
  const TensorInfo& info = target.variable->info;
  const bool is_new = info.role == Role::temporary && !accumulates;
  // Not inside the braces below: if that throws within a conditional, GCC 12 unwinds it wrongly.
  const Shape shape = is_new ? shape_for(target, value) : Shape();
  const int tensor =
      is_new ? add_tensor({info.name, shape, Role::temporary, info.distribution}, target.variable)
             : tensor_of(target.variable);
  target_ = {{tensor, target.text}, label(target)};
  extents_.clear();
  note_extents(target_.first, target_.second);
  if (reads_target && !is_new) {
    Sink between{temporary(target.text)};
    write_terms(value, between);
    write_mention(between.target, {target_.first, 1, accumulates});
  } else {
    Sink sink{target_.first, 1, accumulates};
    write_terms(value, sink);
  }
  tensors_[target.variable.get()] = tensor;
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
  check_shape(info.shape, result_.element.size);
  if (info.name.empty())
    info.name =
        fmt::format("{}{}", info.role == Role::temporary ? "_" : "X", result_.tensors.size());
  result_.tensors.push_back(std::move(info));
  variables_.push_back(std::move(variable));
  return count_of(result_.tensors) - 1;
}

Mention Lowering::temporary(const std::string& indices) {
  Shape shape;
  for (const char index : indices) shape.push_back(extents_.at(index));
  return {add_tensor({"", shape}), indices};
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
  if (node.kind == Kind::sum || (node.kind == Kind::product && node.children.size() == 1)) {
    const std::complex<double> alpha = sink.alpha;
    for (const Tree& child : node.children) {
      sink.alpha = alpha * node.factor;
      write_terms(*child, sink);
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
  std::string summed = node.own_indices;
  if (node.kind == Kind::product) {
    if (std::any_of(node.children.begin(), node.children.end(), vanishes)) return true;
    summed.clear();
    for (const Tree& child : node.children) summed = joined(summed, child->own_indices);
    std::erase_if(summed, [&](char index) { return has(node.own_indices, index); });
  }
  return std::any_of(summed.begin(), summed.end(),
                     [&](char index) { return !has(kept, index) && extents_.at(index) == 0; });
}

/// Sums over the indices that the sink lacks, and repeats along those that the node lacks.
void Lowering::write(const Node& node, const Sink& sink) {
  if (is_empty_sum(node, sink.target.indices)) {
    emit(OperationKind::function, {sink.target, 0, sink.accumulates}, {});
    return;
  }
  switch (node.kind) {
    case Kind::leaf:
      return write_mention(without_repeats(node), sink);
    case Kind::sum:
      for (std::size_t child = 0; child < node.children.size(); ++child)
        write(*node.children[child], {sink.target, sink.alpha, sink.accumulates || child > 0});
      return;
    case Kind::product:
      return write_product(node, {sink.target, sink.alpha * node.factor, sink.accumulates});
    case Kind::function:
      return write_function(node, sink);
    case Kind::conjugate:
      return write_mention(
          value_of(*node.children[0], common(node.all_indices, sink.target.indices)), sink, true);
  }
}

void Lowering::write_product(const Node& node, const Sink& sink) {
  if (node.children.empty()) {
    emit(OperationKind::function, sink, {});
    return;
  }
  if (node.children.size() == 1) return write(*node.children[0], sink);
  if (count_of(node.children) > kMostOperands)
    throw InputError(fmt::format("a product has {} operands; the limit is {}", node.children.size(),
                                 kMostOperands));
  const std::string result = common(sink.target.indices, node.all_indices);
  const std::vector<std::string> beyond = outsides(node, result);
  std::vector<Mention> operands;
  std::vector<std::string> indices;
  for (std::size_t child = 0; child < beyond.size(); ++child) {
    operands.push_back(
        value_of(*node.children[child], common(node.children[child]->all_indices, beyond[child])));
    indices.push_back(operands.back().indices);
  }
  const std::vector<std::pair<int, int>> pairs = order_products(indices, result, extents_);
  for (const auto& [a, b] : pairs) {
    const std::vector inputs{operands[a], operands[b]};
    const bool last = operands.size() + 1 == node.children.size() + pairs.size();
    if (last && result.size() == sink.target.indices.size()) {
      emit(OperationKind::product, sink, inputs);
      return;
    }
    indices[a] = indices[b] = "";
    std::string needed = result;
    for (const std::string& other : indices) needed = joined(needed, other);
    operands.push_back(temporary(common(joined(inputs[0].indices, inputs[1].indices), needed)));
    indices.push_back(operands.back().indices);
    emit(OperationKind::product, {operands.back()}, inputs);
  }
  write_mention(operands.back(), sink);
}

void Lowering::write_function(const Node& node, const Sink& sink) {
  const std::vector<std::string> beyond = outsides(node, sink.target.indices);
  std::vector<Mention> arguments;
  std::string all;
  for (std::size_t child = 0; child < beyond.size(); ++child) {
    arguments.push_back(
        value_of(*node.children[child], free_indices(*node.children[child], beyond[child])));
    all = joined(all, arguments.back().indices);
  }
  const bool sums = !is_within(all, sink.target.indices);
  const Sink place = sums ? Sink{temporary(all)} : sink;
  Operation& operation = emit(OperationKind::function, place, arguments);
  operation.kernel = node.kernel;
  operation.function_name = node.text;
  if (sums) write_mention(place.target, sink);
}

/// `kept` are indices of the node; its others are summed.
Mention Lowering::value_of(const Node& node, const std::string& kept) {
  if (node.kind != Kind::leaf) {
    Mention result = temporary(kept);
    write(node, {result});
    return result;
  }
  Mention whole = without_repeats(node);
  if (is_within(whole.indices, kept)) return whole;
  Mention summed = temporary(common(whole.indices, kept));
  write_mention(whole, {summed});
  return summed;
}

Mention Lowering::without_repeats(const Node& leaf) {
  Mention input{tensor_of(leaf.variable), leaf.text};
  std::string indices = joined(leaf.text);
  if (indices == leaf.text) return input;
  TensorInfo& source = result_.tensors[input.tensor];
  if (!source.distribution) source.distribution = even_distribution(result_.mesh, source.shape);
  Shape shape = picked(source.shape, leaf.text, indices);
  Distribution distribution = *source.distribution;
  distribution.modes = picked(source.distribution->modes, leaf.text, indices);
  for (std::size_t mode = 0, hidden = 0; mode < leaf.text.size(); ++mode) {
    const ModeList& over = source.distribution->modes[mode].over;
    if (leaf.text.find(leaf.text[mode]) == mode || result_.mesh.size(over) == 1) continue;
    indices += kHiddenIndices[hidden++];
    shape.push_back(result_.mesh.size(over));
    distribution.modes.push_back({over});
  }
  Mention diagonal{add_tensor({"", shape, Role::temporary, distribution}), indices};
  emit(OperationKind::diagonal, {diagonal}, {input});
  return diagonal;
}

void Lowering::write_mention(Mention input, const Sink& sink, bool conjugates) {
  if (is_within(sink.target.indices, input.indices)) {
    emit(OperationKind::move, sink, {input}).conjugates = conjugates;
    return;
  }
  if (conjugates || !is_within(input.indices, sink.target.indices)) {
    const Mention summed = temporary(common(input.indices, sink.target.indices));
    write_mention(input, {summed}, conjugates);
    input = summed;
  }
  emit(OperationKind::function, sink, {input});
}

Operation& Lowering::emit(OperationKind kind, const Sink& sink, std::vector<Mention> inputs) {
  inputs.insert(inputs.begin(), sink.target);
  return result_.operations.emplace_back(Operation{.kind = kind,
                                                   .tensors = std::move(inputs),
                                                   .alpha = sink.alpha,
                                                   .accumulates = sink.accumulates,
                                                   .number = count_of(result_.operations)});
}

}  // namespace redist::detail
