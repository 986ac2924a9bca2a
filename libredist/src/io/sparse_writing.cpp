#include <numeric>

#include "io/sparse_tensor_file.hpp"
#include "sparse/sorting.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

/// What a rank formats in one round, at most.
constexpr Index kEntriesARound = Index{1} << 15;

/// Collective. The end of this rank's part of the next batch in the order of all indices. No rank
/// gives more than `most`.
Index end_of_batch(const Communicator& everyone, const Nonzeros& own, Index first, Index most) {
  bool is_least = first + most < own.count();
  Shape least(own.order());
  for (int mode = 0; mode < own.order(); ++mode) {
    Index negated = is_least ? -own.index(first + most)[mode] : -kUnbounded;
    everyone.maximise({&negated, 1});
    least[mode] = -negated;
    is_least = is_least && own.index(first + most)[mode] == least[mode];
  }
  return least.empty() ? own.count() : first_from(own, least.data(), own.order());
}

}  // namespace

void write_sparse_file(const Draft& draft, const std::string& path, const SparseTile& tile) {
  const GridState& grid = *tile.layout.grid;
  const Communicator& everyone = grid.communicator();
  const Partition& partition = tile.layout.partition;
  const SparseFormat format = sparse_format_of(path).value();
  const Element type = type_in_a_file(tile.algebra.element());
  const bool is_first_replica =
      grid.mesh().rank_within(list_of(partition.distribution().replicated(grid.mesh())),
                              grid.process().value_or(Coordinates{})) == 0;
  const SharedNonzeros own =
      part_of(tile.nonzeros, {0, is_first_replica ? tile.nonzeros->count() : 0});
  const std::unique_ptr<File> file = draft.open_to_write();
  std::string text =
      everyone.rank() == 0 ? format_sparse_header(format, partition.shape(), type, tile.total) : "";
  Index written = 0;
  Index sent = 0;
  do {
    std::vector<Index> counts(everyone.size());
    std::vector<Interval> batches;
    for (Index& count : counts) {
      const Index first = std::exchange(
          sent, end_of_batch(everyone, *own, sent,
                             ceil_div(kEntriesARound, std::min(everyone.size(), 64))));
      count = batches.emplace_back(Interval{first, sent}).size();
    }
    SharedNonzeros batch =
        exchange(everyone, *own, batches, laid_end_to_end(everyone.tell_each(counts)));
    everyone.fail_together([&] {
      text += format_entries(format, *with_values_in(sorted(batch), tile.algebra.element(), type),
                             type);
      if (lower_case(path).ends_with(".gz") && (!text.empty() || written == 0))
        text = compressed_by_gzip(text);
    });
    const std::vector<Interval> places = laid_end_to_end(everyone.gather(std::ssize(text)));
    // Ranks write only where the file has its size already; see Draft.
    everyone.fail_together([&] {
      if (everyone.rank() == 0 && places.back().end > 0) file->resize(written + places.back().end);
    });
    everyone.fail_together([&] {
      file->write(written + places[everyone.rank()].begin, text.data(), std::ssize(text));
    });
    written += places.back().end;
    text.clear();
  } while (!everyone.all(sent == own->count()));
  draft.close(*file);
}

}  // namespace redist::detail
