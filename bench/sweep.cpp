// Random redistributions, to find the slow ones that named cases miss.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "cases.hpp"
#include "layout/mode_map.hpp"

namespace redist::bench {
namespace {

using detail::count_of;

class Generator {
 public:
  Generator(std::uint64_t seed, int ranks, double scale)
      : engine_(seed), ranks_(ranks), scale_(scale) {}

  Case next(int number) {
    Case job{.name = "S" + std::to_string(number),
             .from = {},
             .to = {},
             .shape = {},
             .element_size = Index{4} << pick(0, 2)};
    const int order = pick(2, 6);
    job.source = {pick(0, 3) == 0, pick(0, 3) == 0 ? pick(1, 5) : 0};
    job.target = {pick(0, 3) == 0, pick(0, 3) == 0 ? pick(1, 5) : 0};
    const double tile_bytes = scale_ * pick(36, 112) * 1048576;
    job.shape = shape(order, tile_bytes * ranks_ / static_cast<double>(job.element_size),
                      job.source.row_major ? order - 1 : 0);
    Shape result = job.shape;
    if (pick(0, 1) == 1) {
      job.options.permute.resize(order);
      std::iota(job.options.permute.begin(), job.options.permute.end(), 0);
      for (int mode = 0; mode + 1 < order; ++mode)
        std::swap(job.options.permute[mode], job.options.permute[pick(mode, order - 1)]);
      for (int mode = 0; mode < order; ++mode) result[mode] = job.shape[job.options.permute[mode]];
    }
    job.from = distribution(job.shape);
    job.to = distribution(result);
    return job;
  }

 private:
  int pick(int least, int most) {
    return least + static_cast<int>(engine_() % static_cast<std::uint64_t>(most - least + 1));
  }

  /// One time in three, the fastest mode has 2 to 7 indices.
  Shape shape(int order, double elements, int fastest) {
    Shape extents(order);
    int left = order;
    if (pick(0, 2) == 0) {
      extents[fastest] = pick(2, 7);
      elements /= static_cast<double>(extents[fastest]);
      --left;
    }
    for (Index& extent : extents) {
      if (extent != 0) continue;
      const double fair = std::pow(elements, 1.0 / left);
      extent = std::max<Index>(std::llround(--left == 0 ? fair : fair * pick(60, 160) / 100), 2);
      elements /= static_cast<double>(extent);
    }
    return extents;
  }

  /// Deals one mode, in any form that leaves the largest tile within an eighth of the mean.
  std::string distribution(const Shape& extents) {
    for (int attempt = 0;; ++attempt) {
      detail::Distribution result{std::vector<detail::ModeDistribution>(extents.size())};
      const int mode = pick(0, count_of(extents) - 1);
      const Index extent = extents[mode];
      detail::ModeDistribution& dealt = result.modes[mode];
      dealt.over = {0};
      const int form = pick(0, 4);
      if (form == 2) dealt.block = std::array{2, 3, 4, 7, 16, 32, 64}[pick(0, 6)];
      if (form == 3) dealt.dealing = detail::Dealing::block;
      Index largest = form == 3 ? detail::ceil_div(extent, ranks_)
                                : detail::largest_share(extent, dealt.block, ranks_);
      if (form == 4) {
        dealt.dealing = detail::Dealing::lengths;
        dealt.lengths.assign(ranks_, extent / ranks_ * pick(92, 100) / 100);
        largest = dealt.lengths.back() = extent - dealt.lengths[0] * (ranks_ - 1);
      }
      if (8 * largest * ranks_ <= 9 * extent || attempt > 100) return to_string(result);
    }
  }

  std::mt19937_64 engine_;
  int ranks_;
  double scale_;
};

}  // namespace

std::vector<Case> sweep_cases(int count, int seed, int ranks, double scale) {
  Generator generator(seed, ranks, scale);
  std::vector<Case> cases(count);
  for (int number = 0; number < count; ++number) cases[number] = generator.next(number);
  return cases;
}

}  // namespace redist::bench
