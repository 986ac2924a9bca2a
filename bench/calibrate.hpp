#pragma once

#include "exec/communicator.hpp"
#include "plan/profile.hpp"

namespace redist::bench {

/// Collective, on two or more ranks. Fits the cost model to the engine's own times.
detail::Profile calibrate(const detail::Communicator& world, int rounds, double scale,
                          Options options = {});

}  // namespace redist::bench
