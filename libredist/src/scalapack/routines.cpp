#include "scalapack/routines.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "copy/aliasing.hpp"
#include "redist/error.hpp"
#include "scalapack/blacs.h"
#include "scalapack/engine_move.hpp"
#include "scalapack/local_move.hpp"
#include "scalapack/small_move.hpp"
#include "transport/communicator.hpp"

namespace redist::detail {
namespace {

/// Asks Cblacs_get for the system handle of a grid's own communicator.
constexpr int kGridCommunicator = 10;

/// What only one process can see to be wrong.
enum class OwnFault { none, leading_of_a, leading_of_b, null_array, overlap };

OwnFault own_fault(const MatrixCall& call) {
  const std::array parts{call.part(0), call.part(1)};
  for (int side = 0; side < 2; ++side) {
    const Sighting& seen = call.seen[side];
    if (!seen.is_inside() || !seen.matrix.is_sound()) continue;
    // Only the PBLAS, whose elements are numbers, want 1 for no rows.
    const Index least = call.element.is_number() ? 1 : 0;
    if (seen.leading < std::max(seen.matrix.whole(0).count(seen.place[0]), least))
      return side == 0 ? OwnFault::leading_of_a : OwnFault::leading_of_b;
    if (parts[side].size() > 0 && parts[side].data == nullptr) return OwnFault::null_array;
  }
  const auto footprint = [&](const LocalPart& part) {
    return Footprint{part.data, part.extents, part.strides, call.element.size};
  };
  return parts[0].size() > 0 && parts[1].size() > 0 &&
                 may_overlap(footprint(parts[0]), footprint(parts[1]))
             ? OwnFault::overlap
             : OwnFault::none;
}

MPI_Comm communicator_of(int context) {
  int system_handle = 0;
  Cblacs_get(context, kGridCommunicator, &system_handle);
  return Cblacs2sys_handle(system_handle);
}

/// Whether nothing moves between two matrices on one grid.
bool are_aligned(const MatrixCall& call, const Matrix& a, const Matrix& b) {
  return a.grid == Pair{1, 1} ||
         (!call.transposes && a.part(0) == b.part(0) && a.part(1) == b.part(1));
}

void move_between(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends,
                  MPI_Comm communicator) {
  if (!move_by_engine(call, ends, communicator)) move_by_one_collective(call, ends, communicator);
}

struct RankFacts {
  int element_size;
  OwnFault fault;
  std::array<Sighting, 2> seen;
};

/// All ranks see the same facts, so they throw alike.
SeatedMatrix seated_by(const std::vector<RankFacts>& facts, int side) {
  const auto fail = [&](const std::string& cause) {
    return InputError(fmt::format("matrix {}: {}", side == 0 ? 'A' : 'B', cause));
  };
  const auto member = std::find_if(facts.begin(), facts.end(), [&](const RankFacts& rank) {
    return rank.seen[side].is_inside();
  });
  if (member == facts.end()) throw fail("no process of the context is in its grid");
  const Matrix& matrix = member->seen[side].matrix;

  std::vector<int> ranks(static_cast<std::size_t>(matrix.grid[0]) * matrix.grid[1], -1);
  for (int rank = 0; rank < count_of(facts); ++rank) {
    const Sighting& seen = facts[rank].seen[side];
    if (!seen.is_inside()) continue;
    if (seen.matrix != matrix) throw fail("the processes disagree about its descriptor or offsets");
    int& place = ranks[seen.place[0] + matrix.grid[0] * seen.place[1]];
    if (place >= 0) throw fail("the processes give descriptors of different grids");
    place = rank;
  }
  if (std::count(ranks.begin(), ranks.end(), -1) > 0)
    throw fail("the context lacks some processes of its grid");
  if (!matrix.is_sound()) throw fail(matrix.describe_fault());
  return {matrix, std::move(ranks)};
}

void refuse_fault_of(const RankFacts& rank) {
  if (rank.fault == OwnFault::none) return;
  if (rank.fault == OwnFault::null_array) throw InputError("A or B is NULL where it has elements");
  if (rank.fault == OwnFault::overlap)
    throw InputError("the two sub-matrices overlap in memory; copy into a separate one");
  const bool is_a = rank.fault == OwnFault::leading_of_a;
  const Sighting& seen = rank.seen[is_a ? 0 : 1];
  throw InputError(fmt::format("matrix {}: LLD is {}, but the process has {} rows",
                               is_a ? 'A' : 'B', seen.leading,
                               seen.matrix.whole(0).count(seen.place[0])));
}

/// The PBLAS also have descriptors of eleven entries, with the sizes of the first blocks. If those
/// differ, the process seems outside the grid.
Sighting pblas_sighting(const MatrixArguments& given, Pair size) {
  const int* d = given.descriptor;
  if (d[0] == 1) return {d, given.i, given.j, size};
  if (d[0] != 2 || d[4] != d[6] || d[5] != d[7]) return {nullptr, nullptr, nullptr, size};
  return {std::array{1, d[1], d[2], d[3], d[6], d[7], d[8], d[9], d[10]}.data(), given.i, given.j,
          size};
}

}  // namespace

void copy_matrix(Index element_size, const int* m, const int* n, const MatrixArguments& a,
                 const MatrixArguments& b, const int* context) {
  if (m == nullptr || n == nullptr || context == nullptr)
    throw InputError("M, N or the context is NULL");
  // As in ScaLAPACK, nothing else is looked at then.
  if (*m == 0 || *n == 0) return;
  require_running_mpi();
  if (!Sighting(std::array<int, 9>{0, *context}.data(), nullptr, nullptr, {}).is_inside())
    throw InputError("this process is not in the context");
  MPI_Comm communicator = communicator_of(*context);
  const MatrixCall call{
      {element_size},
      {Sighting(a.descriptor, a.i, a.j, {*m, *n}), Sighting(b.descriptor, b.i, b.j, {*m, *n})},
      {a.array, b.array}};
  const RankFacts mine{static_cast<int>(element_size), own_fault(call), call.seen};
  int ranks = 0;
  MPI_Comm_size(communicator, &ranks);
  std::vector<RankFacts> facts(ranks);
  check_mpi(MPI_Allgather(&mine, sizeof mine, MPI_BYTE, facts.data(), sizeof mine, MPI_BYTE,
                          communicator),
            "MPI_Allgather");
  for (const RankFacts& rank : facts) {
    if (rank.element_size != facts[0].element_size)
      throw InputError("the processes call routines of different types");
    if (rank.seen[0].matrix.size != facts[0].seen[0].matrix.size)
      throw InputError("the processes disagree about M or N");
  }
  const std::array ends{seated_by(facts, 0), seated_by(facts, 1)};
  std::for_each(facts.begin(), facts.end(), refuse_fault_of);
  if (ends[0].ranks == ends[1].ranks && are_aligned(call, ends[0].matrix, ends[1].matrix))
    return move_locally(call);
  move_between(call, ends, communicator);
}

bool add_matrix(Element element, char operation, int m, int n, const void* alpha,
                const MatrixArguments& a, const void* beta, const MatrixArguments& c) {
  operation = static_cast<char>(std::toupper(static_cast<unsigned char>(operation)));
  const bool transposes = operation != 'N';
  const MatrixCall call{
      element,
      {pblas_sighting(a, transposes ? Pair{n, m} : Pair{m, n}), pblas_sighting(c, {m, n})},
      {a.array, c.array},
      transposes,
      operation == 'C',
      alpha,
      beta};
  if ((transposes && operation != 'T' && operation != 'C') || a.descriptor[1] != c.descriptor[1] ||
      !call.seen[0].is_inside() || !call.seen[1].is_inside() || !call.seen[0].matrix.is_sound() ||
      !call.seen[1].matrix.is_sound() || is_zero(element, alpha))
    return false;
  int faults = own_fault(call) == OwnFault::none ? 0 : 1;
  // The PBLAS send nothing then either, so each process may decide for itself.
  if (m == 0 || n == 0 || are_aligned(call, call.seen[0].matrix, call.seen[1].matrix)) {
    if (faults == 0) move_locally(call);
    return faults == 0;
  }

  // The BLACS number the ranks of a context by rows.
  const auto [rows, columns] = call.seen[0].matrix.grid;
  std::vector<int> ranks(static_cast<std::size_t>(rows) * columns);
  for (int place = 0; place < count_of(ranks); ++place)
    ranks[place] = place % rows * columns + place / rows;
  MPI_Comm communicator = communicator_of(a.descriptor[1]);
  int rank = 0;
  MPI_Comm_rank(communicator, &rank);
  faults += rank == call.seen[0].place[0] * columns + call.seen[0].place[1] ? 0 : 1;
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &faults, 1, MPI_INT, MPI_MAX, communicator),
            "MPI_Allreduce");
  if (faults > 0) return false;
  move_between(call, {{{call.seen[0].matrix, ranks}, {call.seen[1].matrix, ranks}}}, communicator);
  return true;
}

}  // namespace redist::detail
