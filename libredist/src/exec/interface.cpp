// The public grids and moves: thin handles on the engine.
#include "certificate/certificate.hpp"
#include "exec/access.hpp"
#include "exec/recent_engines.hpp"
#include "exec/repacking.hpp"
#include "exec/sector_packing.hpp"
#include "layout/even.hpp"
#include "plan/report.hpp"
#include "redist/redist.hpp"

namespace redist {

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

Grid Grid::named(MPI_Comm communicator, std::string_view mesh) {
  return Grid(std::make_shared<detail::GridState>(communicator, mesh));
}

Grid detail::Access::reseated(const Grid& grid, const std::vector<int>& ranks,
                              const Communicator& everyone) {
  return Grid(std::make_shared<GridState>(std::make_shared<Company>(everyone.get()),
                                          grid.state_->mesh(), RankOrder{.listed = ranks}));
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

Transfer::Transfer() = default;
Transfer::Transfer(Transfer&& other) noexcept = default;
Transfer& Transfer::operator=(Transfer&& other) noexcept = default;
Transfer::~Transfer() = default;

void Transfer::wait() {
  if (state_) state_->wait();
}

bool Transfer::test() { return !state_ || state_->test(); }

namespace detail {
namespace {

bool changes_phase(const LayoutState& source, const LayoutState& target) {
  return differ_in_phase(source.folds, target.folds) && !source.sectors && !target.sectors;
}

}  // namespace

UntypedRedistribution::UntypedRedistribution(const Layout& from, const Layout& to,
                                             const Options& options, const Algebra& algebra,
                                             const Algebra& written) {
  const LayoutState& source = Access::any_state(from);
  const LayoutState& target = Access::any_state(to);
  if (changes_phase(source, target)) {
    repacking_ = std::make_shared<Repacking>(Repacking::Kind::change_of_phase, source, target,
                                             options, algebra, written);
  } else {
    engine_ = std::make_shared<Engine>(source, target, options,
                                       reducing_algebra(source.spelling, algebra), Tuning{},
                                       plan_anew, Pools{}, written);
  }
}

void UntypedRedistribution::run(const Call& call) const {
  repacking_ ? repacking_->run(call) : engine_->run(call);
}

Transfer UntypedRedistribution::start(const Call& call) const {
  Transfer transfer;
  if (repacking_) {
    repacking_->run(call);
  } else {
    transfer.state_ = engine_->start(call);
  }
  return transfer;
}

PlanSummary UntypedRedistribution::plan() const {
  if (repacking_) return repacking_->plan();
  const Plan& plan = engine_->plan();
  PlanSummary summary{
      plan.method,  {},         seconds(plan, engine_->problem()),
      plan.optimal, plan.notes, plan.steps_mesh.value_or(engine_->problem().mesh()).sizes()};
  for (const Step& step : plan.steps) {
    summary.steps.push_back({step.rule, std::string(name_of(step.collective)), step.user_rule,
                             step.over, step.group, to_string(step.from), to_string(step.to),
                             step.cost.messages, step.cost.volume, step.proved});
  }
  return summary;
}

std::string UntypedRedistribution::describe() const {
  return repacking_ ? repacking_->describe()
                    : detail::describe(engine_->plan(), engine_->problem());
}

std::string UntypedRedistribution::certificate() const {
  if (repacking_) throw InputError("a change of phase has no steps, and so no certificate");
  const AgreedRequest& request = engine_->request();
  return certified_plan(engine_->plan(), engine_->problem(), request.rules(),
                        {request.source.tensor_shape, request.target.tensor_shape});
}

std::int64_t UntypedRedistribution::workspace_bytes() const {
  return repacking_ ? repacking_->workspace_bytes() : engine_->workspace_bytes();
}

void move_once(const Layout& from, const Layout& to, const Options& options, const Algebra& algebra,
               const Algebra& written, const Call& call) {
  const LayoutState& source = Access::any_state(from);
  const LayoutState& target = Access::any_state(to);
  if (changes_phase(source, target))
    return UntypedRedistribution(from, to, options, algebra, written).run(call);
  run_single_call(source, target, options, reducing_algebra(source.spelling, algebra), written,
                  call);
}

void repack(const Layout& from, const Layout& to, const Algebra& algebra, const Call& call,
            bool packs) {
  const LayoutState& source = Access::state(from);
  const LayoutState& target = Access::state(to);
  if (source.sectors || target.sectors) return repack_sectors(source, target, algebra, call, packs);
  if (source.folds == target.folds)
    return run_single_call(source, target, {}, algebra, algebra, call);
  Repacking(packs ? Repacking::Kind::pack : Repacking::Kind::unpack, source, target, {}, algebra,
            algebra)
      .run(call);
}

}  // namespace detail
}  // namespace redist
