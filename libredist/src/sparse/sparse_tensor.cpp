// The public SparseTensor.
#include <fmt/format.h>

#include "algebra/named.hpp"
#include "exec/access.hpp"
#include "redist/error.hpp"
#include "redist/sparse.hpp"
#include "sparse/tile.hpp"

namespace redist::detail {
namespace {

Nonzeros checked_nonzeros(const Shape& shape, std::span<const Index> indices, Strip values,
                          Index count) {
  const int order = count_of(shape);
  if (std::ssize(indices) != count * order) {
    throw InputError(fmt::format("{} values of a tensor with {} modes need {} indices, not {}",
                                 count, order, count * order, indices.size()));
  }
  Nonzeros result(order, values.step, count);
  for (Index at = 0; at < count; ++at) {
    const Index* index = indices.data() + at * order;
    for (int mode = 0; mode < order; ++mode) {
      if (index[mode] >= 0 && index[mode] < shape[mode]) continue;
      throw InputError(fmt::format("index {} of element {} is outside mode {}, whose extent is {}",
                                   index[mode], at, mode, shape[mode]));
    }
    result.append(index, values.first + at * values.step);
  }
  return result;
}

}  // namespace

UntypedSparseTensor::UntypedSparseTensor(const Layout& layout, const Algebra& algebra)
    : tile_(std::make_shared<SparseTile>(Access::state(layout), algebra)) {}

const std::shared_ptr<SparseTile>& UntypedSparseTensor::tile() const {
  if (!tile_) throw InputError("a tensor has been moved from");
  return tile_;
}

std::int64_t UntypedSparseTensor::nonzeros() const { return tile()->total; }

std::size_t UntypedSparseTensor::local_nonzeros() const { return tile()->nonzeros->count(); }

UntypedSparseTensor::Indices UntypedSparseTensor::indices() const {
  const Nonzeros& own = *tile()->nonzeros;
  return {own.index(0), own.index(own.count())};
}

const void* UntypedSparseTensor::values() const { return tile()->nonzeros->value(0); }

void UntypedSparseTensor::accumulate(Indices indices, const void* values,
                                     std::int64_t count) const {
  require_running_mpi();
  SparseTile& own = *tile();
  const Communicator& everyone = own.layout.grid->communicator();
  everyone.require_agreement("the sparse tensor", to_string(own.layout) + to_string(own.algebra));
  SharedNonzeros terms;
  everyone.fail_together([&] {
    terms = shared(
        checked_nonzeros(own.layout.partition.shape(), indices, {values, own.algebra.size}, count));
  });
  own.accumulate(std::move(terms));
}

void UntypedSparseTensor::filter(const std::function<bool(Indices, const void*)>& keeps) const {
  require_running_mpi();
  SparseTile& own = *tile();
  const Nonzeros& all = *own.nonzeros;
  SharedNonzeros kept;
  own.layout.grid->communicator().fail_together([&] {
    kept = selected(own.nonzeros, [&](Index at) {
      return keeps({all.index(at), all.index(at + 1)}, all.value(at));
    });
  });
  own.replace(std::move(kept));
}

}  // namespace redist::detail
