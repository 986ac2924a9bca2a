#pragma once

#include <functional>
#include <memory>

#include "cases.hpp"
#include "exec/engine.hpp"
#include "redist/allocator.hpp"

namespace redist::bench {

/// One rank's tile in ordinary heap memory, as a caller would have it.
struct Tile {
  detail::LayoutState layout;
  Shape extents;
  /// In elements.
  Shape strides;
  /// Without padding.
  Index bytes;
  std::vector<std::byte> memory;
};

using SharedBytes = std::vector<std::byte, SharedAllocator<std::byte>>;

/// A case's source, filled, and its target, on one communicator.
class Workload {
 public:
  Workload(const Case& job, MPI_Comm communicator);

  const Case& job() const { return job_; }
  const detail::Communicator& communicator() const { return source_.layout.grid->communicator(); }
  detail::Element element() const;
  Tile& source() { return source_; }
  Tile& target() { return target_; }
  detail::Call call();

  void clear_target();
  /// Collective. Compares every element with the value that its global index gives it.
  bool target_is_right() const;

 private:
  const Case& job_;
  Tile source_;
  Tile target_;
};

}  // namespace redist::bench
