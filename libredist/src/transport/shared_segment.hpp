// Memory that the ranks of a group on one node all map.
//
// It is POSIX shared memory rather than an MPI window, for two reasons. A window that does not fit
// fails on one rank while the others wait, and freeing one is collective, so a destructor that
// runs on one rank alone would hang.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

#include "transport/communicator.hpp"

namespace redist::detail {

/// Two boxes for each member, used in turn, and a barrier.
class SharedSegment {
 public:
  /// Collective. Null on all ranks if any could not get the memory.
  static std::shared_ptr<SharedSegment> create(const Communicator& group, Index box_bytes);

  SharedSegment(const Communicator& group, Index box_bytes);
  SharedSegment(const SharedSegment&) = delete;
  SharedSegment& operator=(const SharedSegment&) = delete;
  ~SharedSegment();

  Index box_bytes() const { return box_bytes_; }
  std::byte* box(int member) const { return area(member) + kHeader + turn_ * box_bytes_; }
  /// Changes to the other boxes. With a barrier in every turn, all have finished reading them.
  void next_turn() { turn_ ^= 1; }

  /// The two halves of a barrier. Writes before arrive() are visible to all after wait().
  void arrive() { flag(me_).store(++barriers_, std::memory_order_release); }
  /// Keeps MPI going on `group` meanwhile: a member may be late because it waits for a message that
  /// this rank has started, and MPI may send that only while it is called.
  void wait(const Communicator& group) const;

 private:
  static constexpr Index kHeader = 4096;

  Index area_bytes() const { return kHeader + 2 * box_bytes_; }
  std::byte* area(int member) const { return base_ + member * area_bytes(); }
  std::atomic<std::uint64_t>& flag(int member) const {
    return *reinterpret_cast<std::atomic<std::uint64_t>*>(area(member));
  }
  bool attach(const std::string& name);

  std::byte* base_ = nullptr;
  Index box_bytes_;
  int members_;
  int me_;
  int turn_ = 0;
  std::uint64_t barriers_ = 0;
};

}  // namespace redist::detail
