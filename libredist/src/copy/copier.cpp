#include "copy/copier.hpp"

#include "copy/tiled_copy.hpp"

namespace redist::detail {

void Copier::copy(Box box, const std::byte* from, std::byte* to, WriteMode mode) const {
  box.sort_by(&Axis::to);
  Index unit = size_;
  if (box.order() > 0 && box[0].from == unit && box[0].to == unit) unit *= box.take(0).count;
  const bool is_cold = (mode.cold_source || mode.cold_target) && unit < kLongestUnit;
  if (box.order() > 0 && box.volume() * unit >= 16 * kLine && (transposes(unit, box) || is_cold)) {
    return copy_in_tiles(*this, unit, box, from, to, mode);
  }
  Ahead nothing;
  mode.stream = mode.stream && unit >= kShortestStream;
  write_rows(unit, box, from, to, mode, nothing);
}

void Copier::write_rows(Index bytes, Box box, const std::byte* from, std::byte* to, WriteMode mode,
                        Ahead& ahead) const {
  const bool scaled_run = mode.scaling != nullptr && bytes > size_;
  const Axis inner = scaled_run ? Axis{bytes / size_, size_, size_} : box.take(0);
  const Axis outer = box.take(0);
  const Index lines_each = ceil_div(ahead.size(), box.volume());
  box.for_each([&](Index from_offset, Index to_offset) {
    Ahead share = ahead.take(lines_each);
    if (mode.scaling != nullptr) {
      arithmetic_->scale(*mode.scaling, inner, outer, from + from_offset, to + to_offset);
    } else {
      move_.rows(bytes, inner, outer, from + from_offset, to + to_offset, mode.stream, share);
    }
    share.finish();
  });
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
      arithmetic_->sum(row, inner_terms, empty ? to + to_offset : from + term_offset + from_offset,
                       to + to_offset, accumulate);
    });
    accumulate = true;
  });
}

}  // namespace redist::detail
