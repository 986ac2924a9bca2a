#include "scalapack/small_move.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "scalapack/local_move.hpp"
#include "support/buffer.hpp"
#include "transport/communicator.hpp"

namespace redist::detail {
namespace {

/// Local indices in a row that one place of the other grid holds too.
struct SharedRun {
  Index length;
  int place;
};

std::vector<SharedRun> shared_runs(const ModeMap& own, int place, const ModeMap& other) {
  std::vector<SharedRun> runs;
  for (Interval held = own.next_run(place, 0); held.size() > 0;) {
    const int there = other.owner(held.begin);
    const Index end = std::min(held.end, other.next_run(there, held.begin).end);
    if (runs.empty() || runs.back().place != there) runs.push_back({0, there});
    runs.back().length += end - held.begin;
    held = own.next_run(place, end);
  }
  return runs;
}

/// One end of the move on this process, in A's order of modes. Its pieces lie in one buffer, by
/// rank.
class PieceBuffer {
 public:
  PieceBuffer(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends, int side, int ranks)
      : bytes(ranks), offsets(ranks), far_(ends[1 - side]), element_size_(call.element.size) {
    for (int mode = 0; mode < 2 && call.seen[side].is_inside(); ++mode) {
      const Pair modes{mode, call.mode_in_b(mode)};
      runs_[mode] =
          shared_runs(ends[side].matrix.part(modes[side]), call.seen[side].place[modes[side]],
                      far_.matrix.part(modes[1 - side]));
      place_strides_[mode] = modes[1 - side] == 0 ? 1 : far_.matrix.grid[0];
    }
    for (const SharedRun& columns : runs_[1]) {
      for (const SharedRun& rows : runs_[0])
        bytes[rank_for(rows, columns)] +=
            static_cast<int>(rows.length * columns.length * element_size_);
    }
    std::exclusive_scan(bytes.begin(), bytes.end(), offsets.begin(), 0);
    memory = Buffer::unwritten(offsets.back() + bytes.back());
  }

  /// Calls copy(in the part, in the buffer, bytes).
  template <class Copy>
  void for_each_run(const LocalPart& part, const Copy& copy) const {
    std::vector<int> next = offsets;
    Index column = 0;
    for (const SharedRun& columns : runs_[1]) {
      for (const Index end = column + columns.length; column < end; ++column) {
        Index offset = column * part.strides[1];
        for (const SharedRun& rows : runs_[0]) {
          const auto length = static_cast<int>(rows.length * element_size_);
          int& place = next[rank_for(rows, columns)];
          copy(part.data + offset, memory.data() + place, length);
          offset += length;
          place += length;
        }
      }
    }
  }

  std::vector<int> bytes;
  std::vector<int> offsets;
  Buffer memory;

 private:
  int rank_for(const SharedRun& rows, const SharedRun& columns) const {
    return far_.ranks[rows.place * place_strides_[0] + columns.place * place_strides_[1]];
  }

  const SeatedMatrix& far_;
  Index element_size_;
  std::array<std::vector<SharedRun>, 2> runs_;
  Pair place_strides_{};
};

}  // namespace

void move_by_one_collective(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends,
                            MPI_Comm communicator) {
  int ranks = 0;
  MPI_Comm_size(communicator, &ranks);
  const PieceBuffer sent(call, ends, 0, ranks);
  const PieceBuffer received(call, ends, 1, ranks);
  sent.for_each_run(call.part(0), [](const std::byte* in_part, std::byte* in_buffer, int bytes) {
    std::memcpy(in_buffer, in_part, bytes);
  });
  check_mpi(MPI_Alltoallv(sent.memory.data(), sent.bytes.data(), sent.offsets.data(), MPI_BYTE,
                          received.memory.data(), received.bytes.data(), received.offsets.data(),
                          MPI_BYTE, communicator),
            "MPI_Alltoallv");

  LocalPart arrived = call.part(1);
  const bool only_copies = !call.element.is_number();
  const Buffer between = Buffer::unwritten(only_copies ? 0 : received.memory.size());
  if (!only_copies) {
    if (call.transposes) std::swap(arrived.extents[0], arrived.extents[1]);
    arrived.data = between.data();
    arrived.strides[1] = arrived.strides[0] * arrived.extents[0];
  }
  if (arrived.size() == 0) return;
  received.for_each_run(arrived, [](std::byte* in_part, const std::byte* in_buffer, int bytes) {
    std::memcpy(in_part, in_buffer, bytes);
  });
  if (!only_copies) write_to_b(call, arrived);
}

}  // namespace redist::detail
