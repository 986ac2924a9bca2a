// A redistribution on bytes: plans once, then runs the plan's legs one after another.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "exec/stage.hpp"
#include "redist/redistribution.hpp"

namespace redist::detail {

/// A Layout's contents.
struct LayoutState {
  std::shared_ptr<GridState> grid;
  Partition partition;
};

class Engine {
 public:
  /// Collective. Fails together, also where the ranks ask for different things.
  Engine(const LayoutState& from, const LayoutState& to, const Options& options, Element element,
         const Tuning& tuning = {});

  const Problem& problem() const { return *problem_; }
  const Plan& plan() const { return plan_; }
  bool uses_shared_memory() const;
  bool uses_mpi() const;
  Index workspace_bytes() const;

  /// Collective. Checks the arguments on all ranks before anything is written.
  void run(const Call& call);

 private:
  /// A call's strides in bytes, by the source's mode numbers; 0 where there is no second index.
  struct Strides {
    PerMode<Index> source;
    PerMode<Index> target;
  };

  Strides checked_strides(const Call& call) const;
  MemoryOrders agree_on_call(const Call& call, Strides& strides) const;
  Index intermediate_bytes() const;

  std::shared_ptr<GridState> grid_;
  Element element_;
  std::unique_ptr<const Problem> problem_;
  Plan plan_;
  /// Tells this request from others on the same grid.
  std::size_t fingerprint_ = 0;
  MemoryOrders packed_orders_;
  std::vector<std::unique_ptr<Stage>> stages_;
  /// Intermediate tiles take turns at its two ends.
  Buffer intermediates_;
};

}  // namespace redist::detail
