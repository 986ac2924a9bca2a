// Include before any Highway header.
#pragma once

// The kernels keep vectors in arrays, which sizeless vector types do not allow. SSSE3 would add a
// build of every kernel for the few processors that lack SSE4.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3)
