#include "exec/recent_engines.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Larger intermediate tiles are given back after each call.
constexpr Index kMostKeptBytes = Index{16} << 20;

/// Empties the pool when it goes, if that has become too large.
struct Trimmed {
  Pool& pool;

  explicit Trimmed(Pool& trimmed) : pool(trimmed) {}
  Trimmed(const Trimmed&) = delete;
  Trimmed& operator=(const Trimmed&) = delete;
  ~Trimmed() {
    if (pool.size() > kMostKeptBytes) pool.adopt({});
  }
};

}  // namespace

const RecentEngines::Entry* RecentEngines::find(const std::string& key) {
  const auto found = std::find_if(engines_.begin(), engines_.end(),
                                  [&](const auto& entry) { return entry.key == key; });
  if (found == engines_.end()) return nullptr;
  engines_.splice(engines_.begin(), engines_, found);
  return &*found;
}

Engine& RecentEngines::keep(std::string key, std::unique_ptr<Engine> engine) {
  if (find(key) != nullptr) engines_.pop_front();
  if (engines_.size() == kMostEngines) engines_.pop_back();
  engines_.push_front({std::move(key), std::move(engine), kept_++});
  return *engines_.front().engine;
}

void run_single_call(const LayoutState& from, const LayoutState& to, const Options& options,
                     const Algebra& algebra, const Algebra& written, const Call& call) {
  require_running_mpi();
  GridState& grid = *from.grid;
  if (!grid.recent_engines) grid.recent_engines = std::make_shared<RecentEngines>();
  RecentEngines& recent = *grid.recent_engines;
  // Rule files may change, and the caller's algebras have no names to tell them apart.
  const bool is_keepable = options.rules.empty() && !algebra->is_callers && !written->is_callers &&
                           !from.sectors && !to.sectors;
  std::string key;
  const RecentEngines::Entry* known = nullptr;
  try {
    if (is_keepable) {
      // The number of threads may differ between ranks, and the seats depend on both communicators.
      key = fmt::format("{} {} {}", spell_request(from, to, options, algebra, written),
                        options.threads, fmt::join(target_seats(grid, *to.grid), ","));
      known = recent.find(key);
    }
  } catch (const InputError&) {
    // A new engine says so on all ranks.
  }

  // Unless all have found the same, all make a new one, which also tells them if they disagree.
  const Index number = known != nullptr ? known->number : -1;
  std::array<Index, 2> extremes{number, -number};
  grid.communicator().maximise(extremes);
  const Trimmed trimmed(*recent.pools().intermediates);
  if (known != nullptr && extremes[0] == -extremes[1]) {
    known->engine->reserve_intermediates();
    return known->engine->run(call);
  }
  // An engine that owned the grid which keeps it would keep that alive for ever.
  LayoutState source = from;
  source.grid = {std::shared_ptr<GridState>(), &grid};
  auto engine = std::make_unique<Engine>(source, to, options, algebra, Tuning{}, plan_anew,
                                         recent.pools(), written);
  (is_keepable ? recent.keep(std::move(key), std::move(engine)) : *engine).run(call);
}

}  // namespace redist::detail
