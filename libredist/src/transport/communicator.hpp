// MPI communicators, errors, and failing together.
#pragma once

#include <mpi.h>

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "layout/mode_map.hpp"

namespace redist::detail {

/// Throws Error unless `code` is MPI_SUCCESS.
void check_mpi(int code, const char* call);
bool mpi_is_running();
void require_running_mpi();

// The tags of the library's messages.
inline constexpr int kDirectTag = 0;
/// Transfers start in one order on all ranks, so one tag serves them all.
inline constexpr int kTransferTag = 1;
inline constexpr int kRelayedTag = 2;
inline constexpr int kRefoldTag = 3;
inline constexpr int kSectorTag = 4;
inline constexpr int kListTag = 5;
inline constexpr int kUnusedTag = 6;

/// While one lives, this thread sleeps between polls when it waits, to leave its core to another
/// thread until that is no longer `busy`. All ranks must have one alike: it makes collectives
/// non-blocking.
class Napping {
 public:
  explicit Napping(const std::atomic<bool>& busy);
  Napping(const Napping&) = delete;
  Napping& operator=(const Napping&) = delete;
  ~Napping();

  static bool is_on();
  /// For a thread that has polled in vain: sleeps, or else only offers its core.
  static void pause();
};

/// Empties the list.
void wait_for_all(std::vector<MPI_Request>& requests);

/// Stretches of these lengths, one after another.
std::vector<Interval> laid_end_to_end(const std::vector<Index>& lengths);

/// Owns a communicator, on which MPI returns errors instead of aborting.
class Communicator {
 public:
  /// A duplicate of `parent`, so that the caller's messages never meet the library's.
  static Communicator duplicate(MPI_Comm parent);

  Communicator(Communicator&& other) noexcept;
  Communicator& operator=(Communicator&&) = delete;
  /// Calls no MPI, so each rank may do this when it likes; see ledger.hpp.
  ~Communicator();

  MPI_Comm get() const { return handle_; }
  int rank() const { return rank_; }
  int size() const { return size_; }

  Communicator split(int colour, int key) const;
  /// The ranks that can share memory with this one.
  Communicator split_by_node() const;

  /// Replaces each value by its largest over all ranks.
  void maximise(std::span<Index> values) const;
  Index sum(Index value) const;
  /// By rank.
  std::vector<Index> gather(Index value) const;
  /// Gives each rank its number, and returns what each gave this one.
  std::vector<Index> tell_each(const std::vector<Index>& numbers) const;
  /// Sends items of so many bytes. By rank, those of `from` that go there, and where in `to` the
  /// ones from there go.
  void exchange(Index item_bytes, const void* from, const std::vector<Interval>& sent, void* to,
                const std::vector<Interval>& received) const;
  bool all(bool value) const;
  void broadcast(std::string& text, int root) const;
  void barrier() const;
  /// Lets MPI work on this rank's messages, on any communicator. Not collective.
  void make_progress() const;

  /// Runs `work`, which must not communicate. If it throws on any rank, all ranks throw the
  /// error of the lowest such rank.
  void fail_together(const std::function<void()>& work) const;
  /// The second half of that. Returns only if `failure` is null on all ranks.
  void share_failure(const std::exception_ptr& failure) const;
  /// Throws on all ranks unless they give the same description of `what`.
  void require_agreement(const std::string& what, const std::string& description) const;

 private:
  explicit Communicator(MPI_Comm owned);

  MPI_Comm handle_;
  /// In the ledger.
  std::uint64_t name_ = 0;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace redist::detail
