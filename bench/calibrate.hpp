#pragma once

#include "plan/profile.hpp"
#include "transport/communicator.hpp"

namespace redist::bench {

/// Collective, on two or more ranks. Fits the cost model to the engine's own times.
detail::Profile calibrate(const detail::Communicator& world, int rounds, double scale,
                          Options options = {});

/// Collective. Adds the rates of the disk under `folder`, past the page cache.
detail::Profile with_disk(detail::Profile profile, const detail::Communicator& world,
                          const std::string& folder, double scale);

}  // namespace redist::bench
