#include "plan/pieces.hpp"

#include "layout/overlap.hpp"

namespace redist::detail {

PieceSizes::PieceSizes(const Problem& problem, const Partition& source, const Partition& target,
                       TensorModes summing)
    : problem_(problem), source_(source), target_(target), summing_(summing) {
  for (int mode = 0; mode < source.order(); ++mode) {
    if (contains(summing, mode)) terms_ *= source.map(mode).ranks();
    const Index pairs = Index{source.map(mode).ranks()} * target.map(mode).ranks();
    known_.emplace_back(pairs <= 16384 ? pairs : 0, -1.0);
  }
}

double PieceSizes::factor(int mode, int source_rank, int target_rank) const {
  if (contains(summing_, mode)) return problem_.measure(mode, 1);
  return problem_.measure(
      mode, overlap_size(source_.map(mode), source_rank, target_.map(mode), target_rank));
}

double PieceSizes::piece(const Coordinates& source, const Coordinates& target) const {
  double size = 1;
  for (int mode = 0; mode < source_.order() && size > 0; ++mode) {
    const int from = source_.rank(mode, source);
    const int to = target_.rank(mode, target);
    double unlisted = -1;
    double& known =
        known_[mode].empty() ? unlisted : known_[mode][from * target_.map(mode).ranks() + to];
    if (known < 0) known = factor(mode, from, to);
    size *= known;
  }
  return size;
}

double PieceSizes::tile(const Partition& side, const Coordinates& process) const {
  double size = 1;
  for (int mode = 0; mode < side.order(); ++mode) {
    size *= problem_.measure(
        mode, contains(summing_, mode) ? 1 : side.map(mode).count(side.rank(mode, process)));
  }
  return size;
}

}  // namespace redist::detail
