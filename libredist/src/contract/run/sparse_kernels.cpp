// Asks for a block's operands in the form that its kernel takes, and calls that.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "algebra/numbers.hpp"
#include "contract/language/factors.hpp"
#include "contract/run/sparse_block.hpp"
#include "redist/error.hpp"
#include "storage/sparse_function.hpp"
#include "storage/sparse_join.hpp"
#include "storage/sparse_pass.hpp"

namespace redist::detail {
namespace {

/// Where a function that is not zero at zeros may be evaluated.
constexpr Amount kMostPointsEvaluated = 1e12;

/// With a function that gives the algebra's type.
Formula with_converted_terms(Formula formula) {
  if (!formula.mapping || formula.mapping->result == formula.algebra.element()) return formula;
  Mapping converting = *formula.mapping;
  converting.result = formula.algebra.element();
  converting.kernel = [own = formula.mapping,
                       convert = conversion(formula.mapping->result, formula.algebra)](
                          Index count, Strip x, Strip y, Strip result) {
    const Array<std::byte> memory(count * own->result.size);
    const Strip terms(memory.data(), own->result.size);
    own->kernel(count, x, y, terms);
    convert(count, terms, terms, result);
  };
  formula.mapping = std::make_shared<const Mapping>(std::move(converting));
  return formula;
}

class SparseKernels {
 public:
  explicit SparseKernels(SparseBlock& block)
      : block_(block),
        run_(block.run()),
        operands_(count_of(run_.operation.tensors)),
        formula_(with_converted_terms(run_.operation.formula)),
        target_(run_.letters(kTensorC)) {}

  Terms copy() {
    const std::string letters = run_.letters(kTensorA);
    if (run_.sparse(kTensorA) != nullptr) {
      // In this algebra, or this type, some may be zero.
      Terms terms{block_.nonzeros(kTensorA, letters), letters};
      block_.work([&] { terms.own = without_zeros(terms.own, formula_.algebra); });
      return terms;
    }
    const DenseTile tile = block_.dense_tiles(false)[kTensorA].value();
    const Algebra& algebra = formula_.algebra;
    Index count = 0;
    block_.work([&] { count = count_nonzeros(tile, algebra.element(), algebra); });
    Terms terms = no_terms(letters);
    run_.budget.claim(bytes_to_sort(*terms.own, count), letters);
    block_.work([&] { terms.own = sorted(nonzeros_of(tile, algebra.element(), algebra, count)); });
    return terms;
  }

  Terms function() {
    const bool first_has_all = run_.sparse(kTensorA) != nullptr &&
                               is_within(run_.letters(operands_ - 1), run_.letters(kTensorA));
    const std::string letters = run_.letters(first_has_all ? kTensorA : kTensorB);
    const int order = count_of(letters);
    const std::vector<std::optional<DenseTile>> tiles = block_.dense_tiles(false);
    const bool keeps_pattern = formula_.mapping->keeps_pattern && run_.sparse(kTensorA) != nullptr;
    std::vector<FunctionArgument> arguments;
    Index count = 0;
    for (int operand = kTensorA; operand < operands_; ++operand) {
      const std::string own =
          tiles[operand] ? run_.indices(operand) : common(letters, run_.indices(operand));
      arguments.push_back({places_of(own, letters),
                           tiles[operand] ? nullptr : block_.nonzeros(operand, own), tiles[operand],
                           algebra_of_argument(formula_, operand, run_.tensor(operand).algebra)});
      if (!tiles[operand]) count += arguments.back().nonzeros->count();
      // Each element of a dense argument is tried beside a zero.
      if (tiles[operand] && !keeps_pattern) count += volume(counts_of(block_.local(own)));
    }
    Terms terms = no_terms(letters);
    run_.budget.claim(bytes_to_sort(*terms.own, count), letters);
    bool is_everywhere = false;
    block_.work([&] {
      is_everywhere = !keeps_pattern && !vanishes_off_patterns(formula_, arguments, order);
      const Amount points = points_in(picked(run_.step.extents, run_.step.indices, letters));
      if (!is_everywhere || points <= kMostPointsEvaluated) return;
      throw InputError(
          fmt::format("a function is not zero where its sparse argument is, and so would be needed "
                      "at {:.3g} points; the limit is {:.3g}\n"
                      "transform changes only the nonzeros.",
                      points, kMostPointsEvaluated));
    });
    const LocalBox box = block_.local(letters);
    run_.budget.claim(
        is_everywhere ? saturating_product(2, terms.own->bytes(volume(counts_of(box)))) : 0,
        letters);
    block_.work([&] {
      const SharedNonzeros pattern =
          is_everywhere
              ? every_point(box)
              : (keeps_pattern ? arguments[0].nonzeros : union_of_patterns(arguments, order));
      terms.own = evaluate_at(pattern, formula_, arguments);
    });
    return terms;
  }

