#include "exec/engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "copy/aliasing.hpp"
#include "exec/tile_view.hpp"
#include "plan/direct.hpp"
#include "plan/planner.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

Index aligned(Index bytes) { return ceil_div(bytes, kLine) * kLine; }

const Algebra& written_in(const Algebra& algebra, const std::optional<Algebra>& written) {
  return written && written->element() != algebra.element() ? *written : algebra;
}

Index offset_of(const TilePart& part, const PerMode<Index>& strides) {
  Index offset = 0;
  for (int mode = 0; mode < count_of(part.first); ++mode)
    offset += part.first[mode] * strides[mode];
  return offset;
}

}  // namespace

Plan plan_anew(const Problem& problem, const std::vector<Rule>& rules) {
  return Planner(problem, rules).plan(problem.options().method);
}

Engine::Engine(const LayoutState& from, const LayoutState& to, const Options& options,
               const Algebra& algebra, const Tuning& tuning, const PlanSource& plans,
               const Pools& pools, const std::optional<Algebra>& written)
    : Engine(from.grid, agree_on_request(from, to, options, algebra, written_in(algebra, written)),
             algebra, written_in(algebra, written), tuning, plans, pools) {}

Engine::Engine(std::shared_ptr<GridState> grid, AgreedRequest request, const Algebra& algebra,
               const Algebra& written, const Tuning& tuning, const PlanSource& plans,
               const Pools& pools)
    : grid_(std::move(grid)),
      algebra_(algebra),
      written_(written),
      tuning_(tuning),
      request_(std::move(request)),
      intermediates_(pools.intermediates) {
  const Options& options = problem().options();
  std::vector<Leg> legs;
  grid_->communicator().fail_together([&] {
    if (written_.element() != algebra.element())
      conversion_ = std::make_shared<Conversion>(algebra.element(), written_);
    mean_factor_ = mean_factor(problem().spelled(), problem().mesh(), written_);
    plan_ = plans(problem(), request_.rules());
    legs = legs_of(plan_, problem());
  });
  for (Leg& leg : legs)
    stages_.push_back(
        std::make_unique<Stage>(*grid_, std::move(leg), algebra, options, tuning, pools.staging));
  intermediate_bytes_ = intermediate_bytes();
  reserve_intermediates();

  contiguous_orders_.source = ModeOrder::natural(problem().order());
  ModeOrder& target = contiguous_orders_.target;
  for (const std::vector<int>& modes : {problem().origins(), options.sum}) {
    for (const int mode : modes) target.modes[target.order++] = static_cast<std::uint8_t>(mode);
  }
}

void Engine::reserve_intermediates() {
  if (stages_.size() > 1) grid_->reserve(*intermediates_, intermediate_bytes_);
}

Index Engine::intermediate_bytes() const {
  Index most = 0;
  Index before = 0;
  for (std::size_t leg = 0; leg + 1 < stages_.size(); ++leg) {
    const Index after = aligned(stages_[leg]->target_bytes());
    most = std::max(most, saturating_sum(before, after));
    before = after;
  }
  return most;
}

bool Engine::uses_shared_memory() const {
  return std::any_of(stages_.begin(), stages_.end(),
                     [](const auto& stage) { return stage->uses_shared_memory(); });
}

bool Engine::uses_mpi() const {
  return std::any_of(stages_.begin(), stages_.end(),
                     [](const auto& stage) { return stage->uses_mpi(); });
}

Index Engine::single_copies() const {
  Index count = 0;
  for (const auto& stage : stages_) count += stage->single_copies();
  return count;
}

Index Engine::workspace_bytes() const {
  Index bytes = intermediate_bytes_;
  Index staging = 0;
  for (const auto& stage : stages_) {
    bytes += stage->shared_bytes();
    staging = std::max(staging, stage->staging_bytes());
  }
  return bytes + staging +
         (transfer_route_ && transfer_route_->has_staged ? transfer_route_->staging_bytes() : 0);
}

Scaling Engine::scaling_for(const Call& call, Scalar& product) const {
  if ((call.alpha != nullptr || call.beta != nullptr) && !written_->multiply) {
    throw InputError(
        written_.is_ordinary()
            ? "elements of this type cannot be scaled"
            : fmt::format("{} has no multiplication, so it cannot be scaled", to_string(written_)));
  }
  const void* alpha = call.alpha != nullptr ? call.alpha : mean_factor_.data();
  if (call.alpha != nullptr && mean_factor_) {
    product = times(written_, {call.alpha, written_.size}, mean_factor_);
    alpha = product.data();
  }
  Scaling scaling = scaling_by(written_, alpha, call.adds ? nullptr : call.beta);
  scaling.conjugate = problem().options().conjugate && algebra_.kind == 'c';
  scaling.adds |= call.adds;
  scaling.conversion = conversion_.get();
  return scaling;
}

