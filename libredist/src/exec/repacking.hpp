// A move between whole tensors whose stored elements lie otherwise: in other phases, or in other
// groups.
#pragma once

#include "exec/engine.hpp"
#include "redist/plan_summary.hpp"
#include "refold/refolder.hpp"

namespace redist::detail {

class Repacking {
 public:
  enum class Kind { change_of_phase, pack, unpack };

  /// Collective; fails together. The algebras are as Engine has them.
  Repacking(Kind kind, const LayoutState& from, const LayoutState& to, const Options& options,
            const Algebra& algebra, const Algebra& written);

  void run(const Call& call);
  PlanSummary plan() const;
  std::string describe() const;
  Index workspace_bytes() const { return staging_->size() + unscaled_.size(); }

 private:
  void check_memory(bool is_plain) const;

  LayoutState from_;
  LayoutState to_;
  Options options_;
  Refolding refolding_;
  Element written_;
  std::vector<int> target_seats_;
  std::string spelling_;
  std::shared_ptr<Pool> staging_ = std::make_shared<Pool>();
  /// To scale, conjugate or convert, the elements go to a tile in the target's layout first.
  Pool unscaled_;
  std::unique_ptr<Engine> finish_;
};

// They throw InputError on this rank.
void check_repacking(Repacking::Kind kind, const Refolding& refolding);
/// Returns the strides of a call's source and target, in bytes.
std::array<Shape, 2> checked_ends(const LayoutState& from, const LayoutState& to, Index source_size,
                                  Index target_size, const Call& call);

}  // namespace redist::detail
