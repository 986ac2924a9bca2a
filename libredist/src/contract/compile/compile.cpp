#include "contract/compile/compile.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "contract/compile/arena.hpp"
#include "contract/compile/blocking.hpp"
#include "contract/compile/refold_costs.hpp"
#include "contract/compile/sharing.hpp"
#include "layout/even.hpp"
#include "plan/planner.hpp"
#include "redist/error.hpp"
#include "rules/rule_file.hpp"

namespace redist::detail {
namespace {

/// Workspace that is allowed however small the operands are.
constexpr Index kFewBytes = Index{4} << 20;
/// Unfolded blocks are larger than stored ones, so they may double it by up to so much.
constexpr Index kUnfoldingBytes = Index{32} << 20;

/// Of the workspace, what may hold values that are hoisted or used again.
constexpr double kKeptShare = 0.8;
/// What may be hoisted, and the largest temporary with replicas. The rest is left to copies, which
/// save moves.
constexpr double kHoistedShare = 0.25;
constexpr double kReplicaShare = 1.0 / 16;
/// A product has three tensors, so copies of this share of what is kept can all be there.
constexpr double kCopyShare = 1.0 / 3;
/// A stopover lasts for one operation, and leaves the rest to that one's buffers.
constexpr double kStopoverShare = 0.4;
/// Under a limit: the shares of the free memory that layouts may count on, until the result fits.
constexpr std::array kRoomDivisors{1, 2, 8};

Index tile_bytes(const Statements& statements, const TensorInfo& tensor) {
  const Partition partition(
      statements.mesh,
      tensor.distribution.value_or(even_distribution(statements.mesh, tensor.shape)), tensor.shape);
  return tensor.storage.capacity(partition.largest_tile(), tensor.algebra.element());
}

Index given_bytes(const Statements& statements) {
  Index sum = 0;
  for (const TensorInfo& tensor : statements.tensors)
    sum = saturating_sum(sum, tensor.role == Role::temporary ? 0 : tile_bytes(statements, tensor));
  return sum;
}

Index default_room(const Statements& statements) {
  const Index given = given_bytes(statements);
  Index more = 0;
  for (const Operation& operation : statements.operations) {
    for (const Mention& mention : operation.tensors)
      more = mention.refolding ? std::min(given, kUnfoldingBytes) : more;
  }
  return std::max(saturating_sum(given, more), kFewBytes);
}

bool scatters_locally(const Statements& statements, const Mention& mention) {
  return statements.tensors[mention.tensor].shape.size() > mention.stored_indices().size();
}

std::string variant_of(const Operation& operation, const Layouts& layouts,
                       const CompactDistribution& compact, const Statements& statements) {
  const Variant asked = statements.options.variant;
  const auto [m, n, k] = product_grid(compact, operation, statements.mesh);
  const auto stays = [&, terms = k](int operand) {
    return stays_in_place(operation, compact, operand, layouts.tensors) &&
           (operand > 0 || terms == 1);
  };
  std::string name = k == 1 ? "2D" : (k >= std::min(m, n) && std::min(m, n) > 1 ? "3D" : "2.5D");
  const int preferred =
      asked == Variant::stationary_a ? 1 : (asked == Variant::stationary_b ? 2 : 0);
  for (const int operand : {2, 1, 0, preferred}) {
    if (stays(operand)) name = fmt::format("stationary {}", "CAB"[operand]);
  }
  if (asked != Variant::replicated_2_5d && asked != Variant::replicated_3d) return name;
  const std::string wanted = asked == Variant::replicated_3d ? "3D" : "2.5D";
  if (k == 1 || (asked == Variant::replicated_3d && std::min(m, n) == 1))
    return fmt::format("{} (the nearest to {} here)", name, wanted);
  return name.starts_with("stationary") ? fmt::format("{} (here the same as {})", wanted, name)
                                        : wanted;
}

class Compiler {
 public:
  Compiler(const Statements& statements, const std::vector<Rule>& rules)
      : result_{statements}, statements_(result_.statements), rules_(rules) {}

  /// `room` is the bytes that the layouts may count on. The result may exceed a memory limit.
  Compiled run(Index room, bool together) {
    derive_steps(static_cast<double>(room), together);
    result_.given_bytes = given_bytes(statements_);
    place_temporaries();
    const auto limit = statements_.options.memory_limit;
    const Index workspace = limit ? *limit - result_.given_bytes : room;
    for (int number = 0; number < count_of(result_.steps); ++number)
      place_buffers(number, workspace);
    for (CompiledStep& step : result_.steps)
      plan_moves(step, spare(workspace, result_.arena_bytes));
    return result_;
  }

