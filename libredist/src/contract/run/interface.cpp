// The public statements and programs.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstring>
#include <deque>
#include <numeric>

#include "contract/language/lowering.hpp"
#include "contract/run/runner.hpp"
#include "exec/access.hpp"
#include "exec/placement.hpp"
#include "redist/contract.hpp"
#include "storage/local_kernels.hpp"

namespace redist::detail {

struct Recording {
  std::shared_ptr<GridState> grid;
  Lowering lowering;
};

/// What the statements and programs on one grid share.
struct GridContext {
  Pools pools;
  /// For single statements.
  std::shared_ptr<Pool> arena = std::make_shared<Pool>();
  std::weak_ptr<Recording> recording;
};

/// A tensor's compiled statements, the oldest first.
struct CompiledStatements {
  std::shared_ptr<GridContext> context;
  std::deque<std::pair<std::string, std::unique_ptr<Runner>>> runners{};
};

namespace {

constexpr std::size_t kMostCompiledATensor = 64;

std::shared_ptr<GridContext> context_of(GridState& grid) {
  std::shared_ptr<GridContext> context = grid.contraction.lock();
  if (!context) grid.contraction = context = std::make_shared<GridContext>();
  return context;
}

Statements empty_statements(const GridState& grid, Element element, const Options& options) {
  if (options.ranks_per_node < 0) throw InputError("the number of ranks a node is negative");
  return {grid.mesh(),
          {grid.seats(), grid.seats(),
           grid.nodes().cut(grid.communicator().size(), options.ranks_per_node)},
          element,
          options};
}

/// All that compiling depends on: not the factors, the functions or the tensors' names.
std::string key_of(const Statements& statements) {
  const Options& options = statements.options;
  std::string key = fmt::format("{}, variant {}, {} a flop, {} rules", to_string(options),
                                static_cast<int>(options.variant), options.seconds_per_flop,
                                fmt::join(options.rules, ","));
  for (const TensorInfo& tensor : statements.tensors) {
    key += fmt::format(", tensor {} {}{}", to_string(tensor.shape),
                       tensor.distribution ? to_string(*tensor.distribution) : "",
                       static_cast<int>(tensor.role));
  }
  for (const Operation& operation : statements.operations) {
    key += fmt::format(", operation {}{}{}", static_cast<int>(operation.kind),
                       operation.accumulates ? "+" : "=", operation.conjugates ? "*" : "");
    for (const auto& [tensor, indices] : operation.tensors)
      key += fmt::format(" {}{}", tensor, indices);
  }
  return key;
}

/// Throws on all ranks unless they made the same statements, without error. One small reduction.
std::string agree_on(const Communicator& everyone, const Lowering& lowering,
                     const std::exception_ptr& failure) {
  std::string key = failure ? "" : key_of(lowering.statements());
  std::string text = key + ", factors";
  for (const Operation& operation : lowering.statements().operations)
    text += fmt::format(" {},{}", operation.alpha.real(), operation.alpha.imag());
  const auto mark = static_cast<Index>(std::hash<std::string>{}(text) >> 1U);
  std::array<Index, 3> facts{failure ? 1 : 0, mark, -mark};
  everyone.maximise(facts);
  if (facts[0] != 0) everyone.share_failure(failure);
  if (facts[1] != -facts[2]) everyone.require_agreement("the statement", text);
  return key;
}

/// That of the first tensor, or of the program that the first temporary belongs to.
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
  if (!grid)
    throw InputError(
        "a statement has no tensor, nor a temporary that its program has assigned\nStart a "
        "temporary with its first term, and add the others to it.");
  require_running_mpi();
  return grid;
}

void check_tensors(const Tree& tree, const GridState& grid, bool in_program) {
  for_each_leaf(*tree, [&](const Node& leaf) {
    const Variable& variable = *leaf.variable;
    if (variable.info.role == Role::temporary && !in_program)
      throw InputError("a temporary can be used only while a program is recorded");
    if (!variable.layout) return;
    if (!variable.memory && variable.layout->local_size() > 0)
      throw InputError("a tensor has been moved from");
    if (Access::state(*variable.layout).grid.get() != &grid)
      throw InputError(
          "the tensors of a statement are not all on one grid\nRedistribute them first.");
  });
}

std::vector<std::byte*> tiles_of(const Lowering& lowering) {
  std::vector<std::byte*> tiles;
  for (const auto& variable : lowering.variables())
    tiles.push_back(variable ? static_cast<std::byte*>(variable->memory.get()) : nullptr);
  return tiles;
}

Compiled compile_together(const GridState& grid, const Lowering& lowering) {
  std::optional<Compiled> compiled;
  grid.communicator().fail_together([&] { compiled = compile(lowering.statements()); });
  return std::move(compiled.value());
}

/// A tree whose indices and terms do not merge with those of a product around it.
Tree enclosed(const Tree& tree) {
  const auto is_single = [](const Tree& part) {
    return part->kind == Node::Kind::leaf || part->kind == Node::Kind::function;
  };
  const bool is_scaled = tree->kind == Node::Kind::product && tree->children.size() <= 1 &&
                         std::all_of(tree->children.begin(), tree->children.end(), is_single);
  return is_single(tree) || is_scaled ? tree : make_function("", nullptr, {tree});
}

/// `keeper` keeps the compiled statement for the next time.
void run_statement(const std::shared_ptr<GridState>& grid, const Tree& target, bool accumulates,
                   const Tree& value, Element element, const Options& options, Variable& keeper) {
  Lowering lowering({});
  std::exception_ptr failure;
  try {
    for (const Tree& tree : {target, value}) check_tensors(tree, *grid, false);
    lowering = Lowering(empty_statements(*grid, element, options));
    lowering.add(*target, accumulates, *value);
  } catch (const InputError&) {
    failure = std::current_exception();
  }
  const std::string key = agree_on(grid->communicator(), lowering, failure);
  if (!keeper.compiled)
    keeper.compiled = std::make_shared<CompiledStatements>(CompiledStatements{context_of(*grid)});
  auto& [context, runners] = *keeper.compiled;
  auto known = std::find_if(runners.begin(), runners.end(),
                            [&](const auto& entry) { return entry.first == key; });
  if (known == runners.end()) {
    auto runner = std::make_unique<Runner>(grid, compile_together(*grid, lowering), context->arena,
                                           context->pools);
    if (runners.size() == kMostCompiledATensor) runners.pop_front();
    known = runners.emplace(runners.end(), key, std::move(runner));
  }
  known->second->run(lowering.statements().operations, tiles_of(lowering));
}

}  // namespace

