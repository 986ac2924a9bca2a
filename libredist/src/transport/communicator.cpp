#include "transport/communicator.hpp"

#include <fmt/format.h>

#include <array>
#include <chrono>
#include <cstring>
#include <new>
#include <thread>
#include <utility>

#include "redist/error.hpp"
#include "support/scanner.hpp"
#include "transport/ledger.hpp"

namespace redist::detail {
namespace {

thread_local const std::atomic<bool>* other_thread_is_busy = nullptr;
/// Waking takes some ten microseconds from the other thread.
constexpr std::chrono::microseconds kNap{400};
/// MPI may do only one step of a message in a call.
constexpr int kPollsBetweenNaps = 4;

void wait_for(std::span<MPI_Request> requests) {
  int done = requests.empty() ? 1 : 0;
  for (int polls = 1; done == 0 && Napping::is_on() && *other_thread_is_busy; ++polls) {
    if (polls % kPollsBetweenNaps == 0) Napping::pause();
    check_mpi(MPI_Testall(count_of(requests), requests.data(), &done, MPI_STATUSES_IGNORE),
              "MPI_Testall");
  }
  if (done == 0)
    check_mpi(MPI_Waitall(count_of(requests), requests.data(), MPI_STATUSES_IGNORE), "MPI_Waitall");
}

}  // namespace

Napping::Napping(const std::atomic<bool>& busy) { other_thread_is_busy = &busy; }
Napping::~Napping() { other_thread_is_busy = nullptr; }
bool Napping::is_on() { return other_thread_is_busy != nullptr; }
void Napping::pause() {
  is_on() && *other_thread_is_busy ? std::this_thread::sleep_for(kNap) : std::this_thread::yield();
}

void wait_for_all(std::vector<MPI_Request>& requests) {
  wait_for(requests);
  requests.clear();
}

void check_mpi(int code, const char* call) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  throw Error(fmt::format("{} failed: {}", call, text.data()));
}

bool mpi_is_running() {
  int initialised = 0;
  int finalised = 0;
  MPI_Initialized(&initialised);
  MPI_Finalized(&finalised);
  return initialised != 0 && finalised == 0;
}

void require_running_mpi() {
  if (!mpi_is_running())
    throw InputError("MPI is not running: call MPI_Init first, and MPI_Finalize last");
}

std::vector<Interval> laid_end_to_end(const std::vector<Index>& lengths) {
  std::vector<Interval> stretches;
  stretches.reserve(lengths.size());
  for (const Index length : lengths) {
    const Index begin = stretches.empty() ? 0 : stretches.back().end;
    stretches.push_back({begin, begin + length});
  }
  return stretches;
}

Communicator::Communicator(MPI_Comm owned) : handle_(owned) {
  MPI_Comm_set_errhandler(handle_, MPI_ERRORS_RETURN);
  MPI_Comm_rank(handle_, &rank_);
  MPI_Comm_size(handle_, &size_);
  name_ = enter_in_ledger(handle_);
}

Communicator::Communicator(Communicator&& other) noexcept
    : handle_(std::exchange(other.handle_, MPI_COMM_NULL)),
      name_(other.name_),
      rank_(other.rank_),
      size_(other.size_) {}

Communicator::~Communicator() {
  if (handle_ != MPI_COMM_NULL) mark_dropped(name_);
}

Communicator Communicator::duplicate(MPI_Comm parent) {
  require_running_mpi();
  if (parent == MPI_COMM_NULL) throw InputError("the communicator is MPI_COMM_NULL");
  int is_inter = 0;
  check_mpi(MPI_Comm_test_inter(parent, &is_inter), "MPI_Comm_test_inter");
  if (is_inter != 0) throw InputError("the communicator is an intercommunicator; merge it first");
  MPI_Comm copy = MPI_COMM_NULL;
  check_mpi(MPI_Comm_dup(parent, &copy), "MPI_Comm_dup");
  Communicator result(copy);
  free_dropped(copy);
  return result;
}

Communicator Communicator::split(int colour, int key) const {
  MPI_Comm part = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split(handle_, colour, key, &part), "MPI_Comm_split");
  return Communicator(part);
}

Communicator Communicator::split_by_node() const {
  MPI_Comm part = MPI_COMM_NULL;
  check_mpi(MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part),
            "MPI_Comm_split_type");
  return Communicator(part);
}

