#include "copy/copier.hpp"

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "copy/tiled_copy.hpp"
#include "copy/weave.hpp"

namespace redist::detail {
namespace {

/// Calls visit(count, from, between, to) on stretches of a row, with room between for elements of
/// this size.
template <class Visit>
void through_a_buffer(Axis row, const std::byte* from, std::byte* to, Index size,
                      const Visit& visit) {
  alignas(kLine) std::array<std::byte, 4096> buffer;
  const Index stretch = std::ssize(buffer) / size;
  // Only a caller's semiring gets here with such elements.
  const Scalar large = stretch == 0 && row.count > 0 ? Scalar(from, size) : Scalar();
  const Strip between(large ? large.data() : buffer.data(), size);
  for (Index done = 0, count = 0; done < row.count; done += count) {
    count = std::clamp<Index>(stretch, 1, row.count - done);
    visit(count, Strip(from + done * row.from, row.from), between,
          Strip(to + done * row.to, row.to));
  }
}

}  // namespace

Scaling scaling_by(const Algebra& algebra, const void* alpha, const void* beta) {
  const auto is = [&](const void* factor, const Scalar& value) {
    return are_equal_numbers(algebra.element(), factor, value.data());
  };
  const bool adds = is(beta, algebra->one);
  return {.alpha = is(alpha, algebra->one) ? nullptr : alpha,
          .beta = adds || is(beta, algebra->zero) ? nullptr : beta,
          .adds = adds};
}

void Copier::copy(Box box, const std::byte* from, std::byte* to, WriteMode mode) const {
  box.sort_by(&Axis::to);
  Index unit = size_;
  if (box.order() > 0 && box[0].from == unit && box[0].to == unit) unit *= box.take(0).count;
  if (mode.scaling == nullptr && weave_box(unit, box, from, to, mode)) return;
  // A conversion has runs, though their steps differ.
  const bool has_runs =
      unit >= kLongestUnit || (mode.scaling != nullptr && mode.scaling->conversion != nullptr);
  const bool is_cold = (mode.cold_source || mode.cold_target) && !has_runs;
  if (box.order() > 0 && box.volume() * unit >= 16 * kLine && (transposes(unit, box) || is_cold)) {
    return copy_in_tiles(*this, unit, box, from, to, mode);
  }
  Ahead nothing;
  mode.stream = mode.stream && unit >= kShortestStream;
  write_rows(unit, box, from, to, mode, nothing);
}

void Copier::write_rows(Index bytes, Box box, const std::byte* from, std::byte* to, WriteMode mode,
                        Ahead& ahead) const {
  const Scaling* scaling = mode.scaling;
  const Axis inner =
      scaling != nullptr && bytes > size_ ? Axis{bytes / size_, size_, size_} : box.take(0);
  const Axis outer = box.take(0);
  const Index lines_each = ceil_div(ahead.size(), box.volume());
  box.for_each([&](Index from_offset, Index to_offset) {
    Ahead share = ahead.take(lines_each);
    if (scaling == nullptr) {
      move_->rows(bytes, inner, outer, from + from_offset, to + to_offset, mode.stream, share);
    } else if (arithmetic_ != nullptr && scaling->conversion == nullptr) {
      arithmetic_->scale(*scaling, inner, outer, from + from_offset, to + to_offset);
    } else {
      for (Index row = 0; row < outer.count; ++row)
        write_row(inner, from + from_offset + row * outer.from, to + to_offset + row * outer.to,
                  scaling);
    }
    share.finish();
  });
}

void Copier::write_row(Axis row, const std::byte* from, std::byte* to,
                       const Scaling* scaling) const {
  if (scaling != nullptr) {
    if (scaling->conversion != nullptr)
      return scaling->conversion->write_row(*scaling, row, from, to);
    if (arithmetic_ != nullptr) return arithmetic_->scale(*scaling, row, kOnce, from, to);
    return scale_row(*scaling, row, from, to);
  }
  if (row.from == size_ && row.to == size_) return void(std::memcpy(to, from, row.count * size_));
  Ahead nothing;
  move_->rows(size_, row, kOnce, from, to, false, nothing);
}

void Copier::scale_row(const Scaling& scaling, Axis row, const std::byte* from,
                       std::byte* to) const {
  const Strip source(from, row.from);
  const Strip target(to, row.to);
  const auto multiply = [&](Index count, const void* factor, Strip values, Strip result) {
    // Kernels are quickest with the repeated element second.
    Strip first(factor, 0);
    if (!algebra_->is_callers) std::swap(first, values);
    algebra_->multiply(count, first, values, result);
  };
  if (scaling.beta != nullptr) multiply(row.count, scaling.beta, target, target);
  if (scaling.beta == nullptr && !scaling.adds) {
    if (scaling.alpha == nullptr) return write_row(row, from, to, nullptr);
    return multiply(row.count, scaling.alpha, source, target);
  }
  if (scaling.alpha == nullptr) return algebra_->add(row.count, target, source, target);
  through_a_buffer(row, from, to, size_, [&](Index count, Strip x, Strip between, Strip y) {
    multiply(count, scaling.alpha, x, between);
    algebra_->add(count, y, between, y);
  });
}

void Copier::add(Index count, const std::byte* a, const std::byte* b, std::byte* to) const {
  if (arithmetic_ != nullptr) return arithmetic_->add(count, a, b, to);
  algebra_->add(count, {a, size_}, {b, size_}, {to, size_});
}

void Copier::sum_row(Axis row, Axis terms, const std::byte* from, std::byte* to,
                     bool accumulate) const {
  if (arithmetic_ != nullptr) return arithmetic_->sum(row, terms, from, to, accumulate);
  const Strip sums(to, row.to);
  if (!accumulate) fill_with_zeros(algebra_, row.count, sums);
  if (row.count == 1 || (terms.count > 1 && std::abs(terms.from) < std::abs(row.from))) {
    for (Index i = 0; i < row.count; ++i) {
      const Strip sum(to + i * row.to, 0);
      algebra_->add(terms.count, sum, {from + i * row.from, terms.from}, sum);
    }
    return;
  }
  for (Index term = 0; term < terms.count; ++term)
    algebra_->add(row.count, sums, {from + term * terms.from, row.from}, sums);
}

void Copier::sum(Box box, Box terms, const std::byte* from, std::byte* to) const {
  box.sort_by(&Axis::from);
  const bool empty = terms.volume() == 0;
  if (empty) terms.truncate(0);
  terms.merge();
  const Axis row = box.take(0);
  const Axis inner_terms = empty ? Axis{0, 0, 0} : terms.take(0);
  bool accumulate = false;
  terms.for_each([&](Index term_offset, Index) {
    box.for_each([&](Index from_offset, Index to_offset) {
      // Without terms there may be no source to point into.
      sum_row(row, inner_terms, empty ? to + to_offset : from + term_offset + from_offset,
              to + to_offset, accumulate);
    });
    accumulate = true;
  });
}

Conversion::Conversion(Element from, const Algebra& to)
    : kernel(conversion(from, to)), target(to) {}

void Conversion::write_row(Scaling scaling, Axis row, const std::byte* from, std::byte* to) const {
  scaling.conversion = nullptr;
  if (scaling.is_plain())
    return kernel(row.count, {from, row.from}, {from, row.from}, {to, row.to});
  through_a_buffer(
      row, from, to, target.element_size(), [&](Index count, Strip x, Strip between, Strip y) {
        kernel(count, x, x, between);
        target.write_row({count, between.step, y.step}, between.first, y.first, &scaling);
      });
}

}  // namespace redist::detail