 private:
  void derive_steps(double room, bool together) {
    const double kept =
        together ? kKeptShare * room - hoist_constant_operations(statements_, kHoistedShare * room)
                 : 0;
    DistributionCoder coder(statements_.mesh);
    const bool may_keep = together && statements_.operations.size() > 1;
    Layouts layouts =
        search_layouts(statements_, coder, rules_,
                       {kCopyShare * kept, kReplicaShare * room,
                        may_keep ? (1 - kKeptShare) * room : room, kStopoverShare * room});
    share_copies(statements_, layouts, coder, kCopyShare * kept, kept);
    fuse_allreduces(statements_, layouts);
    MoveCosts costs(statements_, coder, rules_);
    add_stopovers(statements_, layouts, coder, costs, kStopoverShare * room);
    // That takes a whole temporary, which blocks cannot shrink.
    const Variant variant = statements_.options.variant;
    if ((variant == Variant::stationary_a || variant == Variant::stationary_b) &&
        !statements_.options.memory_limit)
      reduce_as_in_the_dissertation(statements_, layouts);
    for (std::size_t tensor = 0; tensor < layouts.tensors.size(); ++tensor) {
      TensorInfo& info = statements_.tensors[tensor];
      if (!info.distribution)
        info.distribution = coder.spell(layouts.tensors[tensor], count_of(info.shape));
    }
    for (std::size_t number = 0; number < layouts.operations.size(); ++number) {
      const Operation& operation = statements_.operations[number];
      const CompactDistribution& compact = layouts.operations[number];
      result_.steps.push_back(
          derive_step(statements_, operation, coder.spell(compact, count_of(operation.indices()))));
      if (operation.kind == OperationKind::product)
        result_.steps.back().variant = variant_of(operation, layouts, compact, statements_);
      for (int operand = 0; operand < count_of(operation.tensors); ++operand) {
        const Mention& mention = operation.tensors[operand];
        if (!mention.refolding || scatters_locally(statements_, mention)) continue;
        result_.steps.back().working[operand].exchange =
            refold_route(statements_, coder, costs, mention, layouts.tensors[mention.tensor],
                         renamed(compact, operation.indices(), mention.indices),
                         summing_modes(compact, operation), -1)
                .exchange;
      }
    }
    std::stable_partition(result_.steps.begin(), result_.steps.end(),
                          [](const CompiledStep& step) { return step.operation.hoisted; });
    for (TensorInfo& info : statements_.tensors) {
      if (!info.storage.memory_order()) info.storage = Storage::contiguous(count_of(info.shape));
    }
  }

  /// From the first step that mentions a temporary to the last; for ever if later runs need it.
  std::vector<Interval> lifetimes() const {
    const Index count = count_of(result_.steps);
    std::vector<Interval> lives(statements_.tensors.size(), {count, 0});
    for (Index number = 0; number < count; ++number) {
      const Operation& operation = result_.steps[number].operation;
      for (const Mention& mention : operation.tensors) {
        Interval& life = lives[mention.tensor];
        life.begin = std::min(life.begin, number);
        life.end =
            !operation.hoisted && result_.steps[life.begin].operation.hoisted ? count : number + 1;
      }
    }
    return lives;
  }

  void place_temporaries() {
    std::vector<Tenant> tenants;
    for (const Interval& life : lifetimes()) {
      const TensorInfo& info = statements_.tensors[tenants.size()];
      tenants.push_back({life, info.role == Role::temporary ? tile_bytes(statements_, info) : 0});
    }
    tops_.resize(result_.steps.size());
    for (const Interval& place : place_in_arena(tenants)) {
      const Interval life = tenants[result_.offsets.size()].life;
      for (Index step = life.begin; step < life.end; ++step)
        tops_[step] = std::max(tops_[step], place.end);
      result_.offsets.push_back(place.begin);
    }
  }

  /// Without a limit, the temporaries are not refused, so a step gets some room whatever they take.
  Index spare(Index workspace, Index taken) const {
    return statements_.options.memory_limit ? workspace - taken
                                            : std::max(workspace - taken, kFewBytes);
  }

  void place_buffers(int number, Index workspace) {
    CompiledStep& step = result_.steps[number];
    Index top = tops_[number];
    choose_blocks(statements_, step, spare(workspace, top));
    for (int operand = 0; operand < count_of(step.working); ++operand) {
      step.working[operand].offset = top;
      top = saturating_sum(top, saturating_product(buffer_bytes(statements_, step, operand),
                                                   step.working[operand].is_doubled ? 2 : 1));
    }
    result_.arena_bytes = std::max(result_.arena_bytes, top);
  }

  void plan_moves(CompiledStep& step, Index spare) {
    const Operation& operation = step.operation;
    if (operation.kind == OperationKind::move) {
      const int source = operation.tensors[1].tensor;
      const std::string& indices = operation.tensors[1].indices;
      Options options = move_options(statements_);
      options.conjugate = operation.conjugates;
      const std::string kept = common(indices, operation.target().indices);
      for (int mode = 0; mode < count_of(indices); ++mode) {
        if (!has(kept, indices[mode])) options.sum.push_back(mode);
      }
      for (const char index : operation.target().indices)
        options.permute.push_back(static_cast<int>(kept.find(index)));
      add_move(step, 0, partition_of(statements_, source),
               partition_of(statements_, operation.target().tensor), options, spare);
    }
    for (const int operand : {1, 2, 0}) {
      if (operand >= count_of(step.working) || !step.working[operand].buffered ||
          operation.tensors[operand].refolding)
        continue;
      const auto [tensor, buffer] = block_move(statements_, step, operand, step.block(0));
      Options options = move_options(statements_);
      for (int mode = tensor.order(); mode < buffer.order(); ++mode) options.sum.push_back(mode);
      add_move(step, operand, operand == 0 ? buffer : tensor, operand == 0 ? tensor : buffer,
               options, spare);
    }
  }

