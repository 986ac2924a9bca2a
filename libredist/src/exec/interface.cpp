// The public classes: thin handles on the engine.
#include <fmt/format.h>

#include "exec/access.hpp"
#include "layout/even.hpp"
#include "plan/report.hpp"
#include "redist/redist.hpp"

namespace redist {
namespace {

using detail::Access;
using detail::LayoutState;

const detail::ModeMap& checked_map(const detail::Partition& partition, int mode) {
  if (mode >= 0 && mode < partition.order()) return partition.map(mode);
  throw InputError(
      fmt::format("the tensor has no mode {}; it has {} modes", mode, partition.order()));
}

int checked_owner(const detail::Partition& partition, int mode, std::int64_t global) {
  const detail::ModeMap& map = checked_map(partition, mode);
  if (global >= 0 && global < map.extent()) return map.owner(global);
  throw InputError(
      fmt::format("index {} is outside mode {}, whose extent is {}", global, mode, map.extent()));
}

/// Like LayoutState::holder, but quick enough to ask for every element.
const detail::Coordinates* holder(const LayoutState& layout) {
  const auto& process = layout.grid->process();
  return process && layout.partition.holds_tile(*process) ? &*process : nullptr;
}

detail::Partition checked_partition(const detail::Mesh& mesh, const detail::Shape& shape,
                                    std::string_view distribution) {
  detail::check_shape(shape, 1);
  return {mesh, parse_distribution(distribution, mesh), shape};
}

}  // namespace

Grid::Grid(MPI_Comm communicator)
    : Grid(communicator,
           detail::even_mesh(detail::Communicator::duplicate(communicator).size()).sizes()) {}

Grid::Grid(MPI_Comm communicator, const std::vector<int>& mesh)
    : state_(std::make_shared<detail::GridState>(communicator, mesh)) {}

Grid::Grid(MPI_Comm communicator, const std::vector<int>& mesh, const std::vector<int>& ranks)
    : state_(std::make_shared<detail::GridState>(communicator, mesh,
                                                 detail::RankOrder{.listed = ranks})) {}

Grid Grid::row_major(MPI_Comm communicator, const std::vector<int>& mesh) {
  return Grid(std::make_shared<detail::GridState>(communicator, mesh,
                                                  detail::RankOrder{.row_major = true}));
}

Grid Grid::by_nodes(MPI_Comm communicator, const std::vector<int>& mesh,
                    const std::vector<int>& node_mesh) {
  return Grid(std::make_shared<detail::GridState>(communicator, mesh,
                                                  detail::RankOrder{.node_mesh = node_mesh}));
}

Grid Grid::from_cartesian(MPI_Comm communicator) {
  detail::require_running_mpi();
  int topology = MPI_UNDEFINED;
  if (communicator != MPI_COMM_NULL) MPI_Topo_test(communicator, &topology);
  if (topology != MPI_CART) throw InputError("the communicator has no Cartesian topology");
  int order = 0;
  MPI_Cartdim_get(communicator, &order);
  std::vector<int> mesh(order);
  std::vector<int> periodic(order);
  std::vector<int> place(order);
  if (order > 0) MPI_Cart_get(communicator, order, mesh.data(), periodic.data(), place.data());
  // MPI numbers Cartesian coordinates in row-major order.
  return row_major(communicator, mesh);
}

const std::vector<int>& Grid::mesh() const { return state_->mesh().sizes(); }

std::vector<int> Grid::coordinates() const {
  const auto& process = state_->process();
  if (!process) return {};
  return {process->begin(), process->begin() + state_->mesh().order()};
}

Layout::Layout(const Grid& grid, const std::vector<std::int64_t>& shape,
               std::string_view distribution)
    : grid_(grid),
      state_(std::make_shared<LayoutState>(
          LayoutState{Access::state(grid),
                      checked_partition(Access::state(grid)->mesh(), shape, distribution)})) {}

Layout::Layout(const Grid& grid, const std::vector<std::int64_t>& shape)
    : Layout(grid, shape, to_string(even_distribution(Access::state(grid)->mesh(), shape))) {}

std::vector<std::int64_t> Layout::shape() const { return state_->partition.shape(); }

std::string Layout::distribution() const { return to_string(state_->partition.distribution()); }

std::vector<std::int64_t> Layout::local_shape() const { return state_->local_shape(); }

std::size_t Layout::local_size() const {
  const auto* process = holder(*state_);
  return process != nullptr ? state_->partition.local_size(*process) : 0;
}

std::int64_t Layout::global_index(int mode, std::int64_t local) const {
  const detail::ModeMap& map = checked_map(state_->partition, mode);
  const auto* process = holder(*state_);
  const int rank = process != nullptr ? state_->partition.rank(mode, *process) : 0;
  const std::int64_t count = process != nullptr ? map.count(rank) : 0;
  if (local >= 0 && local < count) return map.global_index(rank, local);
  throw InputError(fmt::format("local index {} is outside this rank's {} indices of mode {}", local,
                               count, mode));
}

std::optional<std::int64_t> Layout::local_index(int mode, std::int64_t global) const {
  const detail::Partition& partition = state_->partition;
  const int rank = checked_owner(partition, mode, global);
  const auto* process = holder(*state_);
  if (process == nullptr || partition.rank(mode, *process) != rank) return std::nullopt;
  return partition.map(mode).count_below(rank, global);
}

int Layout::owner(const std::vector<std::int64_t>& index) const {
  const detail::Partition& partition = state_->partition;
  if (detail::count_of(index) != partition.order()) {
    throw InputError(fmt::format("the index has {} modes, but the tensor has {}", index.size(),
                                 partition.order()));
  }
  const detail::Distribution& distribution = partition.distribution();
  detail::Coordinates process = partition.mesh().with_rank(distribution.pinned, distribution.root);
  for (int mode = 0; mode < partition.order(); ++mode) {
    process = partition.mesh().with_rank(distribution.modes[mode].over,
                                         checked_owner(partition, mode, index[mode]), process);
  }
  return state_->grid->rank_of(process);
}

Transfer::Transfer() = default;
Transfer::Transfer(Transfer&& other) noexcept = default;
Transfer& Transfer::operator=(Transfer&& other) noexcept = default;
Transfer::~Transfer() = default;

void Transfer::wait() {
  if (state_) state_->wait();
}

bool Transfer::test() { return !state_ || state_->test(); }

namespace detail {

UntypedRedistribution::UntypedRedistribution(const Layout& from, const Layout& to,
                                             const Options& options, const Algebra& algebra,
                                             const Algebra& written)
    : engine_(std::make_shared<Engine>(Access::state(from), Access::state(to), options, algebra,
                                       Tuning{}, plan_anew, Pools{}, written)) {}

void UntypedRedistribution::run(const Call& call) const { engine_->run(call); }

Transfer UntypedRedistribution::start(const Call& call) const {
  Transfer transfer;
  transfer.state_ = engine_->start(call);
  return transfer;
}

PlanSummary UntypedRedistribution::plan() const {
  const Plan& plan = engine_->plan();
  PlanSummary summary{
      plan.method,  {},         seconds(plan, engine_->problem()),
      plan.optimal, plan.notes, plan.steps_mesh.value_or(engine_->problem().mesh()).sizes()};
  for (const Step& step : plan.steps) {
    summary.steps.push_back({step.rule, std::string(name_of(step.collective)), !step.proved,
                             step.over, step.group, to_string(step.from), to_string(step.to),
                             step.cost.messages, step.cost.volume});
  }
  return summary;
}

std::string UntypedRedistribution::describe() const {
  return detail::describe(engine_->plan(), engine_->problem());
}

std::int64_t UntypedRedistribution::workspace_bytes() const { return engine_->workspace_bytes(); }

}  // namespace detail
}  // namespace redist
