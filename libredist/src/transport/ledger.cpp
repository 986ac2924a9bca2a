#include "transport/ledger.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#include "transport/communicator.hpp"

namespace redist::detail {
namespace {

struct Entry {
  MPI_Comm handle = MPI_COMM_NULL;
  int rank = 0;
  int size = 0;
};

/// By name. Ranks that free communicators in this order cannot wait for each other in a circle.
using Entries = std::map<std::uint64_t, Entry>;

struct Ledger {
  std::mutex mutex;
  Entries in_use;
  Entries dropped;
  /// Names count on from a random start, so those of different processes differ.
  std::uint64_t next_name = 0;
};

int free_at_finalize(MPI_Comm self, int key, void* value, void* state);

/// Never destroyed, since a caller's static objects may outlive any of ours.
Ledger& the_ledger() {
  static Ledger* const ledger = [] {
    auto* made = new Ledger;
    std::random_device entropy;
    made->next_name = std::uniform_int_distribution<std::uint64_t>()(entropy);
    // MPI_Finalize deletes the attributes of MPI_COMM_SELF before it does anything else.
    int key = MPI_KEYVAL_INVALID;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_at_finalize, &key, nullptr);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
    MPI_Comm_free_keyval(&key);
    return made;
  }();
  return *ledger;
}

/// Another thread's free_dropped does not see what this one has taken.
Entries take_dropped() {
  const std::lock_guard lock(the_ledger().mutex);
  return std::exchange(the_ledger().dropped, {});
}

int free_at_finalize(MPI_Comm /*self*/, int /*key*/, void* /*value*/, void* /*state*/) {
  const Entries dropped = take_dropped();
  Entries all = dropped;
  {
    const std::lock_guard lock(the_ledger().mutex);
    all.insert(the_ledger().in_use.begin(), the_ledger().in_use.end());
  }
  for (auto& [name, entry] : all) {
    // One that is in use stays: the caller's own finalizers may come after this one.
    int unused = dropped.contains(name) ? 1 : 0;
    MPI_Allreduce(MPI_IN_PLACE, &unused, 1, MPI_INT, MPI_MIN, entry.handle);
    if (unused == 1) MPI_Comm_free(&entry.handle);
  }
  return MPI_SUCCESS;
}

/// The names that the first members of communicators have dropped, in order.
std::vector<std::uint64_t> nominations(const Entries& dropped, MPI_Comm everyone) {
  std::vector<std::uint64_t> mine;
  for (const auto& [name, entry] : dropped) {
    if (entry.rank == 0) mine.push_back(name);
  }
  int ranks = 0;
  MPI_Comm_size(everyone, &ranks);
  const int count = count_of(mine);
  std::vector<int> counts(ranks);
  check_mpi(MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, everyone),
            "MPI_Allgather");
  std::vector<int> offsets(ranks + 1);
  std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
  std::vector<std::uint64_t> names(offsets.back());
  if (names.empty()) return names;
  check_mpi(MPI_Allgatherv(mine.data(), count, MPI_UINT64_T, names.data(), counts.data(),
                           offsets.data(), MPI_UINT64_T, everyone),
            "MPI_Allgatherv");
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace

std::uint64_t enter_in_ledger(MPI_Comm owned) {
  Ledger& ledger = the_ledger();
  Entry entry{owned};
  MPI_Comm_rank(owned, &entry.rank);
  MPI_Comm_size(owned, &entry.size);
  std::unique_lock lock(ledger.mutex);
  std::uint64_t name = ledger.next_name++;
  lock.unlock();
  check_mpi(MPI_Bcast(&name, 1, MPI_UINT64_T, 0, owned), "MPI_Bcast");
  lock.lock();
  ledger.in_use.emplace(name, entry);
  return name;
}

void mark_dropped(std::uint64_t name) noexcept {
  Ledger& ledger = the_ledger();
  const std::lock_guard lock(ledger.mutex);
  ledger.dropped.insert(ledger.in_use.extract(name));
}

void free_dropped(MPI_Comm everyone) {
  Entries dropped = take_dropped();
  const std::vector<std::uint64_t> names = nominations(dropped, everyone);
  std::vector<int> votes;
  votes.reserve(names.size());
  for (const std::uint64_t name : names) votes.push_back(dropped.contains(name) ? 1 : 0);
  if (!votes.empty()) {
    check_mpi(
        MPI_Allreduce(MPI_IN_PLACE, votes.data(), count_of(votes), MPI_INT, MPI_SUM, everyone),
        "MPI_Allreduce");
  }
  for (std::size_t index = 0; index < names.size(); ++index) {
    const auto found = dropped.find(names[index]);
    if (found == dropped.end() || votes[index] < found->second.size) continue;
    MPI_Comm_free(&found->second.handle);
    dropped.erase(found);
  }
  const std::lock_guard lock(the_ledger().mutex);
  the_ledger().dropped.merge(dropped);
}

}  // namespace redist::detail