  /// A plan whose intermediate tiles exceed `spare` bytes gives way to one that has fewer, or none.
  void add_move(CompiledStep& step, int operand, const Partition& from, const Partition& to,
                Options options, Index spare) {
    const Index size = source_algebra(statements_, step.operation, operand).size;
    const Index ends = saturating_sum(from.largest_tile() * size, to.largest_tile() * size);
    for (bool limited = false;; limited = true) {
      if (limited) options.memory_limit = saturating_sum(ends, std::max<Index>(spare, 0));
      const Problem problem(from, to, options, size, statements_.seating);
      const Plan plan = Planner(problem, rules_).plan(options.method);
      const auto bytes = static_cast<Index>(std::llround(plan.peak_memory(problem) -
                                                         Plan{}.peak_memory(problem))) *
                         size;
      if (!limited && bytes > std::max<Index>(spare, 0)) continue;
      result_.intermediate_bytes = std::max(result_.intermediate_bytes, bytes);
      const double runs = runs_of(step, operand);
      return step.moves.push_back(
          {operand, problem, plan, runs,
           runs * mean_filling(step, step.operation.tensors[operand].indices)});
    }
  }

  Compiled result_;
  Statements& statements_;
  const std::vector<Rule>& rules_;
  /// By step, where the temporaries end that are alive in it.
  std::vector<Index> tops_;
};

}  // namespace

void check_statement_options(const Options& options) {
  if (!options.sum.empty() || !options.permute.empty() || options.conjugate ||
      !options.extents.empty() || !options.source_offsets.empty() ||
      !options.target_offsets.empty()) {
    throw InputError(
        "a statement's options cannot sum, permute, conjugate or take a part\nWrite that in the "
        "statement.");
  }
  check_prices(options);
  name_of(options.method);
}

Compiled compile(const Statements& statements, bool together) {
  check_statement_options(statements.options);
  const std::vector<Rule> rules = shipped_rules_and(statements.options.rules);
  const Index given = given_bytes(statements);
  const auto limit = statements.options.memory_limit;
  if (!limit) return Compiler(statements, rules).run(default_room(statements), together);
  // Temporaries and buffers need their share too, and how much shows only at the end.
  for (const int divisor : kRoomDivisors) {
    const Index room = (*limit - given) / divisor;
    if (room <= 0) continue;
    Compiled compiled = Compiler(statements, rules).run(room, together);
    if (compiled.peak_bytes() <= *limit) return compiled;
  }
  Compiled smallest = Compiler(statements, rules).run(0, together);
  if (smallest.peak_bytes() <= *limit) return smallest;
  throw MemoryShortage(saturating_sum(smallest.given_bytes, smallest.arena_bytes), *limit);
}

MemoryShortage::MemoryShortage(Index least_bytes, Index limit)
    : InputError(fmt::format(
          "the data and workspace need {} bytes on a rank at least, but the memory limit allows {}",
          least_bytes, limit)),
      least(least_bytes) {}

double Compiled::flops() const {
  double sum = 0;
  for (const CompiledStep& step : steps) {
    double points = step.operation.hoisted ? 0 : 1;
    for (const Index extent : step.extents) points *= static_cast<double>(extent);
    sum += statements.flops(step.operation, points);
  }
  return sum;
}

Cost Compiled::communication() const {
  Cost sum;
  for (const CompiledStep& step : steps) {
    for (const StepMove& move : step.moves) {
      if (step.operation.hoisted) continue;
      const Cost once = move.plan.cost();
      const double bytes = move.weight * static_cast<double>(move.problem.element_size());
      sum.messages += once.messages * static_cast<Index>(move.runs);
      sum.volume += once.volume * bytes;
      sum.network_volume += once.network_volume * bytes;
    }
    for (int operand = 0; operand < count_of(step.working) && !step.operation.hoisted; ++operand)
      sum = sum + refolding_cost(statements, step, operand);
  }
  return sum;
}

NodeMeshChoice Compiled::placement() const {
  std::vector<WeightedPlan> plans;
  for (const CompiledStep& step : steps) {
    for (const StepMove& move : step.moves) {
      if (!step.operation.hoisted) plans.push_back({&move.problem, &move.plan, move.weight});
    }
  }
  return plans.empty() ? NodeMeshChoice{} : best_node_mesh(plans);
}

}  // namespace redist::detail