void Communicator::maximise(std::span<Index> values) const {
  if (size_ == 1 || values.empty()) return;
  if (Napping::is_on()) {
    std::array<MPI_Request, 1> request{};
    check_mpi(MPI_Iallreduce(MPI_IN_PLACE, values.data(), count_of(values), MPI_INT64_T, MPI_MAX,
                             handle_, request.data()),
              "MPI_Iallreduce");
    return wait_for(request);
  }
  check_mpi(
      MPI_Allreduce(MPI_IN_PLACE, values.data(), count_of(values), MPI_INT64_T, MPI_MAX, handle_),
      "MPI_Allreduce");
}

Index Communicator::sum(Index value) const {
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, handle_), "MPI_Allreduce");
  return value;
}

std::vector<Index> Communicator::gather(Index value) const {
  std::vector<Index> values(size_);
  check_mpi(MPI_Allgather(&value, 1, MPI_INT64_T, values.data(), 1, MPI_INT64_T, handle_),
            "MPI_Allgather");
  return values;
}

std::vector<Index> Communicator::tell_each(const std::vector<Index>& numbers) const {
  std::vector<Index> told(size_);
  check_mpi(MPI_Alltoall(numbers.data(), 1, MPI_INT64_T, told.data(), 1, MPI_INT64_T, handle_),
            "MPI_Alltoall");
  return told;
}

void Communicator::exchange(Index item_bytes, const void* from, const std::vector<Interval>& sent,
                            void* to, const std::vector<Interval>& received) const {
  constexpr Index kLongestMessage = Index{1} << 30;
  std::vector<MPI_Request> requests;
  const auto post = [&](auto call, auto* items, const std::vector<Interval>& stretches) {
    for (int shift = 1; shift < size_; ++shift) {
      const int rank = (rank_ + shift) % size_;
      const Index end = stretches[rank].end * item_bytes;
      for (Index at = stretches[rank].begin * item_bytes; at < end; at += kLongestMessage) {
        check_mpi(call(items + at, static_cast<int>(std::min(end - at, kLongestMessage)), MPI_BYTE,
                       rank, kListTag, handle_, &requests.emplace_back()),
                  "MPI_Isend or MPI_Irecv");
      }
    }
  };
  const auto* source = static_cast<const std::byte*>(from);
  auto* target = static_cast<std::byte*>(to);
  post(MPI_Irecv, target, received);
  post(MPI_Isend, source, sent);
  if (const Index own = sent[rank_].size() * item_bytes; own > 0)
    std::memcpy(target + received[rank_].begin * item_bytes,
                source + sent[rank_].begin * item_bytes, own);
  wait_for_all(requests);
}

bool Communicator::all(bool value) const { return sum(value ? 0 : 1) == 0; }

void Communicator::broadcast(std::string& text, int root) const {
  int length = count_of(text);
  check_mpi(MPI_Bcast(&length, 1, MPI_INT, root, handle_), "MPI_Bcast");
  text.resize(length);
  check_mpi(MPI_Bcast(text.data(), length, MPI_CHAR, root, handle_), "MPI_Bcast");
}

void Communicator::barrier() const { check_mpi(MPI_Barrier(handle_), "MPI_Barrier"); }

void Communicator::make_progress() const {
  // A probe that finds a message may do nothing else, so this one looks for a tag that none has.
  int found = 0;
  check_mpi(MPI_Iprobe(MPI_ANY_SOURCE, kUnusedTag, handle_, &found, MPI_STATUS_IGNORE),
            "MPI_Iprobe");
}

void Communicator::fail_together(const std::function<void()>& work) const {
  std::exception_ptr failure;
  try {
    work();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  share_failure(failure);
}

void Communicator::share_failure(const std::exception_ptr& failure) const {
  std::array<Index, 2> found{failure ? size_ - rank_ : 0, failure ? 0 : 1};
  maximise(found);
  if (found[0] == 0) return;
  const int first = size_ - static_cast<int>(found[0]);
  // The first character carries the kind of error.
  std::string message;
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const InputError& error) {
    message = fmt::format("I{}", error.what());
  } catch (const std::bad_alloc&) {
    message = "Eout of memory";
  } catch (const std::exception& error) {
    message = fmt::format("E{}", error.what());
  }
  broadcast(message, first);
  const bool others_succeeded = found[1] != 0;
  const std::string text =
      (others_succeeded ? fmt::format("rank {}: ", first) : "") + message.substr(1);
  if (message[0] == 'I') throw InputError(text);
  throw Error(text);
}

void Communicator::require_agreement(const std::string& what,
                                     const std::string& description) const {
  std::string first = description;
  broadcast(first, 0);
  fail_together([&] {
    if (description == first) return;
    throw InputError(fmt::format("the ranks disagree about {}\n  rank 0: {}\n  rank {}: {}", what,
                                 printable(first, 1000), rank_, printable(description, 1000)));
  });
}

}  // namespace redist::detail
