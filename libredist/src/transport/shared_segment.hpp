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

/// A few boxes for each member, used in rotation, and counters by which members wait for each
/// other.
class SharedSegment {
 public:
  enum class Counter { barriers, posted, relayed };

  /// Collective. Null on all ranks if any could not get the memory.
  static std::shared_ptr<SharedSegment> create(const Communicator& group, Index box_bytes,
                                               int boxes);

  /// The communicator must outlive its use.
  SharedSegment(const Communicator& group, Index box_bytes, int boxes);
  SharedSegment(const SharedSegment&) = delete;
  SharedSegment& operator=(const SharedSegment&) = delete;
  ~SharedSegment();

  const Communicator& members() const { return group_; }
  Index box_bytes() const { return box_bytes_; }
  Index bytes_a_member() const { return boxes_ * box_bytes_; }
  /// Numbers the slabs that go through it, from 1.
  Index next_slab() { return ++slabs_; }
  std::byte* box(int member, Index slab) const {
    return area(member) + kHeader + slab % boxes_ * box_bytes_;
  }
  /// Room for what a member tells the others besides.
  static constexpr Index kNoticeBytes = 2048;
  std::byte* notice(int member) const { return area(member) + kHeader - kNoticeBytes; }

  /// Writes before a member raises its counter are visible to those who have waited for that.
  void raise(Counter counter, Index value) {
    flag(group_.rank(), counter).store(value, std::memory_order_release);
  }
  /// For all members. Keeps MPI going meanwhile: one may be late because it waits for a message
  /// that this rank has started, and MPI may send that only while it is called.
  void wait_for(Counter counter, Index value) const;
  void barrier() {
    raise(Counter::barriers, ++barriers_);
    wait_for(Counter::barriers, barriers_);
  }

 private:
  static constexpr Index kHeader = 4096;

  Index area_bytes() const { return kHeader + bytes_a_member(); }
  std::byte* area(int member) const { return base_ + member * area_bytes(); }
  std::atomic<Index>& flag(int member, Counter counter) const {
    return reinterpret_cast<std::atomic<Index>*>(area(member))[static_cast<int>(counter)];
  }
  bool attach(const std::string& name);

  const Communicator& group_;
  std::byte* base_ = nullptr;
  Index box_bytes_;
  int boxes_;
  Index mapped_bytes_;
  Index slabs_ = 0;
  Index barriers_ = 0;
};

}  // namespace redist::detail
