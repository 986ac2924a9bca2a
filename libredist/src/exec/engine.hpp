// A redistribution on bytes: plans once, then runs the plan's legs one after another.
#pragma once

#include <functional>
#include <memory>

#include "exec/request.hpp"
#include "exec/stage.hpp"
#include "exec/transfer_state.hpp"
#include "redist/view.hpp"

namespace redist::detail {

/// Gives the plan for a problem under these rules, the same on all ranks.
using PlanSource = std::function<Plan(const Problem&, const std::vector<Rule>&)>;

/// By the problem's own method.
Plan plan_anew(const Problem& problem, const std::vector<Rule>& rules);

class Engine {
 public:
  /// Collective. Fails together, also where the ranks ask for different things. It sums in
  /// `algebra`. `written` is the target's, if that may have another type.
  Engine(const LayoutState& from, const LayoutState& to, const Options& options,
         const Algebra& algebra, const Tuning& tuning = {}, const PlanSource& plans = plan_anew,
         const Pools& pools = {}, const std::optional<Algebra>& written = {});

  /// For a request on which the ranks are known to agree.
  Engine(std::shared_ptr<GridState> grid, AgreedRequest request, const Algebra& algebra,
         const Algebra& written, const Tuning& tuning, const PlanSource& plans, const Pools& pools);

  const Problem& problem() const { return *request_.problem; }
  const Plan& plan() const { return plan_; }
  const AgreedRequest& request() const { return request_; }
  bool uses_shared_memory() const;
  bool uses_mpi() const;
  Index workspace_bytes() const;
  /// How many runs of its legs needed no staging.
  Index single_copies() const;

  /// Collective. Makes sure of its intermediate tiles, after their pool was emptied.
  void reserve_intermediates();

  // Collective. They check the arguments on all ranks before anything is written.
  void run(const Call& call);
  std::unique_ptr<TransferState> start(const Call& call);

 private:
  /// A call in the engine's terms: the parts that move, by the source's mode numbers.
  struct Bound {
    const std::byte* source = nullptr;
    std::byte* target = nullptr;
    PerMode<Index> source_strides;
    PerMode<Index> target_strides;
    Scaling scaling;
    /// Where the scaling's is not the caller's.
    Scalar alpha;

    Tiles tiles() const {
      return {source,
              source_strides.data(),
              target,
              target_strides.data(),
              {scaling.is_plain() ? nullptr : &scaling}};
    }
  };

  Scaling scaling_for(const Call& call, Scalar& product) const;
  void bind(const Call& call, Bound& bound) const;
  MemoryOrders agree_on_call(const Call& call, bool starts, Bound& bound) const;
  Index intermediate_bytes() const;

  std::shared_ptr<GridState> grid_;
  Algebra algebra_;
  Algebra written_;
  /// Null if the two have one type.
  std::shared_ptr<const Conversion> conversion_;
  /// Set where partial terms are averaged.
  Scalar mean_factor_;
  Tuning tuning_;
  AgreedRequest request_;
  Plan plan_;
  MemoryOrders contiguous_orders_;
  std::vector<std::unique_ptr<Stage>> stages_;
  /// Intermediate tiles take turns at its two ends.
  std::shared_ptr<Pool> intermediates_;
  Index intermediate_bytes_ = 0;
  /// Made by the first start().
  std::shared_ptr<TransferRoute> transfer_route_;
};

}  // namespace redist::detail
