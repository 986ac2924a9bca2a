#include "contract/compile/sharing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "contract/compile/refold_costs.hpp"
#include "layout/even.hpp"

namespace redist::detail {
namespace {

/// One state of a tensor in another layout, and the inputs that need it.
struct Copy {
  int tensor;
  /// The key of its refolding, if it has one.
  std::string view;
  CompactDistribution compact;
  /// Operation and operand.
  std::vector<std::pair<int, int>> readers;
  double tile;
  bool hoisted;
  /// The sum that wrote the tensor can give it too.
  bool is_allreduced;

  double saving() const {
    return tile * (count_of(readers) - (hoisted ? 0 : 1) + (is_allreduced ? 0.1 : 0));
  }
};

/// Where an allreduce would leave an operation's result, if it ends in a reduction.
std::optional<CompactDistribution> allreduced(const Operation& operation,
                                              const CompactDistribution& compact) {
  if (operation.accumulates || operation.target().refolding ||
      summing_modes(compact, operation) == 0)
    return std::nullopt;
  return renamed(compact, operation.indices(), operation.target().indices);
}

/// By tensor, whether it has the same value in every run.
std::vector<bool> constant_tensors(const Statements& statements) {
  std::vector<bool> result;
  for (const TensorInfo& tensor : statements.tensors) result.push_back(tensor.role != Role::given);
  for (const Operation& operation : statements.operations) {
    if (!operation.hoisted) result[operation.target().tensor] = false;
  }
  return result;
}

std::vector<Copy> copies_needed(const Statements& statements, const Layouts& layouts,
                                const DistributionCoder& coder) {
  const std::vector<bool> is_constant = constant_tensors(statements);
  std::vector<Copy> copies;
  // By tensor, its first copy since it was written.
  std::vector<std::size_t> current(statements.tensors.size());
  std::vector<std::optional<CompactDistribution>> summed_to(statements.tensors.size());
  for (int number = 0; number < count_of(statements.operations); ++number) {
    const Operation& operation = statements.operations[number];
    for (int operand = 1; operand < count_of(operation.tensors) &&
                          operation.kind != OperationKind::diagonal && !operation.hoisted;
         ++operand) {
      const Mention& mention = operation.tensors[operand];
      const int tensor = mention.tensor;
      const CompactDistribution there =
          renamed(layouts.operations[number], operation.indices(), mention.indices);
      if (there == layouts.tensors[tensor] && !mention.refolding) continue;
      std::string view = mention.refolding ? key_of(*mention.refolding) : "";
      // The caller's algebras have no names to tell them apart.
      if (mention.refolding && mention.refolding->algebra->is_callers)
        view += fmt::format("{}", fmt::ptr(mention.refolding->algebra.operator->()));
      auto copy = std::find_if(
          copies.begin() + static_cast<int>(current[tensor]), copies.end(), [&](const Copy& other) {
            return other.tensor == tensor && other.view == view && other.compact == there;
          });
      if (copy == copies.end())
        copy = copies.insert(
            copy,
            {tensor,
             view,
             there,
             {},
             statements.tensors[tensor].bytes(coder.tile(there, statements.shape_of(mention))),
             is_constant[tensor],
             view.empty() && summed_to[tensor] == there});
      copy->readers.emplace_back(number, operand);
    }
    current[operation.target().tensor] = copies.size();
    summed_to[operation.target().tensor] = allreduced(operation, layouts.operations[number]);
  }
  return copies;
}

/// The summed mesh modes go where C has them if that continues its list, and else to a mode that
/// has no list yet.
CompactDistribution c_tilde(CompactDistribution terms, const CompactDistribution& target,
                            MeshModes summed, int order) {
  ModeList modes = list_of(summed);
  std::erase_if(modes, [&](int mode) { return !target.lists.distributes(mode); });
  std::stable_sort(modes.begin(), modes.end(), [&](int a, int b) {
    return target.lists.position[a] < target.lists.position[b];
  });
  ModeList conflicting;
  for (const int mode : modes) {
    const int place = target.lists.place[mode];
    ModeList before = target.lists.list(place);
    before.resize(target.lists.position[mode]);
    if (terms.lists.list(place) == before) {
      terms.move(mode, place);
    } else {
      conflicting.push_back(mode);
    }
  }
  for (const int mode : conflicting) {
    int place = 0;
    while (place < order && !terms.lists.list(place).empty()) ++place;
    terms.move(mode, place < order ? place : target.lists.place[mode]);
  }
  return terms;
}

}  // namespace

double hoist_constant_operations(Statements& statements, double room) {
  if (statements.is_single) return 0;
  std::vector<bool> is_constant;
  for (const TensorInfo& tensor : statements.tensors)
    is_constant.push_back(tensor.role == Role::constant);
  std::map<int, std::vector<Operation*>> writers;
  std::map<int, int> first_read;
  for (Operation& operation : statements.operations) {
    writers[operation.target().tensor].push_back(&operation);
    for (std::size_t operand = 1; operand < operation.tensors.size(); ++operand)
      first_read.try_emplace(operation.tensors[operand].tensor, operation.number);
  }
  double taken = 0;
  for (const Operation& last : statements.operations) {
    const int tensor = last.target().tensor;
    const TensorInfo& info = statements.tensors[tensor];
    const std::vector<Operation*>& all = writers[tensor];
    // One that is read and then added to has two values.
    if (info.role != Role::temporary || all.back() != &last ||
        (first_read.contains(tensor) && first_read[tensor] < last.number))
      continue;
    const bool only_constants = std::all_of(all.begin(), all.end(), [&](const Operation* writer) {
      return std::all_of(writer->tensors.begin() + 1, writer->tensors.end(),
                         [&](const Mention& input) { return is_constant[input.tensor]; });
    });
    if (!only_constants) continue;
    const Distribution dealt =
        info.distribution.value_or(even_distribution(statements.mesh, info.shape));
    const double tile = info.bytes(
        static_cast<double>(Partition(statements.mesh, dealt, info.shape).largest_tile()));
    if (taken + tile > room) continue;
    taken += tile;
    is_constant[tensor] = true;
    for (Operation* writer : all) writer->hoisted = true;
  }
  return taken;
}

void share_copies(Statements& statements, Layouts& layouts, const DistributionCoder& coder,
                  double largest, double room) {
  std::vector<Copy> copies = copies_needed(statements, layouts, coder);
  std::erase_if(copies,
                [&](const Copy& copy) { return copy.saving() == 0 || copy.tile > largest; });
  std::stable_sort(copies.begin(), copies.end(),
                   [](const Copy& a, const Copy& b) { return a.saving() > b.saving(); });
  std::vector<double> taken(statements.operations.size());
  // By the operation that they go before, the last first.
  std::multimap<int, std::pair<Operation, CompactDistribution>, std::greater<>> moves;
  for (const Copy& copy : copies) {
    const auto first = copy.hoisted ? taken.begin() : taken.begin() + copy.readers.front().first;
    const auto last = copy.hoisted ? taken.end() : taken.begin() + copy.readers.back().first + 1;
    if (*std::max_element(first, last) + copy.tile > room) continue;
    std::for_each(first, last, [&](double& sum) { sum += copy.tile; });

    const auto [number, operand] = copy.readers.front();
    const Mention original = statements.operations[number].tensors[operand];
    const int tensor = count_of(statements.tensors);
    const TensorInfo info = statements.tensors[copy.tensor];
    statements.tensors.push_back({info.name, statements.shape_of(original), info.algebra});
    layouts.tensors.push_back(copy.compact);
    for (const auto& [reader, its_operand] : copy.readers) {
      Mention& mention = statements.operations[reader].tensors[its_operand];
      mention = {tensor, mention.indices, nullptr, mention.label};
    }
    const Operation move{.kind = original.refolding ? OperationKind::function : OperationKind::move,
                         .tensors = {{tensor, original.indices, nullptr, original.label}, original},
                         .formula = {info.algebra},
                         .hoisted = copy.hoisted,
                         .folds = statements.operations[number].folds};
    moves.emplace(number, std::pair(move, copy.compact));
  }
  for (const auto& [number, move] : moves) {
    statements.operations.insert(statements.operations.begin() + number, move.first);
    layouts.operations.insert(layouts.operations.begin() + number, move.second);
  }
}

void fuse_allreduces(Statements& statements, Layouts& layouts) {
  std::vector<Operation>& operations = statements.operations;
  for (int number = 0; number < count_of(operations); ++number) {
    const Operation& sum = operations[number];
    const Mention result = sum.target();
    const std::optional<CompactDistribution> replicated =
        allreduced(sum, layouts.operations[number]);
    if (!replicated) continue;
    for (int later = number + 1;
         later < count_of(operations) && operations[later].target().tensor != result.tensor;
         ++later) {
      const Operation& move = operations[later];
      const int copy = move.target().tensor;
      if (move.number >= 0 || move.kind != OperationKind::move ||
          move.tensors[1].tensor != result.tensor || layouts.tensors[copy] != replicated ||
          move.hoisted != sum.hoisted)
        continue;
      operations[number].tensors[0].tensor = copy;
      operations[later].tensors = {result, {copy, result.indices, nullptr, result.label}};
      std::rotate(operations.begin() + number + 1, operations.begin() + later,
                  operations.begin() + later + 1);
      std::rotate(layouts.operations.begin() + number + 1, layouts.operations.begin() + later,
                  layouts.operations.begin() + later + 1);
      break;
    }
  }
}

void add_stopovers(Statements& statements, Layouts& layouts, const DistributionCoder& coder,
                   MoveCosts& costs, double largest) {
  for (int number = count_of(statements.operations) - 1; number >= 0; --number) {
    const Operation operation = statements.operations[number];
    const CompactDistribution dealt = layouts.operations[number];
    int position = number;
    const auto insert = [&](int before, Operation added, const CompactDistribution& compact) {
      added.hoisted = operation.hoisted;
      statements.operations.insert(statements.operations.begin() + before, std::move(added));
      layouts.operations.insert(layouts.operations.begin() + before, compact);
      position += before <= position ? 1 : 0;
    };
    for (int operand = 0; operand < count_of(operation.tensors); ++operand) {
      const Mention& mention = operation.tensors[operand];
      // A scatter that replaces elements leaves the others as they are.
      if (!mention.refolding || (operand == kTensorC && !operation.accumulates)) continue;
      const CompactDistribution own = layouts.tensors[mention.tensor];
      const RefoldRoute route = refold_route(statements, coder, costs, mention, own,
                                             renamed(dealt, operation.indices(), mention.indices),
                                             summing_modes(dealt, operation), largest);
      if (!route.stopover) continue;
      const TensorInfo info = statements.tensors[mention.tensor];
      const Mention whole = stored_mention(mention.tensor, mention.refolding->tensor);
      Mention copy = stored_mention(count_of(statements.tensors), mention.refolding->tensor);
      statements.operations[position].tensors[operand].tensor = copy.tensor;
      Shape& shape =
          statements.tensors.emplace_back(TensorInfo{info.name, info.shape, info.algebra}).shape;
      CompactDistribution& compact = layouts.tensors.emplace_back(*route.stopover);
      if (operand != kTensorC) {
        insert(position, {OperationKind::move, {copy, whole}, {info.algebra}}, compact);
        continue;
      }
      for (const int mode : list_of(route.terms)) compact.move(mode, count_of(shape));
      shape.push_back(statements.mesh.size_of_set(route.terms));
      copy.indices += kTermIndex;
      copy.label += kTermIndex;
      const Algebra& algebra = operation.formula.algebra;
      insert(position, {OperationKind::function, {copy}, {algebra, algebra->zero}}, compact);
      insert(position + 1, {OperationKind::move, {whole, copy}, {algebra}, true}, own);
    }
  }
}

void reduce_as_in_the_dissertation(Statements& statements, Layouts& layouts) {
  for (int number = count_of(statements.operations) - 1; number >= 0; --number) {
    Operation& product = statements.operations[number];
    const MeshModes summed = summing_modes(layouts.operations[number], product);
    if (product.kind != OperationKind::product || summed == 0 || product.target().refolding)
      continue;
    const Mention result = product.target();
    const CompactDistribution own = layouts.tensors[result.tensor];
    const CompactDistribution between =
        c_tilde(renamed(layouts.operations[number], product.indices(), result.indices), own, summed,
                count_of(result.indices));
    if (between.lists == renamed(own, result.indices, result.indices).lists) continue;
    product.tensors[0].tensor = count_of(statements.tensors);
    statements.tensors.push_back({statements.tensors[result.tensor].name + "~",
                                  statements.tensors[result.tensor].shape,
                                  product.formula.algebra});
    layouts.tensors.push_back(between);
    const Operation move{.kind = OperationKind::move,
                         .tensors = {result, product.target()},
                         .formula = {product.formula.algebra},
                         .accumulates = std::exchange(product.accumulates, false),
                         .hoisted = product.hoisted};
    statements.operations.insert(statements.operations.begin() + number + 1, move);
    layouts.operations.insert(layouts.operations.begin() + number + 1, own);
  }
}

}  // namespace redist::detail