void Engine::bind(const Call& call, Bound& bound) const {
  const Stage& first = *stages_.front();
  const Stage& last = *stages_.back();
  const std::size_t order = problem().order();
  bound.scaling = scaling_for(call, bound.alpha);
  bound.source_strides = checked_strides(call.source, request_.source.whole_extents,
                                         first.source_bytes() == 0, algebra_.size, "source");
  bound.source = static_cast<const std::byte*>(call.source.data) +
                 offset_of(request_.source, bound.source_strides);
  const PerMode<Index> result_strides =
      checked_strides(call.target, request_.target.whole_extents, last.target_bytes() == 0,
                      written_.size, "target");
  bound.target = static_cast<std::byte*>(const_cast<void*>(call.target.data)) +
                 offset_of(request_.target, result_strides);
  std::fill_n(bound.target_strides.begin(), order, 0);
  for (int mode = 0; mode < count_of(problem().origins()); ++mode)
    bound.target_strides[problem().origins()[mode]] = result_strides[mode];

  if (last.target_bytes() == 0) return;
  const Footprint source{
      bound.source, first.source_extents(), {bound.source_strides.data(), order}, algebra_.size};
  const Footprint target{
      bound.target, last.target_extents(), {bound.target_strides.data(), order}, written_.size};
  if (call.target.strides != nullptr && may_overlap_itself(target)) {
    throw InputError("the target view's strides make its elements overlap each other");
  }
  if (first.source_bytes() > 0 && may_overlap(source, target)) {
    throw InputError(
        "the source and the target overlap in memory; redistribute into a separate buffer");
  }
}

/// One small reduction, and a second if any rank has strided views.
MemoryOrders Engine::agree_on_call(const Call& call, bool starts, Bound& bound) const {
  require_running_mpi();
  std::exception_ptr failure;
  try {
    bind(call, bound);
  } catch (const InputError&) {
    failure = std::current_exception();
  }
  std::size_t print = request_.fingerprint + (starts ? 2 : 0) + (bound.scaling.adds ? 4 : 0);
  for (const void* factor : {bound.scaling.alpha, bound.scaling.beta}) {
    print *= 31;
    // Other types may have padding.
    if (factor != nullptr && written_.is_number())
      print += std::hash<std::string_view>{}(
          {static_cast<const char*>(factor), static_cast<std::size_t>(written_.size)});
  }
  const auto mark = static_cast<Index>(print >> 1U);
  const bool strided = call.source.strides != nullptr || call.target.strides != nullptr;
  std::array<Index, 4> facts{failure ? 1 : 0, strided ? 1 : 0, mark, -mark};
  const Communicator& everyone = grid_->communicator();
  everyone.maximise(facts);
  if (facts[0] != 0) everyone.share_failure(failure);
  if (facts[2] != -facts[3]) {
    throw InputError(
        "the ranks disagree: they run different redistributions, or give different alpha or beta");
  }
  if (facts[1] == 0) return contiguous_orders_;

  const std::size_t order = problem().order();
  std::array<Index, std::size_t{2} * kMaxTensorOrder> largest;
  for (std::size_t mode = 0; mode < order; ++mode) {
    largest[mode] = std::abs(bound.source_strides[mode]);
    largest[order + mode] = std::abs(bound.target_strides[mode]);
  }
  everyone.maximise({largest.data(), 2 * order});
  std::replace(largest.data(), largest.data() + 2 * order, Index{0}, kUnbounded);
  return {ModeOrder::by_stride({largest.data(), order}),
          ModeOrder::by_stride({largest.data() + order, order})};
}

void Engine::run(const Call& call) {
  Bound bound;
  const MemoryOrders orders = agree_on_call(call, false, bound);
  // Intermediate tiles keep the source's order of modes, so only the last leg reorders.
  const MemoryOrders inner_orders{orders.source, orders.source};
  for (std::size_t leg = 0; leg + 1 < stages_.size(); ++leg) {
    Stage& stage = *stages_[leg];
    std::byte* target = intermediates_->data() +
                        (leg % 2 == 0 ? 0 : intermediate_bytes_ - aligned(stage.target_bytes()));
    const PerMode<Index> contiguous =
        contiguous_strides(stage.target_extents(), orders.source, algebra_.size);
    stage.run({bound.source, bound.source_strides.data(), target, contiguous.data(), {}},
              inner_orders);
    bound.source = target;
    std::copy_n(contiguous.begin(), problem().order(), bound.source_strides.begin());
  }
  stages_.back()->run(bound.tiles(), orders);
}

std::unique_ptr<TransferState> Engine::start(const Call& call) {
  Bound bound;
  const MemoryOrders orders = agree_on_call(call, true, bound);
  if (!transfer_route_) {
    const auto route = std::make_shared<TransferRoute>(
        grid_, legs_of(direct_plan(problem()), problem()).front(), algebra_, problem().options());
    route->conversion = conversion_;
    transfer_route_ = route;
  }
  return std::make_unique<TransferState>(transfer_route_, bound.tiles(), orders, tuning_,
                                         problem().options().memory_limit);
}

}  // namespace redist::detail
