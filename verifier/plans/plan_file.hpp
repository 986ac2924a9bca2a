// A plan with its certificate, as it is claimed. docs/certificates.md gives the format.
#pragma once

#include <map>
#include <string_view>
#include <variant>

#include "rules/rule.hpp"
#include "verifier/plans/holdings.hpp"

namespace redist::verifier {

/// Names without an entry are empty.
using Bindings = std::map<int, ModeList>;

struct BoundMode {
  int pattern = 0;
  Bindings names{};
  /// The block size's variable and free factor.
  Linear b{1};
  Linear k{1};
};

struct RuleUse {
  detail::Rule rule;
  /// By the source's modes.
  std::vector<BoundMode> modes{};
  Bindings pinned{};
};

/// Pairs of local indices: (source, target), plus any multiple of each repeat's below its count.
struct Run {
  struct Repeat {
    Linear count;
    Wide source;
    Wide target;
  };

  Linear source;
  Linear target;
  std::vector<Repeat> repeats;
};

/// What rank `from` of a mode's list in the source has for rank `to` of its list in the target; and
/// likewise for `count` pairs of ranks in all, each a step from the one before.
struct Overlaps {
  Index from = 0;
  Index to = 0;
  std::vector<Run> runs{};
  Index count = 1;
  Index from_step = 0;
  Index to_step = 0;
  Linear source_step{};
  Linear target_step{};
};

struct Sender {
  struct Receivers {
    Index first;
    Index count;
    Index step;
  };

  int rank = 0;
  int part = 0;
  std::vector<Receivers> to{};
};

struct Exchange {
  /// By the source's modes.
  std::vector<std::vector<Overlaps>> overlaps{};
  /// Pieces that pass between two ranks are cut into so many parts along this mode.
  int parts = 1;
  int parts_mode = 0;
  std::vector<Sender> senders{};
};

/// An exchange that was too large to be written out.
struct Omitted {
  std::string reason;
};

struct ClaimedStep {
  std::string collective;
  ModeList over;
  Holding from;
  Holding to;
  std::variant<Omitted, RuleUse, Exchange> how{};
};

struct ClaimedPlan {
  std::string request;
  int ranks;
  Holding source;
  Holding target;
  std::vector<ClaimedStep> steps{};
};

// These throw InputError.
/// "-" is standard input. UTF-16 becomes UTF-8.
std::string read_plan_text(const std::string& path);
ClaimedPlan parse_plan(std::string_view json);

}  // namespace redist::verifier
