// What one writes with MPI alone: pack, all-to-all and unpack; and MPI_Alltoallw on derived types.
#include <algorithm>
#include <cstring>
#include <limits>

#include "contender.hpp"

namespace redist::bench {
namespace {

using namespace detail;

/// Local indices: `length` in a row, from `first`.
struct Run {
  int first;
  int length;
};

/// A piece of one tile: runs along each mode, the source's fastest mode first.
struct Piece {
  std::vector<std::vector<Run>> runs;
  /// In bytes.
  Shape strides;
  Index elements = 1;
};

/// What this rank's tile at one end has in common with `peer`'s at the other.
Piece piece_of(Workload& workload, bool at_source, int peer) {
  const Tile& mine = at_source ? workload.source() : workload.target();
  const Tile& other = at_source ? workload.target() : workload.source();
  const std::vector<int> origins =
      result_origins(count_of(workload.job().shape), workload.job().options);
  Piece piece;
  for (int mode = 0; mode < count_of(origins); ++mode) {
    const auto result_mode =
        static_cast<int>(std::find(origins.begin(), origins.end(), mode) - origins.begin());
    const int my_mode = at_source ? mode : result_mode;
    const int other_mode = at_source ? result_mode : mode;
    const Partition& here = mine.layout.partition;
    const Partition& there = other.layout.partition;
    const int my_rank = here.rank(my_mode, {workload.communicator().rank()});
    std::vector<Run>& runs = piece.runs.emplace_back();
    Index count = 0;
    for (int local = 0; local < mine.extents[my_mode]; ++local) {
      if (there.map(other_mode).owner(here.map(my_mode).global_index(my_rank, local)) !=
          there.rank(other_mode, {peer}))
        continue;
      if (runs.empty() || runs.back().first + runs.back().length != local)
        runs.push_back({local, 0});
      ++runs.back().length;
      ++count;
    }
    piece.strides.push_back(mine.strides[my_mode] * workload.job().element_size);
    piece.elements *= count;
  }
  return piece;
}

template <Index Size, bool Packs>
void copy_piece(const Piece& piece, int mode, std::byte* tile, std::byte*& packed) {
  const Index stride = piece.strides[mode];
  const auto move = [&](std::byte* place, Index bytes) {
    std::memcpy(Packs ? packed : place, Packs ? place : packed, bytes);
    packed += bytes;
  };
  for (const Run& run : piece.runs[mode]) {
    std::byte* first = tile + run.first * stride;
    if (mode > 0) {
      for (int i = 0; i < run.length; ++i)
        copy_piece<Size, Packs>(piece, mode - 1, first + i * stride, packed);
    } else if (stride == Size && run.length > 4) {
      move(first, run.length * Size);
    } else {
      for (int i = 0; i < run.length; ++i) move(first + i * stride, Size);
    }
  }
}

/// One end of the exchange.
struct Side {
  std::byte* tile;
  Index size;
  std::vector<Piece> pieces;
  std::vector<int> counts;
  std::vector<int> offsets;
  std::vector<std::byte> packed;
  std::vector<MPI_Datatype> types;

  Side(Workload& workload, bool at_source)
      : tile((at_source ? workload.source() : workload.target()).memory.data()),
        size(workload.job().element_size) {
    int total = 0;
    for (int peer = 0; peer < workload.communicator().size(); ++peer) {
      pieces.push_back(piece_of(workload, at_source, peer));
      offsets.push_back(total);
      total += counts.emplace_back(static_cast<int>(pieces.back().elements * size));
      types.push_back(type_of(pieces.back()));
    }
    packed.resize(total);
  }
  Side(const Side&) = delete;
  Side& operator=(const Side&) = delete;
  ~Side() {
    for (MPI_Datatype& type : types) MPI_Type_free(&type);
  }

  template <bool Packs>
  void copy() {
    std::byte* next = packed.data();
    for (const Piece& piece : pieces) {
      const auto sweep = size == 4 ? copy_piece<4, Packs>
                                   : (size == 8 ? copy_piece<8, Packs> : copy_piece<16, Packs>);
      sweep(piece, count_of(piece.runs) - 1, tile, next);
    }
  }

