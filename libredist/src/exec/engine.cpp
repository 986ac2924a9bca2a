#include "exec/engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <string_view>

#include "copy/aliasing.hpp"
#include "plan/planner.hpp"
#include "redist/error.hpp"
#include "rules/rule_file.hpp"

namespace redist::detail {
namespace {

constexpr Index kAlignment = 64;
/// No address space is this large, and sums of such reaches cannot overflow.
constexpr Index kMaxReach = Index{1} << 60;

Index aligned(Index bytes) { return ceil_div(bytes, kAlignment) * kAlignment; }

std::string spell(const LayoutState& layout) {
  const Partition& partition = layout.partition;
  std::string text = fmt::format("{} {} on {}", to_string(partition.shape()),
                                 to_string(partition.distribution()), to_string(partition.mesh()));
  for (int mode = 0; partition.is_window() && mode < partition.order(); ++mode) {
    const ModeMap& map = partition.map(mode);
    text += fmt::format(" part {}+{}/{}", map.alignment(), map.skip(), map.largest_count());
  }
  if (!layout.grid->seats().empty())
    text += fmt::format(" seats {}", fmt::join(layout.grid->seats(), ","));
  return text;
}

/// Everything that a plan and its schedules depend on.
std::string spell(const LayoutState& from, const LayoutState& to, const Options& options,
                  Element element, const std::vector<Rule>& rules) {
  std::string user_rules;
  for (const Rule& rule : rules) user_rules += rule.shipped ? "" : to_toml(rule);
  return fmt::format(
      "{} -> {}, {}-byte elements of kind {}, sum {}, permute {}, method {}, transport {}, memory "
      "limit {}, prices {} and {}{}",
      spell(from), spell(to), element.size, static_cast<int>(element.arithmetic),
      to_string(options.sum), to_string(options.permute), name_of(options.method),
      static_cast<int>(options.transport),
      options.memory_limit ? std::to_string(*options.memory_limit) : "none",
      options.seconds_per_message, options.seconds_per_byte,
      user_rules.empty() ? "" : ", rules " + user_rules);
}

void check_same_ranks(const GridState& a, const GridState& b) {
  int relation = MPI_UNEQUAL;
  check_mpi(MPI_Comm_compare(a.communicator().get(), b.communicator().get(), &relation),
            "MPI_Comm_compare");
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) {
    throw InputError("the source and target grids are not made on the same communicator");
  }
}

/// `modes[i]` is the mode whose stride is given[i]; without strides, the first is the fastest.
PerMode<Index> byte_strides(const Operand& operand, std::span<const std::uint8_t> modes,
                            const Shape& extents, Index bytes, Index element_size,
                            std::string_view side) {
  if (operand.data == nullptr && bytes > 0) {
    throw InputError(
        fmt::format("the {} is null, but its tile has {} elements", side, bytes / element_size));
  }
  if (operand.strides != nullptr && operand.strides->size() != modes.size()) {
    throw InputError(fmt::format("the {} view has {} strides, but the tensor has {} modes", side,
                                 operand.strides->size(), modes.size()));
  }
  PerMode<Index> strides;
  std::fill_n(strides.begin(), extents.size(), 0);
  Index packed = 1;
  Index reach = 0;
  for (std::size_t index = 0; index < modes.size() && bytes > 0; ++index) {
    const Index extent = extents[modes[index]];
    const Index stride = operand.strides != nullptr ? (*operand.strides)[index] : packed;
    packed *= extent;
    if (extent == 1) continue;
    const Index size = saturating_product(std::abs(std::max(stride, -kMaxReach)), element_size);
    reach = saturating_sum(reach, saturating_product(size, extent));
    if (reach > kMaxReach)
      throw InputError(fmt::format("the {} view's strides reach past any memory", side));
    strides[modes[index]] = stride * element_size;
  }
  return strides;
}

}  // namespace

