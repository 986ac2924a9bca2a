// The public statements and programs.
#include <algorithm>
#include <deque>

#include "contract/run/agreement.hpp"
#include "contract/run/runner.hpp"
#include "contract/run/sector_runner.hpp"
#include "contract/run/sparse_runner.hpp"
#include "exec/access.hpp"
#include "exec/placement.hpp"
#include "redist/contract.hpp"
#include "sparse/tile.hpp"

namespace redist::detail {

struct Recording {
  std::shared_ptr<GridState> grid;
  Lowering lowering;
};

/// What the statements and programs on one grid share.
struct GridContext {
  Pools pools;
  SectorPools sector_pools{pools.staging};
  /// For single statements.
  std::shared_ptr<Pool> arena = std::make_shared<Pool>();
  std::weak_ptr<Recording> recording;
};

/// Those that a tensor keeps, the oldest first.
struct CompiledStatements {
  struct Entry {
    std::string key;
    /// The caller's algebras, which keys cannot tell apart. The runner keeps them alive.
    std::vector<const Operations*> algebras;
    std::unique_ptr<Runnable> runner;
  };

  std::shared_ptr<GridContext> context;
  std::deque<Entry> entries{};
};

namespace {

constexpr std::size_t kMostCompiledATensor = 64;

std::shared_ptr<GridContext> context_of(GridState& grid) {
  std::shared_ptr<GridContext> context = grid.contraction.lock();
  if (!context) grid.contraction = context = std::make_shared<GridContext>();
  return context;
}

Statements empty_statements(const GridState& grid, const Options& options) {
  if (options.ranks_per_node < 0) throw InputError("the number of ranks a node is negative");
  return {grid.mesh(),
          {grid.seats(), grid.seats(),
           grid.nodes().cut(grid.communicator().size(), options.ranks_per_node)},
          options};
}

/// The one that this thread began last, of those that it has not finished.
thread_local std::weak_ptr<Recording> latest_recording;

/// That of the first tensor, or of the program that the first temporary belongs to, or of the
/// program that is being recorded.
std::shared_ptr<GridState> grid_of(const Tree& target, const Tree& value) {
  std::shared_ptr<GridState> grid;
  for (const Tree& tree : {target, value}) {
    for_each_leaf(*tree, [&](const Node& leaf) {
      const Variable& variable = *leaf.variable;
      if (grid) return;
      if (variable.layout) grid = Access::state(*variable.layout).grid;
      if (const auto recording = variable.recording.lock()) grid = recording->grid;
    });
  }
  if (const auto recording = latest_recording.lock(); recording && !grid) grid = recording->grid;
  if (!grid) throw InputError("a statement has no tensor, and is in no program");
  require_running_mpi();
  return grid;
}

std::vector<StridedTile> tiles_of(const Lowering& lowering) {
  std::vector<StridedTile> tiles;
  for (const auto& variable : lowering.variables())
    tiles.push_back(variable ? StridedTile{variable->tile.first.get(), variable->tile.strides,
                                           variable->sparse.get()}
                             : StridedTile{});
  return tiles;
}

/// Collective; fails together.
std::unique_ptr<Runnable> runner_for(const std::shared_ptr<GridState>& grid,
                                     const Statements& statements, std::shared_ptr<Pool> arena,
                                     const GridContext& context) {
  const auto together = [&](const auto& compiler) {
    std::optional<decltype(compiler())> compiled;
    grid->communicator().fail_together([&] { compiled = compiler(); });
    return std::move(compiled.value());
  };
  if (statements.has_sectors)
    return std::make_unique<SectorRunner>(grid,
                                          together([&] { return compile_sectors(statements); }),
                                          std::move(arena), context.sector_pools);
  if (std::any_of(statements.tensors.begin(), statements.tensors.end(),
                  std::mem_fn(&TensorInfo::is_sparse)))
    return std::make_unique<SparseRunner>(grid,
                                          together([&] { return compile_sparse(statements); }),
                                          std::move(arena), context.pools);
  return std::make_unique<Runner>(grid, together([&] { return compile(statements); }),
                                  std::move(arena), context.pools);
}

/// A tree whose indices and terms do not merge with those of a product around it. Constant factors
/// may, if all is computed `in_its_algebra`.
Tree enclosed(const Tree& tree, bool in_its_algebra) {
  const auto is = [](Node::Kind kind) {
    return [kind](const Tree& part) { return part->kind == kind; };
  };
  const auto is_single = [&](const Tree& part) {
    return is(Node::Kind::leaf)(part) || is(Node::Kind::function)(part) ||
           is(Node::Kind::constant)(part);
  };
  const std::vector<Tree>& parts = tree->children;
  const bool is_scaled =
      in_its_algebra && tree->kind == Node::Kind::product &&
      std::all_of(parts.begin(), parts.end(), is_single) &&
      std::count_if(parts.begin(), parts.end(), is(Node::Kind::constant)) + 1 >= count_of(parts);
  const Element type = tree->element;
  return is_single(tree) || is_scaled ? tree : make_function({"", type, {type, type}}, {tree});
}

/// `keeper` keeps the compiled statement for the next time.
void run_statement(const std::shared_ptr<GridState>& grid, const Tree& target,
                   Assignment assignment, const Tree& value, const Options& options,
                   Variable& keeper) {
  Lowering lowering({});
  std::exception_ptr failure;
  try {
    for (const Tree& tree : {target, value}) check_tensors(tree, *grid, false);
    lowering = Lowering(empty_statements(*grid, options));
    lowering.add(*target, assignment, *value);
    check_borrowed_memory(lowering);
  } catch (const InputError&) {
    failure = std::current_exception();
  }
  const Statements& statements = lowering.statements();
  CompiledStatements::Entry wanted{failure ? "" : key_of(statements), {}, nullptr};
  for (const Operation& operation : statements.operations) {
    if (operation.formula.algebra->is_callers)
      wanted.algebras.push_back(operation.formula.algebra.operator->());
    for (const Mention& mention : operation.tensors) {
      if (mention.refolding && mention.refolding->algebra->is_callers)
        wanted.algebras.push_back(mention.refolding->algebra.operator->());
    }
  }
  if (!keeper.compiled)
    keeper.compiled = std::make_shared<CompiledStatements>(CompiledStatements{context_of(*grid)});
  auto& entries = keeper.compiled->entries;
  auto known = std::find_if(entries.begin(), entries.end(), [&](const auto& entry) {
    return entry.key == wanted.key && entry.algebras == wanted.algebras;
  });
  if (!agree_on(grid->communicator(), statements, wanted.key, failure, known - entries.begin()) ||
      known == entries.end()) {
    const GridContext& context = *keeper.compiled->context;
    Statements single = statements;
    single.is_single = true;
    wanted.runner = runner_for(grid, single, context.arena, context);
    if (entries.size() == kMostCompiledATensor) entries.pop_front();
    known = entries.insert(entries.end(), std::move(wanted));
  }
  known->runner->run(statements.operations, tiles_of(lowering));
}

}  // namespace

std::shared_ptr<Variable> make_variable(const Layout& layout, const Algebra& algebra,
                                        const TileMemory& tile, std::string name) {
  require_present(algebra);
  const LayoutState& state = Access::state(layout);
  const Partition& partition = state.partition;
  const Storage storage = tile.is_borrowed ? Storage::strided(tile.agreed_strides)
                                           : Storage::contiguous(partition.order());
  TensorInfo info{std::move(name),          partition.shape(), algebra,    Role::given,
                  partition.distribution(), storage,           state.folds};
  if (state.sectors) info.put_in(state.sectors);
  return std::make_shared<Variable>(Variable{std::move(info), layout, tile});
}

std::shared_ptr<Variable> make_variable(const Layout& layout, std::shared_ptr<SparseTile> tile,
                                        std::string name) {
  const Partition& partition = tile->layout.partition;
  TensorInfo info{std::move(name), partition.shape(),        tile->algebra,
                  Role::given,     partition.distribution(), Storage::sparse(0)};
  return std::make_shared<Variable>(Variable{std::move(info), layout, {}, std::move(tile)});
}

std::shared_ptr<Variable> make_temporary(std::string name, const Algebra& algebra,
                                         bool has_algebra) {
  return std::make_shared<Variable>(
      Variable{.info = {std::move(name), {}, algebra}, .inherits_algebra = !has_algebra});
}

void set_symmetry(Variable& temporary, std::string_view symmetry) {
  const Folds folds = parse_symmetry(symmetry);
  if (has_groups(folds)) temporary.info.folds = folds;
}

void assign(const Tree& target, Assignment assignment, const Tree& value, const Options* options) {
  const std::shared_ptr<GridState> grid = grid_of(target, value);
  const std::shared_ptr<Recording> recording = context_of(*grid)->recording.lock();
  if (!recording)
    return run_statement(grid, target, assignment, value, options != nullptr ? *options : Options{},
                         *target->variable);
  if (options != nullptr)
    throw InputError(
        "a statement in a program has no options of its own\nGive them to the program.");
  for (const Tree& tree : {target, value}) check_tensors(tree, *grid, true);
  recording->lowering.add(*target, assignment, *value);
  if (!target->variable->layout) target->variable->recording = recording;
}

Scalar sum_of(const std::vector<Tree>& factors, const Algebra* algebra) {
  Tree value = enclosed(factors[0], algebra == nullptr);
  if (factors.size() > 1) value = make_product(value, enclosed(factors[1], true));
  const std::shared_ptr<GridState> grid = grid_of(value, value);
  if (!context_of(*grid)->recording.expired())
    throw InputError(
        "a reduction, dot product or norm has no value while a program is recorded\nAssign it to a "
        "tensor of order 0.");
  Variable* keeper = nullptr;
  for_each_leaf(
      *value, [&](const Node& leaf) { keeper = keeper != nullptr ? keeper : leaf.variable.get(); });
  const Element type = value->element;
  const auto sum = std::make_shared<Buffer>(type.size);
  const Variable scalar{
      .info = {"",
               {},
               algebra != nullptr
                   ? *algebra
                   : algebra_in(
                         *(factors.size() > 1 ? make_product(factors[0], factors[1]) : factors[0]),
                         type),
               Role::given,
               Distribution{},
               Storage::contiguous(0)},
      .tile = {{sum, sum->data()}}};
  run_statement(grid, make_leaf(std::make_shared<Variable>(scalar), ""), Assignment::replaces,
                value, {}, *keeper);
  std::string bytes(reinterpret_cast<const char*>(sum->data()), type.size);
  // Ranks outside the mesh hold not even a scalar.
  if (grid->communicator().size() > grid->mesh().processes())
    grid->communicator().broadcast(bytes, grid->rank_of({}));
  return {bytes.data(), type.size};
}

class ProgramState {
 public:
  ProgramState(const Grid& its_grid, const std::function<void()>& statements,
               const std::vector<Tree>& constants, const Options& options)
      : grid(its_grid),
        context(context_of(*Access::state(grid))),
        lowering(record(statements, constants, options)),
        runner(runner_for(Access::state(grid), lowering.statements(), std::make_shared<Pool>(),
                          *context)) {}

