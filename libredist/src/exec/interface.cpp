// The public classes: thin handles on the engine.
#include <fmt/format.h>

#include "exec/access.hpp"
#include "plan/report.hpp"
#include "redist/redist.hpp"

namespace redist {
namespace {

using detail::Access;
using detail::LayoutState;

std::optional<detail::Coordinates> holder(const LayoutState& layout) {
  return tile_holder(layout.partition, layout.grid->seats(), layout.grid->communicator().rank());
}

detail::Partition checked_partition(const detail::Mesh& mesh, const detail::Shape& shape,
                                    std::string_view distribution) {
  detail::check_shape(shape, 1);
  return {mesh, parse_distribution(distribution, mesh), shape};
}

}  // namespace

Grid::Grid(MPI_Comm communicator, const std::vector<int>& mesh)
    : state_(std::make_shared<detail::GridState>(communicator, mesh)) {}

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

std::vector<std::int64_t> Layout::shape() const { return state_->partition.shape(); }

std::string Layout::distribution() const { return to_string(state_->partition.distribution()); }

std::vector<std::int64_t> Layout::local_shape() const {
  const auto process = holder(*state_);
  return process ? state_->partition.local_shape(*process)
                 : detail::Shape(state_->partition.order());
}

std::size_t Layout::local_size() const {
  const auto process = holder(*state_);
  return process ? state_->partition.local_size(*process) : 0;
}

std::int64_t Layout::global_index(int mode, std::int64_t local) const {
  const detail::Partition& partition = state_->partition;
  if (mode < 0 || mode >= partition.order()) {
    throw InputError(
        fmt::format("the tensor has no mode {}; it has {} modes", mode, partition.order()));
  }
  const auto& process = state_->grid->process();
  const bool holds = process && partition.holds_tile(*process);
  const int rank = holds ? partition.rank(mode, *process) : 0;
  const std::int64_t count = holds ? partition.map(mode).count(rank) : 0;
  if (local < 0 || local >= count) {
    throw InputError(fmt::format("local index {} is outside this rank's {} indices of mode {}",
                                 local, count, mode));
  }
  return partition.map(mode).global_index(rank, local);
}

namespace detail {

UntypedRedistribution::UntypedRedistribution(const Layout& from, const Layout& to,
                                             const Options& options, Element element)
    : engine_(std::make_shared<Engine>(Access::state(from), Access::state(to), options, element)) {}

void UntypedRedistribution::run(const Call& call) const { engine_->run(call); }

std::string UntypedRedistribution::describe() const {
  return detail::describe(engine_->plan(), engine_->problem());
}

std::int64_t UntypedRedistribution::workspace_bytes() const { return engine_->workspace_bytes(); }

std::shared_ptr<void> allocate_tile(const Layout& layout, Element element) {
  if (!mpi_is_running()) throw InputError("MPI has been finalized");
  const Index bytes = saturating_product(static_cast<Index>(layout.local_size()), element.size);
  const auto buffer = std::make_shared<Buffer>(Access::state(layout).grid->allocate(bytes));
  return {buffer, buffer->data()};
}

}  // namespace detail
}  // namespace redist
