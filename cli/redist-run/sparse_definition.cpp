#include "sparse_definition.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "expected_sum.hpp"
#include "io/sparse_scan.hpp"

namespace redist::cli {
namespace {

using detail::Shape;
/// A number of any type that a sparse file has.
using Value = std::array<std::uint64_t, 2>;

Value plus(const Value& a, const Value& b, char kind) {
  if (kind != 'f' && kind != 'c') return {a[0] + b[0]};
  using Parts = std::array<double, 2>;
  const auto x = std::bit_cast<Parts>(a);
  const auto y = std::bit_cast<Parts>(b);
  return std::bit_cast<Value>(Parts{x[0] + y[0], x[1] + y[1]});
}

Shape target_index(const Shape& source, const Options& options) {
  Shape kept;
  for (int mode = 0; mode < detail::count_of(source); ++mode) {
    if (std::count(options.sum.begin(), options.sum.end(), mode) == 0) kept.push_back(source[mode]);
  }
  Shape result = kept;
  for (std::size_t mode = 0; mode < options.permute.size(); ++mode)
    result[mode] = kept[options.permute[mode]];
  return result;
}

}  // namespace

CheckResult check_nonzeros(const std::string& path, const detail::NpyHeader& source,
                           const Options& options, const HeldIndices& held,
                           const detail::Nonzeros& tile, const void* zero,
                           const std::string& monoid) {
  // By the target's index, and then the source's.
  std::map<Shape, std::map<Shape, std::vector<Value>>> entries;
  detail::scan_sparse_file(path, source.shape, [&](const detail::Nonzeros& some) {
    for (Index at = 0; at < some.count(); ++at) {
      const Shape from(some.index(at), some.index(at + 1));
      const Shape to = target_index(from, options);
      if (held.holds(to.data()))
        std::memcpy(entries[to][from].emplace_back().data(), some.value(at), source.dtype.size);
    }
  });
  std::map<Shape, const void*> found;
  CheckResult result;
  const auto note = [&](const Shape& index, bool is_right) {
    if (!is_right && result.wrong++ == 0) result.first_wrong = index;
  };
  for (Index at = 0; at < tile.count(); ++at) {
    const Shape index(tile.index(at), tile.index(at + 1));
    note(index, entries.contains(index) && found.emplace(index, tile.value(at)).second);
  }
  for (const auto& [index, elements] : entries) {
    ExpectedSum sum(source.dtype, monoid);
    for (auto [ignored, repeats] : elements) {
      // A plain sum takes them all as its terms, which allows for their rounding.
      for (; monoid != "sum" && repeats.size() > 1; repeats.pop_back())
        repeats[0] = plus(repeats[0], repeats.back(), source.dtype.kind);
      for (const Value& term : repeats) sum.add(reinterpret_cast<const std::byte*>(term.data()));
    }
    note(index,
         sum.accepts(static_cast<const std::byte*>(found.contains(index) ? found[index] : zero)));
    ++result.compared;
  }
  return result;
}

}  // namespace redist::cli