Engine::Engine(const LayoutState& from, const LayoutState& to, const Options& options,
               Element element, const Tuning& tuning)
    : grid_(from.grid), element_(element) {
  if (!mpi_is_running()) throw InputError("MPI has been finalized");
  const Communicator& everyone = grid_->communicator();
  std::vector<Rule> rules;
  std::string request;
  everyone.fail_together([&] {
    check_same_ranks(*from.grid, *to.grid);
    rules = shipped_rules_and(options.rules);
    request = spell(from, to, options, element, rules);
  });
  everyone.require_agreement("the redistribution", request);
  fingerprint_ = std::hash<std::string>{}(request);

  std::vector<Leg> legs;
  everyone.fail_together([&] {
    if (!options.sum.empty() && element.arithmetic == Arithmetic::none) {
      throw InputError(
          "only float, double, their complex types and 32- and 64-bit integers can be summed");
    }
    check_shape(from.partition.shape(), element.size);
    problem_ = std::make_unique<Problem>(from.partition, to.partition, options, element.size,
                                         Seating{from.grid->seats(), to.grid->seats()});
    plan_ = Planner(*problem_, rules).plan(options.method);
    legs = legs_of(plan_, *problem_);
  });
  for (Leg& leg : legs) {
    stages_.push_back(
        std::make_unique<Stage>(*grid_, std::move(leg), element, options.transport, tuning));
  }
  if (stages_.size() > 1) intermediates_ = grid_->allocate(intermediate_bytes());

  packed_orders_.source = ModeOrder::natural(problem_->order());
  ModeOrder& target = packed_orders_.target;
  for (const std::vector<int>& modes : {problem_->origins(), options.sum}) {
    for (const int mode : modes) target.modes[target.order++] = static_cast<std::uint8_t>(mode);
  }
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

Index Engine::workspace_bytes() const {
  Index bytes = intermediates_.size();
  for (const auto& stage : stages_) bytes += stage->workspace_bytes();
  return bytes;
}

Engine::Strides Engine::checked_strides(const Call& call) const {
  const Stage& first = *stages_.front();
  const Stage& last = *stages_.back();
  const std::size_t order = problem_->order();
  const Strides strides{
      byte_strides(call.source, {packed_orders_.source.begin(), order}, first.source_extents(),
                   first.source_bytes(), element_.size, "source"),
      byte_strides(call.target, {packed_orders_.target.begin(), problem_->origins().size()},
                   last.target_extents(), last.target_bytes(), element_.size, "target")};
  if (last.target_bytes() == 0) return strides;
  const Footprint source{static_cast<const std::byte*>(call.source.data),
                         first.source_extents(),
                         {strides.source.data(), order},
                         element_.size};
  const Footprint target{static_cast<const std::byte*>(call.target.data),
                         last.target_extents(),
                         {strides.target.data(), order},
                         element_.size};
  if (call.target.strides != nullptr && may_overlap_itself(target)) {
    throw InputError("the target view's strides make its elements overlap each other");
  }
  if (first.source_bytes() > 0 && may_overlap(source, target)) {
    throw InputError(
        "the source and the target overlap in memory; redistribute into a separate buffer");
  }
  return strides;
}

/// One small reduction, and a second if any rank has strided views.
MemoryOrders Engine::agree_on_call(const Call& call, Strides& strides) const {
  std::exception_ptr failure;
  try {
    strides = checked_strides(call);
  } catch (const InputError&) {
    failure = std::current_exception();
  }
  std::size_t print = fingerprint_ + (call.conjugate ? 1 : 0);
  for (const void* factor : {call.alpha, call.beta}) {
    if (factor == nullptr) continue;
    print = print * 31 + std::hash<std::string_view>{}({static_cast<const char*>(factor),
                                                        static_cast<std::size_t>(element_.size)});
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
  if (facts[1] == 0) return packed_orders_;

  const std::size_t order = problem_->order();
  std::array<Index, std::size_t{2} * kMaxTensorOrder> largest;
  for (std::size_t mode = 0; mode < order; ++mode) {
    largest[mode] = std::abs(strides.source[mode]);
    largest[order + mode] = std::abs(strides.target[mode]);
  }
  everyone.maximise({largest.data(), 2 * order});
  std::replace(largest.data(), largest.data() + 2 * order, Index{0}, kUnbounded);
  return {ModeOrder::by_stride({largest.data(), order}),
          ModeOrder::by_stride({largest.data() + order, order})};
}

void Engine::run(const Call& call) {
  if (!mpi_is_running()) throw InputError("MPI has been finalized");
  Strides strides;
  const MemoryOrders orders = agree_on_call(call, strides);
  const Scaling scaling{call.alpha, call.beta, call.conjugate};

  // Intermediate tiles keep the source's order of modes, so only the last leg reorders.
  const MemoryOrders inner_orders{orders.source, orders.source};
  const auto* source = static_cast<const std::byte*>(call.source.data);
  for (std::size_t leg = 0; leg + 1 < stages_.size(); ++leg) {
    Stage& stage = *stages_[leg];
    std::byte* target = intermediates_.data() +
                        (leg % 2 == 0 ? 0 : intermediates_.size() - aligned(stage.target_bytes()));
    const PerMode<Index> packed =
        packed_strides(stage.target_extents(), orders.source, element_.size);
    stage.run({source, strides.source.data(), target, packed.data(), {}}, inner_orders);
    source = target;
    std::copy_n(packed.begin(), problem_->order(), strides.source.begin());
  }
  auto* target = static_cast<std::byte*>(const_cast<void*>(call.target.data));
  stages_.back()->run({source,
                       strides.source.data(),
                       target,
                       strides.target.data(),
                       {call.alpha != nullptr ? &scaling : nullptr, false}},
                      orders);
}

}  // namespace redist::detail