std::shared_ptr<Variable> make_variable(const Layout& layout, std::shared_ptr<void> memory,
                                        std::string name) {
  const Partition& partition = Access::state(layout).partition;
  std::vector<int> order(partition.order());
  std::iota(order.begin(), order.end(), 0);
  return std::make_shared<Variable>(
      Variable{{std::move(name), partition.shape(), Role::given, partition.distribution(), order},
               layout,
               std::move(memory)});
}

std::shared_ptr<Variable> make_temporary(std::string name) {
  return std::make_shared<Variable>(Variable{{std::move(name), {}}});
}

void assign(const Tree& target, bool accumulates, const Tree& value, Element element,
            const Options* options) {
  const std::shared_ptr<GridState> grid = grid_of(target, value);
  const std::shared_ptr<Recording> recording = context_of(*grid)->recording.lock();
  if (!recording)
    return run_statement(grid, target, accumulates, value, element,
                         options != nullptr ? *options : Options{}, *target->variable);
  if (options != nullptr)
    throw InputError(
        "a statement in a program has no options of its own\nGive them to the program.");
  if (element.arithmetic != recording->lowering.statements().element.arithmetic)
    throw InputError("a statement's element type differs from its program's");
  for (const Tree& tree : {target, value}) check_tensors(tree, *grid, true);
  recording->lowering.add(*target, accumulates, *value);
  if (!target->variable->layout) target->variable->recording = recording;
}

