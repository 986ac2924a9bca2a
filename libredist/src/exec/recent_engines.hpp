// The engines of the latest single calls, so that a call which is repeated plans only once.
#pragma once

#include <list>
#include <string>

#include "exec/engine.hpp"

namespace redist::detail {

class RecentEngines {
 public:
  static constexpr std::size_t kMostEngines = 16;

  struct Entry {
    std::string key;
    std::unique_ptr<Engine> engine;
    /// Counts the engines kept, so it is the same on all ranks for those that were made together.
    Index number;
  };

  /// Null if none has this key.
  const Entry* find(const std::string& key);
  /// Drops any other of that key, and the one that was used longest ago if there are too many.
  Engine& keep(std::string key, std::unique_ptr<Engine> engine);
  /// For all of them, since one runs at a time.
  const Pools& pools() const { return pools_; }

 private:
  Pools pools_;
  /// The latest first.
  std::list<Entry> engines_;
  Index kept_ = 0;
};

/// Collective. Runs an engine from among those that the source's grid keeps, or a new one.
void run_single_call(const LayoutState& from, const LayoutState& to, const Options& options,
                     const Algebra& algebra, const Algebra& written, const Call& call);

}  // namespace redist::detail
