#include "contract/run/sparse_step_runner.hpp"

#include <algorithm>

#include "redist/error.hpp"
#include "sparse/growing_sum.hpp"
#include "sparse/sorting.hpp"

namespace redist::detail {
namespace {

/// Under a memory limit, a result is kept in runs of this share of it.
constexpr Index kRunsInTheLimit = 256;

class SparseStepRunner {
 public:
  SparseStepRunner(SparseRun& run, Index held)
      : run_(run),
        step_(run.step),
        grid_(*run.grid),
        held_(held),
        algebra_(run.operation.formula.algebra),
        written_(target_algebra(run.statements, run.operation, kTensorC)),
        indices_(run.indices(kTensorC)),
        sum_(count_of(indices_), written_,
             run.budget.is_limited()
                 ? run.statements.options.memory_limit.value_or(0) / kRunsInTheLimit
                 : kUnbounded) {}

  void run() {
    std::vector<std::vector<Interval>> waiting{whole_box(step_.extents)};
    while (!waiting.empty()) {
      std::vector<Interval> box = std::move(waiting.back());
      waiting.pop_back();
      run_.budget.start_block(held_ + sum_.bytes());
      try {
        run_block(box);
      } catch (const BlockTooLarge& shortage) {
        const std::size_t cut = index_to_cut(box, shortage.letters);
        const Index middle = box[cut].begin + box[cut].size() / 2;
        waiting.push_back(box);
        waiting.back()[cut].begin = box[cut].end = middle;
        waiting.push_back(box);
      }
    }
    if (run_.sparse(kTensorC) != nullptr) replace_target();
  }

 private:
  /// The target's first if that may help, since its blocks' results then follow each other.
  std::size_t index_to_cut(const std::vector<Interval>& box, const std::string& letters) const {
    std::size_t best = 0;
    const auto merit = [&](std::size_t index) {
      const bool helps = has(letters, step_.indices[index]);
      return std::tuple(box[index].size() > 1, helps, helps && index == 0 && !indices_.empty(),
                        box[index].size());
    };
    for (std::size_t index = 1; index < box.size(); ++index)
      best = merit(index) > merit(best) ? index : best;
    if (box.empty() || box[best].size() <= 1) run_.budget.refuse();
    return best;
  }

  void run_block(const std::vector<Interval>& box) {
    std::optional<Terms> terms = [&] {
      SparseBlock with_operands(run_, box);
      return compute(with_operands);
    }();
    if (!terms) return;
    const SparseBlock block(run_, box);
    const Partition target = partition_of(run_.statements, run_.operation.target().tensor);
    SharedNonzeros tile =
        gather_tile(grid_, for_target(std::move(*terms), block), grid_, target, &algebra_,
                    [&](Index bytes) { run_.budget.claim(bytes, indices_); });
    run_.budget.keep_only(bytes_of_new(tile));
    const bool is_dense = run_.sparse(kTensorC) == nullptr;
    const bool converts = written_.element() != algebra_.element();
    const bool is_only_block = !run_.budget.is_limited();
    run_.budget.claim((converts ? 2 * tile->bytes() : 0) +
                          (is_dense || is_only_block ? 0 : sum_.bytes_to_add(*tile)),
                      indices_);
    grid_.communicator().fail_together([&] {
      if (converts)
        tile = without_zeros(with_values_in(tile, algebra_.element(), written_), written_);
      if (!is_dense) return sum_.add(tile);
      if (!tile_holder(target, grid_.seats(), grid_.communicator().rank())) return;
      const DenseTile own = block.own_tile(kTensorC);
      if (!block.adds()) clear(own, written_);
      scatter(*tile, own, written_, block.adds());
    });
  }

  /// None if they are still an operand's.
  static Index bytes_of_new(const SharedNonzeros& nonzeros) {
    return nonzeros.use_count() == 1 ? nonzeros->bytes() : 0;
  }

  /// Summed as far as this rank can, scaled, and with the target's modes.
  ScatteredTerms for_target(Terms terms, const SparseBlock& block) {
    const std::string kept = common(terms.letters, indices_);
    const std::string repeated = without(joined(indices_), kept);
    const LocalBox along = block.local(repeated);
    const Scaling scaling{.alpha = run_.operation.formula.alpha.data(),
                          .conjugate = run_.operation.conjugates};
    const Index count = saturating_product(terms.own->count(), volume(counts_of(along)));
    const Nonzeros like(count_of(indices_) + count_of(terms.letters) - count_of(kept),
                        algebra_.size);
    if (!repeated.empty())
      grid_.communicator().fail_together([&] {
        if (like.bytes(count) < kUnbounded) return;
        throw InputError(
            "a sparse tensor would get a nonzero at each of too many points\nA constant, or a term "
            "without some of the target's indices, repeats along them.");
      });
    run_.budget.keep_only(bytes_of_new(terms.own));
    if (terms.letters != indices_ || !scaling.is_plain())
      run_.budget.claim(bytes_to_sort(like, std::max(count, terms.own->count())), indices_);
    const std::string letters = kept + repeated;
    ScatteredTerms result{std::move(terms.own),
                          grid_.mesh().proper_modes() & ~set_of(step_.modes_of(step_.indices)),
                          step_.partition_for(grid_.mesh(), letters), true};
    grid_.communicator().fail_together([&] {
      SharedNonzeros& own = result.own;
      if (kept != terms.letters || run_.operation.accumulates) own = as_terms(own, algebra_);
      if (kept != terms.letters)
        own = tidied(rearranged(own, places_of(kept, terms.letters)), algebra_);
      if (!scaling.is_plain())
        own = without_zeros(with_values_in(own, algebra_.element(), algebra_, scaling), algebra_);
      own = repeated_along(own, along);
      result = result.rearranged(places_of(indices_, letters));
    });
    run_.budget.keep_only(bytes_of_new(result.own));
    return result;
  }

  void replace_target() {
    SparseTile& target = *run_.sparse(kTensorC);
    const bool is_diagonal = joined(indices_) != indices_;
    SharedNonzeros tile = target.nonzeros;
    if (run_.operation.accumulates || is_diagonal) {
      run_.budget.start_block(held_ + sum_.bytes());
      try {
        run_.budget.claim(sum_.bytes() == 0 && !is_diagonal ? 0 : sum_.bytes_to_add(*tile), "");
      } catch (const BlockTooLarge&) {
        run_.budget.refuse();
      }
    }
    grid_.communicator().fail_together([&] {
      const std::vector<int> firsts = places_of(indices_, indices_);
      if (is_diagonal && !run_.operation.accumulates)
        tile = selected(
            tile, [&](Index at) { return !is_on_diagonal(target.nonzeros->index(at), firsts); });
      if (run_.operation.accumulates && !is_diagonal) tile = as_terms(tile, written_);
      const bool keeps_old = run_.operation.accumulates || is_diagonal;
      if (keeps_old && sum_.bytes() == 0) return;
      if (keeps_old) sum_.add(tile);
      tile = sum_.take();
    });
    target.replace(std::move(tile));
  }

  SparseRun& run_;
  const SparseStep& step_;
  const GridState& grid_;
  Index held_;
  const Algebra& algebra_;
  Algebra written_;
  /// The target's.
  const std::string& indices_;
  GrowingSum sum_;
};

}  // namespace

void run_sparse_step(SparseRun run, Index held) { SparseStepRunner(run, held).run(); }

}  // namespace redist::detail
