// Redistributes a sparse tensor, also to and from a dense one.
#include <fmt/format.h>

#include "algebra/named.hpp"
#include "exec/access.hpp"
#include "redist/error.hpp"
#include "redist/sparse.hpp"
#include "sparse/dense_tile.hpp"
#include "sparse/tile.hpp"

namespace redist::detail {
namespace {

class SparseMove {
 public:
  SparseMove(const AnyTensor& source, const AnyTensor& target, const Options& options)
      : source_(source),
        target_(target),
        options_(options),
        from_(Access::state(source.layout)),
        to_(Access::state(target.layout)),
        grid_(*from_.grid),
        // As in a dense move, a sum between two types is in the source's.
        summing_(options.sum.empty() || source.algebra.element() == target.algebra.element()
                     ? target.algebra
                     : source.algebra) {}

  void run() {
    const Communicator& everyone = grid_.communicator();
    everyone.fail_together([&] { check(); });
    everyone.require_agreement(
        "the redistribution",
        fmt::format("{} {} -> {} {}, {} to {}, {}", source_.sparse != nullptr ? "sparse" : "dense",
                    to_string(from_), target_.sparse != nullptr ? "sparse" : "dense",
                    to_string(to_), to_string(source_.algebra), to_string(target_.algebra),
                    to_string(options_)));
    SharedNonzeros tile = gather_tile(grid_, terms(), *to_.grid, to_.partition, &summing_,
                                      [&](Index bytes) { claim(bytes); });
    everyone.fail_together([&] {
      tile =
          without_zeros(with_values_in(tile, summing_.element(), target_.algebra), target_.algebra);
      if (target_.sparse == nullptr || boxes_.is_whole) return;
      const SharedNonzeros& old = target_.sparse->nonzeros;
      tile = sum_of_tidy(
          selected(old, [&](Index at) { return !is_inside(old->index(at), boxes_.target); }), tile,
          target_.algebra);
    });
    if (target_.sparse != nullptr) return target_.sparse->replace(std::move(tile));
    if (!to_.holder()) return;
    const DenseTile written = dense_tile(target_, boxes_.target);
    clear(written, target_.algebra);
    scatter(*tile, written, target_.algebra, false);
  }

 private:
  void check() {
    for (const LayoutState* layout : {&from_, &to_}) {
      if (layout->folds.empty() && !layout->sectors) continue;
      throw InputError(
          "a sparse tensor moves only to and from one that is sparse or dense\nUse pack or unpack "
          "as well, or for a packed tensor, a statement.");
    }
    if (target_.dense != nullptr) require_writable(*target_.dense);
    check_move_options(options_, summing_);
    check_prices(options_);
    target_seats(grid_, *to_.grid);
    boxes_ = moved_boxes(from_.partition, to_.partition, options_);
    origins_ = result_origins(from_.partition.order(), options_);
    const Shape shape = result_shape(from_.partition.window(boxes_.source).shape(), options_);
    if (shape != to_.partition.window(boxes_.target).shape()) {
      throw InputError(fmt::format("the source gives shape {}, but the target has shape {}",
                                   to_string(shape), to_string(to_.partition.shape())));
    }
  }

  static DenseTile dense_tile(const AnyTensor& tensor, const std::vector<Interval>& box) {
    const LayoutState& layout = Access::state(tensor.layout);
    Shape strides = tensor.dense->strides;
    if (!tensor.dense->is_borrowed) {
      Index stride = 1;
      for (const Index extent : layout.local_shape())
        strides.push_back(std::exchange(stride, stride * extent));
    }
    return DenseTile::within(tensor.dense->first.get(), strides, tensor.algebra.size,
                             local_box(layout.partition, layout.holder(), box));
  }

  static Index bytes_of(const AnyTensor& tensor) {
    return tensor.sparse != nullptr
               ? tensor.sparse->nonzeros->bytes()
               : static_cast<Index>(tensor.layout.local_size()) * tensor.algebra.size;
  }

  void claim(Index bytes) {
    grid_.require_memory(bytes);
    if (!options_.memory_limit) return;
    claimed_ = saturating_sum(claimed_, bytes);
    Index needed = saturating_sum(claimed_, bytes_of(source_) + bytes_of(target_));
    grid_.communicator().maximise({&needed, 1});
    if (needed <= *options_.memory_limit) return;
    throw InputError(fmt::format(
        "the move needs at least {} bytes on a rank, but the memory limit is {}\nA statement can "
        "move it in blocks.",
        needed, *options_.memory_limit));
  }

  ScatteredTerms terms() {
    const Partition& partition = from_.partition;
    const Element type = source_.algebra.element();
    ScatteredTerms result{nullptr, partition.distribution().replicated(partition.mesh()),
                          partition};
    std::optional<DenseTile> dense;
    if (source_.dense != nullptr) dense = dense_tile(source_, boxes_.source);
    const Index count = !dense           ? source_.sparse->nonzeros->count()
                        : from_.holder() ? count_nonzeros(*dense, type, summing_)
                                         : 0;
    claim(Nonzeros(partition.order(), summing_.size).bytes(count));
    grid_.communicator().fail_together([&] {
      SharedNonzeros& own = result.own;
      own = dense ? nonzeros_of(*dense, type, summing_, count)
                  : with_values_in(inside(source_.sparse->nonzeros, boxes_.source), type, summing_);
      own = with_values_in(own, summing_.element(), summing_,
                           {.conjugate = options_.conjugate && type.kind == 'c'});
      Shape shifts;
      for (int mode = 0; mode < count_of(origins_); ++mode)
        shifts.push_back(boxes_.target[mode].begin - boxes_.source[origins_[mode]].begin);
      own = rearranged(own, origins_, shifts);
      // Fewer travel if each rank adds up its own first.
      if (!options_.sum.empty()) own = tidied(as_terms(own, summing_), summing_);
    });
    result.partition = partition.rearranged(origins_);
    if (!boxes_.is_whole) result.partition.reset();
    return result;
  }

  const AnyTensor& source_;
  const AnyTensor& target_;
  const Options& options_;
  const LayoutState& from_;
  const LayoutState& to_;
  const GridState& grid_;
  Algebra summing_;
  MovedBoxes boxes_;
  std::vector<int> origins_;
  Index claimed_ = 0;
};

}  // namespace

void move_nonzeros(const AnyTensor& source, const AnyTensor& target, const Options& options) {
  require_running_mpi();
  SparseMove(source, target, options).run();
}

}  // namespace redist::detail
