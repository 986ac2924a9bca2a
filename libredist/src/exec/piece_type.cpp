#include "exec/piece_type.hpp"

#include <vector>

#include "transport/communicator.hpp"

namespace redist::detail {
namespace {

/// Types at offsets, one after another.
class TypeSequence {
 public:
  void add(Datatype type, Index offset) {
    handles_.push_back(type.get());
    types_.push_back(std::move(type));
    offsets_.push_back(offset);
  }
  bool empty() const { return types_.empty(); }

  Datatype joined() const {
    const std::vector<int> ones(types_.size(), 1);
    Datatype result;
    check_mpi(MPI_Type_create_struct(count_of(ones), ones.data(), offsets_.data(), handles_.data(),
                                     result.place()),
              "MPI_Type_create_struct");
    return result;
  }

 private:
  std::vector<Datatype> types_;
  std::vector<MPI_Datatype> handles_;
  std::vector<MPI_Aint> offsets_;
};

Datatype repeated_type(const Datatype& type, Index count, Index stride) {
  // Open MPI takes a stride of -1 byte to mean the type's extent, so such elements go in pairs.
  if (stride == -1 && count > 1) {
    TypeSequence pair;
    for (const Index offset : {0, -1}) pair.add(repeated_type(type, 1, 0), offset);
    TypeSequence all;
    all.add(repeated_type(pair.joined(), count / 2, -2), 0);
    if (count % 2 != 0) all.add(repeated_type(type, 1, 0), 1 - count);
    return all.joined();
  }
  Datatype result;
  check_mpi(MPI_Type_create_hvector(static_cast<int>(count), 1, stride, type.get(), result.place()),
            "MPI_Type_create_hvector");
  return result;
}

/// `faster` at each of these positions.
Datatype along_mode(const Datatype& faster, const Overlap& overlap, Interval positions,
                    Index Spot::*local, Index stride) {
  TypeSequence all;
  // The segments of whole periods take turns, so their loop must go around them all.
  TypeSequence period;
  Repeat periods;
  const auto close_periods = [&] {
    if (!period.empty())
      all.add(repeated_type(std::exchange(period, {}).joined(), periods.count,
                            periods.step.*local * stride),
              0);
  };
  overlap.for_each_segment(positions, [&](const Segment& segment) {
    const auto& [run, runs, repeat] = segment.repeats;
    repeat.count > 1 ? void(periods = repeat) : close_periods();
    (repeat.count > 1 ? period : all)
        .add(repeated_type(repeated_type(faster, run.count, stride), runs.count,
                           runs.step.*local * stride),
             segment.first.*local * stride);
  });
  close_periods();
  return all.joined();
}

}  // namespace

Datatype piece_type(const Pieces& pieces, int piece, End end, const Index* strides,
                    const Slabs& slabs, const ModeOrder& order, Index element_size) {
  Datatype type;
  check_mpi(MPI_Type_contiguous(static_cast<int>(element_size), MPI_BYTE, type.place()),
            "MPI_Type_contiguous");
  for (const int mode : order) {
    const Overlap& overlap = pieces.overlap(piece, mode);
    const Interval positions = slabs.positions(mode, overlap.size());
    if (positions.size() == 0) return {};
    type = along_mode(type, overlap, positions, end == End::source ? &Spot::source : &Spot::target,
                      strides[mode]);
  }
  check_mpi(MPI_Type_commit(type.place()), "MPI_Type_commit");
  return type;
}

}  // namespace redist::detail