  Grid grid;
  std::shared_ptr<GridContext> context;
  /// Keeps the tensors' memory alive.
  Lowering lowering;
  std::unique_ptr<Runnable> runner;

 private:
  Lowering record(const std::function<void()>& statements, const std::vector<Tree>& constants,
                  const Options& options) const {
    require_running_mpi();
    const std::shared_ptr<GridState>& state = Access::state(grid);
    if (!context->recording.expired())
      throw InputError("a program cannot be made while another is recorded");
    const auto recording = std::make_shared<Recording>(Recording{state, Lowering({})});
    context->recording = recording;
    const std::weak_ptr<Recording> enclosing = std::exchange(latest_recording, recording);
    std::exception_ptr failure;
    try {
      recording->lowering = Lowering(empty_statements(*state, options));
      statements();
      for (const Tree& constant : constants) {
        if (!constant) throw InputError("a constant is a null pointer");
        recording->lowering.make_constant(*constant->variable);
      }
      check_borrowed_memory(recording->lowering);
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
    latest_recording = enclosing;
    const Statements& recorded = recording->lowering.statements();
    agree_on(state->communicator(), recorded, failure ? "" : key_of(recorded), failure);
    return std::move(recording->lowering);
  }
};

UntypedProgram::UntypedProgram(const Grid& grid, const std::function<void()>& statements,
                               const std::vector<Tree>& constants, const Options& options)
    : state_(std::make_shared<ProgramState>(grid, statements, constants, options)) {}

void UntypedProgram::run() const {
  require_running_mpi();
  if (!state_->context->recording.expired())
    throw InputError("a program cannot run while another is recorded");
  if (std::optional<Lowering> renewed = state_->lowering.renewed()) {
    state_->runner = runner_for(Access::state(state_->grid), renewed->statements(),
                                std::make_shared<Pool>(), *state_->context);
    state_->lowering = std::move(*renewed);
  }
  state_->runner->run(state_->lowering.statements().operations, tiles_of(state_->lowering));
}

std::string UntypedProgram::describe() const { return state_->runner->description(); }

double UntypedProgram::flops() const { return state_->runner->flops(); }

Placement UntypedProgram::placement() const {
  return placed(state_->grid, state_->runner->placement(), state_->lowering.statements().seating);
}

}  // namespace redist::detail