  /// Vector types where the runs are regular, which MPI handles best.
  MPI_Datatype type_of(const Piece& piece) const {
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(static_cast<int>(size / 4), MPI_FLOAT, &type);
    for (int mode = 0; mode < count_of(piece.runs); ++mode) {
      const std::vector<Run>& runs = piece.runs[mode];
      MPI_Datatype spaced = MPI_DATATYPE_NULL;
      MPI_Type_create_resized(type, 0, piece.strides[mode], &spaced);
      MPI_Type_free(&type);
      std::vector<int> lengths;
      std::vector<int> firsts;
      bool regular = runs.size() > 1;
      for (int at = 0; at < count_of(runs); ++at) {
        lengths.push_back(runs[at].length);
        firsts.push_back(runs[at].first);
        regular = regular && lengths[at] == lengths[0] &&
                  firsts[at] == firsts[0] + at * (runs[1].first - firsts[0]);
      }
      if (regular) {
        MPI_Datatype vector = MPI_DATATYPE_NULL;
        MPI_Type_vector(count_of(runs), lengths[0], firsts[1] - firsts[0], spaced, &vector);
        const MPI_Aint start = firsts[0] * piece.strides[mode];
        MPI_Type_create_hindexed_block(1, 1, &start, vector, &type);
        MPI_Type_free(&vector);
      } else {
        MPI_Type_indexed(count_of(runs), lengths.data(), firsts.data(), spaced, &type);
      }
      MPI_Type_free(&spaced);
    }
    MPI_Type_commit(&type);
    return type;
  }
};

/// The one sum among the cases: each rank holds one term of a whole matrix.
Contender reduce_scatter(Workload& workload) {
  const Index rows = workload.source().extents[0];
  const Index columns = workload.source().extents[1];
  const int ranks = workload.communicator().size();
  const auto packed = std::make_shared<std::vector<double>>(rows * columns);
  std::vector<int> counts(ranks);
  for (int rank = 0; rank < ranks; ++rank)
    counts[rank] = static_cast<int>(ceil_div(rows - rank, ranks) * columns);
  return {"pack + MPI_Reduce_scatter", [=, &workload] {
            const auto* source = reinterpret_cast<const double*>(workload.source().memory.data());
            double* next = packed->data();
            for (int rank = 0; rank < ranks; ++rank) {
              for (Index column = 0; column < columns; ++column) {
                for (Index row = rank; row < rows; row += ranks)
                  *next++ = source[row + rows * column];
              }
            }
            MPI_Reduce_scatter(packed->data(), workload.target().memory.data(), counts.data(),
                               MPI_DOUBLE, MPI_SUM, workload.communicator().get());
          }};
}

}  // namespace

std::vector<Contender> plain_contenders(Workload& workload) {
  if (volume(workload.job().shape) * workload.job().element_size >
      std::numeric_limits<int>::max() / workload.communicator().size())
    return {};
  if (!workload.job().options.sum.empty()) return {reduce_scatter(workload)};
  const auto out = std::make_shared<Side>(workload, true);
  const auto in = std::make_shared<Side>(workload, false);
  MPI_Comm ranks = workload.communicator().get();
  const auto packing = [=] {
    out->copy<true>();
    MPI_Alltoallv(out->packed.data(), out->counts.data(), out->offsets.data(), MPI_BYTE,
                  in->packed.data(), in->counts.data(), in->offsets.data(), MPI_BYTE, ranks);
    in->copy<false>();
  };
  const auto typed = [=, ones = std::vector<int>(out->types.size(), 1),
                      zeros = std::vector<int>(out->types.size())] {
    MPI_Alltoallw(out->tile, ones.data(), zeros.data(), out->types.data(), in->tile, ones.data(),
                  zeros.data(), in->types.data(), ranks);
  };
  return {{"pack + MPI_Alltoallv",
           packing,
           true,
           {},
           static_cast<Index>(out->packed.size() + in->packed.size())},
          {"MPI_Alltoallw", typed}};
}

}  // namespace redist::bench