  std::optional<Terms> pass() {
    int sparse = kTensorA;
    while (run_.sparse(sparse) == nullptr) ++sparse;
    const bool is_dense = run_.sparse(kTensorC) == nullptr;
    // Rows come in the order of the target's memory.
    std::string kept = common(is_dense ? run_.by_speed(kTensorC) : target_, run_.letters(sparse));
    if (is_dense) std::reverse(kept.begin(), kept.end());
    const std::string letters = joined(kept, run_.letters(sparse));
    const std::string free = without(run_.step.indices, letters);
    const std::shared_ptr<const CompressedRows> rows = rows_of(sparse, letters, kept, is_dense);
    const std::vector<std::optional<DenseTile>> tiles = block_.dense_tiles(is_dense);
    const auto run_pass = [&](const PassOperand& target, bool adds) {
      Pass pass{*rows, sparse - kTensorA, counts_of(block_.local(free)), {target}};
      for (int operand = kTensorA; operand < operands_; ++operand) {
        if (operand != sparse)
          pass.operands.push_back(pass_operand(operand, tiles[operand].value(), free));
      }
      detail::compute(formula_, std::move(pass), adds);
    };
    if (is_dense) {
      const DenseTile& target = tiles[kTensorC].value();
      block_.work([&] {
        run_pass(pass_operand(kTensorC, target, free), block_.adds() && !run_.step.moved[kTensorC]);
      });
      block_.write_back(target);
      return std::nullopt;
    }
    // Each row has a term at every point of the target's other letters.
    const std::string others = common(free, target_);
    const LocalBox along = block_.local(others);
    const Index size = formula_.algebra.size;
    const Index count = rows ? saturating_product(rows->rows, volume(counts_of(along))) : 0;
    Terms terms = no_terms(kept + others);
    run_.budget.claim(saturating_product(2, terms.own->bytes(count)), target_);
    formula_.alpha = {};
    block_.work([&] {
      Nonzeros sums(count_of(terms.letters), size, count);
      sums.resize(count);
      SharedNonzeros indices = repeated_along({rows, &rows->heads.value()}, along);
      std::copy(indices->index(0), indices->index(count), sums.index(0));
      indices.reset();
      PassOperand target{sums.value(0), {}, Shape(free.size())};
      Index stride = size;
      for (int mode = count_of(others) - 1; mode >= 0; --mode)
        target.free_strides[free.find(others[mode])] =
            std::exchange(stride, stride * along[mode].count());
      target.shared.add({rows->rows, stride, 0});
      run_pass(target, false);
      terms.own = without_zeros(shared(std::move(sums)), formula_.algebra);
    });
    return terms;
  }