std::complex<double> dot_product(const Tree& x, const Tree& y, Element element) {
  const Tree value = make_product(enclosed(x), enclosed(y));
  const std::shared_ptr<GridState> grid = grid_of(value, value);
  if (!context_of(*grid)->recording.expired())
    throw InputError(
        "a dot product or norm has no value while a program is recorded\nAssign it to a tensor of "
        "order 0.");
  Variable* keeper = nullptr;
  for_each_leaf(
      *value, [&](const Node& leaf) { keeper = keeper != nullptr ? keeper : leaf.variable.get(); });
  const auto sum = std::make_shared<Scalar>(0, element);
  const Variable scalar{.info = {"", {}, Role::given, Distribution{}, std::vector<int>{}},
                        .memory = {sum, sum->bytes.data()}};
  run_statement(grid, make_leaf(std::make_shared<Variable>(scalar), ""), false, value, element, {},
                *keeper);
  if (grid->communicator().size() > grid->mesh().processes()) {
    // Ranks outside the mesh hold not even a scalar.
    std::string bytes(reinterpret_cast<const char*>(sum->bytes.data()), sum->bytes.size());
    grid->communicator().broadcast(bytes, grid->rank_of({}));
    std::memcpy(sum->bytes.data(), bytes.data(), bytes.size());
  }
  return read_scalar(sum->bytes.data(), element);
}

class ProgramState {
 public:
  ProgramState(const Grid& its_grid, const std::function<void()>& statements,
               const std::vector<Tree>& constants, const Options& options, Element element)
      : grid(its_grid),
        context(context_of(*Access::state(grid))),
        lowering(record(statements, constants, options, element)),
        runner(Access::state(grid), compile_together(*Access::state(grid), lowering),
               std::make_shared<Pool>(), context->pools) {}

  Grid grid;
  std::shared_ptr<GridContext> context;
  /// Keeps the tensors' memory alive.
  Lowering lowering;
  Runner runner;

 private:
  Lowering record(const std::function<void()>& statements, const std::vector<Tree>& constants,
                  const Options& options, Element element) const {
    require_running_mpi();
    const std::shared_ptr<GridState>& state = Access::state(grid);
    if (!context->recording.expired())
      throw InputError("a program cannot be made while another is recorded");
    const auto recording = std::make_shared<Recording>(Recording{state, Lowering({})});
    context->recording = recording;
    std::exception_ptr failure;
    try {
      recording->lowering = Lowering(empty_statements(*state, element, options));
      statements();
      for (const Tree& constant : constants) {
        if (!constant) throw InputError("a constant is a null pointer");
        recording->lowering.make_constant(*constant->variable);
      }
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
    agree_on(state->communicator(), recording->lowering, failure);
    return std::move(recording->lowering);
  }
};

UntypedProgram::UntypedProgram(const Grid& grid, const std::function<void()>& statements,
                               const std::vector<Tree>& constants, const Options& options,
                               Element element)
    : state_(std::make_shared<ProgramState>(grid, statements, constants, options, element)) {}

void UntypedProgram::run() const {
  require_running_mpi();
  if (!state_->context->recording.expired())
    throw InputError("a program cannot run while another is recorded");
  state_->runner.run(state_->lowering.statements().operations, tiles_of(state_->lowering));
}

std::string UntypedProgram::describe() const { return detail::describe(state_->runner.compiled()); }

double UntypedProgram::flops() const { return state_->runner.compiled().flops(); }

Placement UntypedProgram::placement() const {
  const Compiled& compiled = state_->runner.compiled();
  return placed(state_->grid, compiled.placement(), compiled.statements.seating);
}

}  // namespace redist::detail
