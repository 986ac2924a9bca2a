#include "product.hpp"

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <fstream>

#include "ccsd/problem.hpp"

namespace redist::bench {
namespace {

using detail::Index;

/// Small whole numbers, by the sum of (mode + 1) * index over the stored modes.
double value_at(Index sum) { return static_cast<double>(sum % 5 - 2); }

}  // namespace

std::optional<double> peak_resident_bytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  double kibibytes = 0;
  while (status >> word && word != "VmHWM:") {
  }
  const bool is_known = static_cast<bool>(status >> kibibytes);
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  const bool is_reset =
      static_cast<bool>(std::ofstream("/proc/self/clear_refs") << "5" << std::flush);
  return is_known && is_reset ? std::optional(1024 * kibibytes) : std::nullopt;
}

Product::Product(const Grid& grid, const std::array<std::string, 3>& indices, Extents extents,
                 const std::string& distribution)
    : extents_(std::move(extents)) {
  for (int tensor = 0; tensor < 3; ++tensor) {
    const detail::Folds folds = detail::parse_symmetry(indices[tensor]);
    letters_[tensor] = letters_of(folds);
    detail::Shape shape;
    for (const char index : letters_[tensor]) shape.push_back(extents_.at(index));
    folds_[tensor] = with_extents(folds, shape, "an operand");
    const Layout layout = distribution.empty() ? Layout::packed(grid, shape, indices[tensor])
                                               : Layout(grid, shape, distribution);
    auto stored =
        Tensor<double>::borrow({grid, stored_shape(folds_[tensor]), layout.distribution()},
                               tensors_.emplace_back(layout).data());
    ccsd::fill(stored, value_at);
  }
  exchanges_ = {letters_[2]};
  for (const auto& entry : extents_) flops_ *= static_cast<double>(entry.second);
}

void Product::run(const Options& options) {
  tensors_[2][letters_[2]].with(options) = tensors_[0][letters_[0]] * tensors_[1][letters_[1]];
}

void Product::expect(std::vector<std::string> exchanges, double flops) {
  exchanges_ = std::move(exchanges);
  flops_ = flops;
}

Timed Product::checked(const std::string& name, const std::function<void()>& contender,
                       const detail::Communicator& world) {
  contender();
  const std::optional<double> peak = peak_resident_bytes();
  const Layout& layout = tensors_[2].layout();
  bool right = true;
  for (std::size_t element = 0; element < layout.local_size();
       element += layout.local_size() / 50 + 1) {
    const detail::Shape index = *layout.index_at(element);
    double expected = 0;
    for (const std::string& order : exchanges_) {
      Extents point;
      for (std::size_t mode = 0; mode < index.size(); ++mode)
        point[letters_[2][mode]] = index[letters_[2].find(order[mode])];
      expected += detail::parity(order, letters_[2]) * sum_at(point);
    }
    right &= tensors_[2].data()[element] == expected;
  }
  if (!world.all(right)) throw Error(name + " gives a wrong product");
  const auto operands =
      8.0 * static_cast<double>(tensors_[0].local_size() + tensors_[1].local_size() +
                                tensors_[2].local_size());
  if (!peak || operands == 0) return {name, flops_, contender};
  return {name, flops_, contender, PeakMemory{*peak, *peak / operands}};
}

double Product::sum_at(Extents& point) const {
  for (const auto& [index, extent] : extents_) {
    if (point.contains(index)) continue;
    double sum = 0;
    for (point[index] = 0; point[index] < extent; ++point[index]) sum += sum_at(point);
    point.erase(index);
    return sum;
  }
  double product = 1;
  for (const int tensor : {0, 1}) {
    detail::Shape index;
    for (const char letter : letters_[tensor]) index.push_back(point[letter]);
    const detail::StoredElement stored = stored_element(folds_[tensor], index);
    Index sum = 0;
    for (int mode = 0; mode < detail::count_of(stored.index); ++mode)
      sum += (mode + 1) * stored.index[mode];
    product *= stored.sign * value_at(sum);
  }
  return product;
}

}  // namespace redist::bench