  Terms join() {
    const bool is_swapped = merit_as_left(kTensorB) > merit_as_left(kTensorA);
    const int first = is_swapped ? kTensorB : kTensorA;
    const int second = is_swapped ? kTensorA : kTensorB;
    const std::string rows = common(target_, run_.letters(first));
    const std::string of_left = joined(rows, run_.letters(first));
    const std::string in_both = common(of_left, run_.letters(second));
    const std::string columns =
        without(joined(common(target_, run_.letters(second)), run_.letters(second)), in_both);
    const auto left = block_.form<SharedNonzeros>(
        first, of_left, "a join", [](const Nonzeros&) { return 0; },
        [](SharedNonzeros own) { return own; });
    const auto right = block_.form<GroupedNonzeros>(
        second, in_both + columns, fmt::format("groups of {}", in_both.size()),
        [](const Nonzeros& own) { return own.count() * GroupedNonzeros::bytes_each(own); },
        [&](SharedNonzeros own) { return GroupedNonzeros(std::move(own), count_of(in_both)); });
    Terms terms = no_terms(rows + columns);
    const SharedNonzeros pattern =
        operands_ > 3 ? block_.nonzeros(3, terms.letters, true) : nullptr;
    const Index workspace =
        left ? Join::workspace_bytes((*left)->count(), right->columns.size(), formula_.algebra.size)
             : 0;
    run_.budget.claim(workspace, run_.step.indices);
    run_.budget.keep(workspace);

    std::optional<Join> join;
    block_.work([&] {
      join.emplace(**left, *right,
                   JoinModes{count_of(rows), places_of(in_both, of_left), is_swapped},
                   pattern.get());
    });
    const Index each = terms.own->bytes(1);
    Index capacity = join ? join->most() : 0;
    const Index room = run_.budget.room_for(saturating_product(capacity, each)) / each;
    block_.work([&] {
      if (capacity > room)
        capacity = join.value().least() > room ? join.value().least() : join.value().count(room);
    });
    run_.budget.claim(saturating_product(capacity, each), target_);
    block_.work([&] { terms.own = join.value().product(formula_, capacity); });
    return terms;
  }

 private:
  Terms no_terms(const std::string& letters) const {
    return {shared({count_of(letters), formula_.algebra.size}), letters};
  }

  /// A join's result should come sorted as the target is. It reads all of its left operand, but of
  /// the right one only what that meets.
  std::pair<bool, Amount> merit_as_left(int operand) const {
    const TensorInfo& info = run_.tensor(operand);
    const std::string kept = common(target_, run_.letters(operand));
    return {target_.starts_with(kept), -info.storage.density().value_or(1) * points_in(info.shape)};
  }

  /// Null on ranks outside the mesh.
  std::shared_ptr<const CompressedRows> rows_of(int sparse, const std::string& letters,
                                                const std::string& kept, bool has_empty_rows) {
    std::vector<std::vector<int>> shared_modes;
    for (int operand = kTensorA; operand < operands_; ++operand) {
      if (operand != sparse)
        shared_modes.push_back(places_of(common(run_.by_speed(operand), letters), letters));
    }
    const Index points = has_empty_rows ? volume(counts_of(block_.local(kept))) : 0;
    return block_.form<CompressedRows>(
        sparse, letters, fmt::format("rows of {} {} {}", kept.size(), has_empty_rows, shared_modes),
        [&](const Nonzeros& own) {
          return compressed_bytes(own, own.count(), has_empty_rows ? points : own.count(),
                                  count_of(shared_modes));
        },
        [&](const SharedNonzeros& own) {
          return compress(own, block_.local(letters), count_of(kept), has_empty_rows, shared_modes);
        });
  }

  PassOperand pass_operand(int operand, const DenseTile& tile, const std::string& free) const {
    PassOperand result{tile.data, {}, Shape(free.size())};
    for (const char index : run_.by_speed(operand)) {
      const std::size_t mode = run_.indices(operand).find(index);
      const Index stride = tile.strides[mode] * tile.element_size;
      if (has(free, index)) {
        result.free_strides[free.find(index)] = stride;
      } else {
        result.shared.add({tile.box[mode].count(), stride, 0});
      }
    }
    return result;
  }

  SparseBlock& block_;
  SparseRun& run_;
  int operands_;
  Formula formula_;
  std::string target_;
};

}  // namespace

std::optional<Terms> compute(SparseBlock& block) {
  SparseKernels kernels(block);
  switch (block.run().step.kernel) {
    case SparseKernel::copy:
      return kernels.copy();
    case SparseKernel::function:
      return kernels.function();
    case SparseKernel::join:
      return kernels.join();
    case SparseKernel::pass:
      break;
  }
  return kernels.pass();
}

}  // namespace redist::detail
