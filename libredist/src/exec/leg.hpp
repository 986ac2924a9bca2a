// The steps of a plan as the executor runs them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "plan/plan.hpp"

namespace redist::detail {

/// One exchange within groups of ranks. It is a step of the plan, together with any local steps
/// before it that need no pass over the data of their own.
struct Leg {
  Partition source;
  Partition target;
  TensorModes summing = 0;
  std::string rule;
  Collective collective = Collective::local;
  /// Ranks that differ only on these mesh modes form a group; without a shared mesh, all ranks do.
  std::optional<ModeList> over;
  Seating seating;
  int ranks = 1;
  Sharing sharing{};
};

/// At least one, even for a plan without steps.
std::vector<Leg> legs_of(const Plan& plan, const Problem& problem);

/// The ranks that one rank exchanges with, itself included.
class Group {
 public:
  Group(const Leg& leg, int rank);

  int size() const { return size_; }
  int me() const { return me_; }
  /// Where a member stands in the mesh, if it holds a tile.
  std::optional<Coordinates> source_holder(int member) const;
  std::optional<Coordinates> target_holder(int member) const;
  /// The rank of each member.
  std::vector<int> ranks() const;
  /// The node of each member; empty if all ranks of the leg share one.
  std::vector<int> nodes() const;
  /// The member that a collective with one source or one target is rooted at.
  int root() const;

 private:
  std::optional<Coordinates> holder(const Partition& side, const std::vector<int>& seats,
                                    int member) const;

  const Leg& leg_;
  int rank_;
  int size_ = 1;
  int me_ = 0;
  /// This rank's place in a shared mesh, unless it is outside.
  std::optional<Coordinates> process_;
};

}  // namespace redist::detail
