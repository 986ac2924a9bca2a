// libredist moves distributed tensors between layouts. docs/library.md is the manual.
#pragma once

#include "redist/algebra.hpp"
#include "redist/allocator.hpp"
#include "redist/elements.hpp"
#include "redist/error.hpp"
#include "redist/grid.hpp"
#include "redist/layout.hpp"
#include "redist/load.hpp"
#include "redist/options.hpp"
#include "redist/placement.hpp"
#include "redist/redistribution.hpp"
#include "redist/sparse.hpp"
#include "redist/tensor.hpp"
