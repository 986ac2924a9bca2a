// The combinatorial number system, counting only tuples of one charge: a tuple's number is the sum,
// over its places, of how many tuples that end there have its partial sum and end below its index.
#include "layout/sector_numbering.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Entries of one level's tables.
constexpr Index kLargestLevel = Index{1} << 25;
/// Products look numbers up in tables of 32 bits.
constexpr Index kLongestSector = std::numeric_limits<std::int32_t>::max();

int sum_numbered(std::map<Charge, int>& known, std::vector<Charge>& sums, const Charge& sum) {
  const auto [entry, is_new] = known.try_emplace(sum, count_of(sums));
  if (is_new) sums.push_back(sum);
  return entry->second;
}

void check_level(const Fold& fold, Index entries) {
  if (entries > kLargestLevel)
    throw InputError(fmt::format(
        "the group {} is too large for sectors: its extent times its different charges exceeds {}",
        to_string({fold}), kLargestLevel));
}

}  // namespace

SectorNumbering::SectorNumbering(const Fold& fold, SharedCut cut)
    : size_(fold.size()), is_hollow_(fold.is_hollow), extent_(fold.extent), cut_(std::move(cut)) {
  number_single_indices();
  if (size_ > 1) {
    check_level(fold, saturating_product(std::max(sectors(), 1), extent_ + 1));
    Shape& below = levels_[0].below;
    below.resize(sectors() * (extent_ + 1));
    for (Index index = 0; index < extent_; ++index) singles_.push_back(single(index));
    for (int sum = 0; sum < sectors(); ++sum) {
      Index* row = &below[sum * (extent_ + 1)];
      for (Index x = 0; x < extent_; ++x) row[x + 1] = row[x] + (singles_[x].sector == sum ? 1 : 0);
    }
  }
  while (count_of(levels_) < size_) add_level(fold);
  for (const Index length : lengths_) {
    if (length > kLongestSector)
      throw InputError(
          fmt::format("a mode or group has {} indices of one charge; with sectors, the limit is {}",
                      length, kLongestSector));
  }
}

void SectorNumbering::number_single_indices() {
  const Cut whole{{}, {extent_}, {Charge{}}};
  const Cut& cut = cut_ ? *cut_ : whole;
  Level& level = levels_.emplace_back();
  std::map<Charge, int> known;
  for (int range = 0; range < count_of(cut.ends); ++range) {
    const int sector = sum_numbered(known, level.sums, cut.charges[range]);
    lengths_.resize(level.sums.size());
    ranges_.resize(level.sums.size());
    starts_.push_back({sector, lengths_[sector]});
    ranges_[sector].push_back(range);
    lengths_[sector] += cut.ends[range] - (range > 0 ? cut.ends[range - 1] : 0);
  }
}

void SectorNumbering::add_level(const Fold& fold) {
  const Level& last = levels_.back();
  const std::vector<Charge>& own = levels_[0].sums;
  const Index kinds = count_of(own);
  check_level(fold, count_of(last.sums) * kinds);
  Level level;
  std::map<Charge, int> known;
  for (const Charge& before : last.sums) {
    for (const Charge& charge : own) {
      Charge sum = before;
      if (cut_) add_charge(sum, charge, cut_->moduli);
      level.with.push_back(sum_numbered(known, level.sums, sum));
    }
    check_level(fold, count_of(level.sums) * (extent_ + 1));
  }
  level.without.assign(level.sums.size() * kinds, -1);
  for (Index pair = 0; pair < count_of(level.with); ++pair)
    level.without[level.with[pair] * kinds + pair % kinds] = static_cast<int>(pair / kinds);
  level.below.resize(level.sums.size() * (extent_ + 1));
  lengths_.clear();
  for (int sum = 0; sum < count_of(level.sums); ++sum) {
    Index* row = &level.below[sum * (extent_ + 1)];
    for (Index x = 0; x < extent_; ++x) {
      const int before = level.without[sum * kinds + singles_[x].sector];
      row[x + 1] = saturating_sum(
          row[x], before < 0 ? 0 : last.below[before * (extent_ + 1) + (is_hollow_ ? x : x + 1)]);
    }
    lengths_.push_back(row[extent_]);
  }
  levels_.push_back(std::move(level));
}

SectorNumbering::Numbered SectorNumbering::single(Index index) const {
  if (!cut_) return {0, index};
  const int range = cut_->range_of(index);
  return {starts_[range].sector,
          starts_[range].number + index - (range > 0 ? cut_->ends[range - 1] : 0)};
}

SectorNumbering::Numbered SectorNumbering::number_of(const Index* rising) const {
  if (size_ == 1) return single(rising[0]);
  Numbered result = singles_[rising[0]];
  for (int place = 1; place < size_; ++place) {
    const Level& level = levels_[place];
    result.sector = level.with[result.sector * ranges_.size() + singles_[rising[place]].sector];
    result.number += level.below[result.sector * (extent_ + 1) + rising[place]];
  }
  return result;
}

void SectorNumbering::tuple_at(Numbered numbered, Index* rising) const {
  auto [sum, number] = numbered;
  for (int place = size_ - 1; place > 0; --place) {
    const Level& level = levels_[place];
    const Index* row = &level.below[sum * (extent_ + 1)];
    rising[place] = std::upper_bound(row, row + extent_ + 1, number) - row - 1;
    number -= row[rising[place]];
    sum = level.without[sum * ranges_.size() + singles_[rising[place]].sector];
  }
  const int range = *std::prev(
      std::partition_point(ranges_[sum].begin(), ranges_[sum].end(),
                           [&, rest = number](int one) { return starts_[one].number <= rest; }));
  rising[0] = number - starts_[range].number + (range > 0 ? cut_->ends[range - 1] : 0);
}

bool SectorNumbering::operator==(const SectorNumbering& other) const {
  return size_ == other.size_ && is_hollow_ == other.is_hollow_ && extent_ == other.extent_ &&
         are_alike(cut_, other.cut_);
}

}  // namespace redist::detail
