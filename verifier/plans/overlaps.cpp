#include "verifier/plans/overlaps.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "verifier/plans/rounds.hpp"

namespace redist::verifier {
namespace {

using detail::count_of;

constexpr std::size_t kMostRunsAnOverlap = 20'000;
constexpr Wide kMostRoundsTried = 256;
constexpr Index kMostGaps = 1 << 19;

/// One of the overlaps that an entry stands for.
struct Member {
  const Overlaps* entry = nullptr;
  Index number = 0;
  /// The index that it is seen from, and the bounds of its two stripes from there.
  Linear origin{};
  Bounds bounds{};

  Index from() const { return entry->from + number * entry->from_step; }
  Index to() const { return entry->to + number * entry->to_step; }
};

/// Overlaps that look alike: a proof for their extreme bounds is one for all.
struct Family {
  RelativeOverlap overlap;
  /// With the earliest and the latest begin, and the earliest and the latest end.
  std::array<Member, 4> extremes;

  void add(const Member& member) {
    const auto& [begin, end] = member.bounds;
    if (begin.fixed < extremes[0].bounds.begin.fixed) extremes[0] = member;
    if (begin.fixed > extremes[1].bounds.begin.fixed) extremes[1] = member;
    if (end.fixed < extremes[2].bounds.end.fixed) extremes[2] = member;
    if (end.fixed > extremes[3].bounds.end.fixed) extremes[3] = member;
  }
};

/// Gives the stripe's beat, and the local index that the beat's numbering starts from.
Linear see_from(const Linear& origin, const Stripe& stripe, Beat& beat) {
  const Linear past = origin - stripe.first;
  beat = {};
  if (stripe.period == 0) return past;
  const Linear rounds{quotient(past.fixed, stripe.period), past.growth / stripe.period};
  beat = {stripe.width.fixed, stripe.period, past.fixed - rounds.fixed * stripe.period};
  return rounds * stripe.width.fixed - Linear{stripe.skipped};
}

/// The indices of the tensor that both stripes can have. Bounds that grow are all proportional to
/// n.
Bounds common_bounds(const ModeHolding& mode, const Stripe& a, const Stripe& b) {
  Bounds bounds{{}, mode.span.extent};
  for (const Stripe* stripe : {&a, &b}) {
    if (stripe->period != 0) continue;
    const Linear end = stripe->first + stripe->width;
    if (stripe->first.at(1) > bounds.begin.at(1)) bounds.begin = stripe->first;
    if (end.at(1) < bounds.end.at(1)) bounds.end = end;
  }
  return bounds;
}

class OverlapCheck {
 public:
  OverlapCheck(Inquiry& inquiry, const ModeHolding& from, const ModeHolding& to)
      : inquiry_(inquiry), from_(from), to_(to) {}

  void add(const Overlaps& entry) {
    if (entry.runs.size() > kMostRunsAnOverlap)
      throw Undecided{
          fmt::format("an overlap has more than the limit of {} runs", kMostRunsAnOverlap)};
    RelativeOverlap seen{{}, {}, entry.runs};
    std::vector<Wide> key;
    auto family = families_.end();
    for (Index number = 0; number < entry.count; ++number) {
      const Member member = look_at({&entry, number}, seen);
      key = {seen.source.period, seen.source.phase,          seen.target.period,
             seen.target.phase,  member.bounds.begin.growth, member.bounds.end.growth};
      // Bounds around the origin have no gap between them. Others are wrong, and stand alone.
      if (member.bounds.begin.at(1) > 0 || member.bounds.end.at(1) <= 0)
        key.insert(key.end(), {member.bounds.begin.fixed, member.bounds.end.fixed});
      for (const Run& run : seen.runs) {
        key.insert(key.end(), {run.source.fixed, run.source.growth, run.target.fixed,
                               run.target.growth, count_of(run.repeats)});
        for (const auto& [count, source, target] : run.repeats)
          key.insert(key.end(), {count.fixed, count.growth, source, target});
      }
      key.push_back(count_of(seen.runs));
      if (family == families_.end() || family->first != key) family = families_.find(key);
      if (family == families_.end()) {
        inquiry_.expect(2 * (families_.size() + 1));
        family = families_.emplace(key, Family{seen, {member, member, member, member}}).first;
      }
      family->second.add(member);
    }
  }

  std::optional<ModeMisfit> check_runs() {
    for (const auto& [key, family] : families_) {
      const std::array<Member, 4>& ends = family.extremes;
      if (!find_misfit(inquiry_, family.overlap, {ends[1].bounds.begin, ends[2].bounds.end},
                       {ends[0].bounds.begin, ends[3].bounds.end}))
        continue;
      for (const Member& member : ends) {
        auto misfit = find_misfit(inquiry_, family.overlap, member.bounds, member.bounds);
        if (!misfit) continue;
        misfit->index += member.origin.at(misfit->n);
        if (misfit->index < 0 || misfit->index >= to_.span.extent.at(misfit->n) ||
            to_.holder_of(misfit->index, misfit->n) != member.to())
          misfit->kind = Misfit::Kind::outside;
        return ModeMisfit{member.from(), member.to(), *misfit};
      }
      throw Undecided{"overlaps that look alike fail together, but not one by one"};
    }
    return std::nullopt;
  }

  /// That ranks without an overlap share no index. It asks for each rank at the end where fewer
  /// stripes make up the ranks that are not its partners.
  std::optional<ModeMisfit> check_the_rest(const Suppliers& suppliers) {
    std::array<std::vector<std::vector<int>>, 2> partners{
        std::vector<std::vector<int>>(from_.ranks), std::vector<std::vector<int>>(to_.ranks)};
    for (int to = 0; to < to_.ranks; ++to) {
      for (const int from : suppliers[to]) {
        partners[0][from].push_back(static_cast<int>(to_.turn_of(to)));
        partners[1][to].push_back(static_cast<int>(from_.turn_of(from)));
      }
    }
    std::array<Index, 2> gaps{};
    for (const int end : {0, 1}) {
      for (std::vector<int>& turns : partners[end]) {
        std::sort(turns.begin(), turns.end());
        for_each_gap(turns, end == 0 ? to_ : from_, [&](Index, Index) { ++gaps[end]; });
      }
    }
    const int end = gaps[0] < gaps[1] ? 0 : 1;
    if (gaps[end] > kMostGaps)
      throw Undecided{fmt::format("its overlaps leave more than the limit of {} gaps", kMostGaps)};
    for (int rank = 0; rank < count_of(partners[end]); ++rank) {
      if (auto misfit =
              check_gaps(end == 0 ? from_ : to_, rank, end == 0 ? to_ : from_, partners[end][rank]))
        return misfit;
    }
    return std::nullopt;
  }

 private:
  /// Sets the member's origin and bounds, and `seen` to how it looks from there.
  Member look_at(Member member, RelativeOverlap& seen) const {
    const Overlaps& entry = *member.entry;
    const Stripe source = from_.stripe(from_.turn_of(member.from()));
    const Stripe target = to_.stripe(to_.turn_of(member.to()));
    const Linear source_shift = entry.source_step * member.number;
    const Linear target_shift = entry.target_step * member.number;
    member.origin = target.index_at(entry.runs.front().target + target_shift);
    for (const Wide period : {source.period, target.period}) {
      if (period != 0 && member.origin.growth % period != 0) member.origin.growth = 0;
    }
    const Bounds bounds = common_bounds(from_, source, target);
    member.bounds = {bounds.begin - member.origin, bounds.end - member.origin};
    const Linear source_base = see_from(member.origin, source, seen.source) - source_shift;
    const Linear target_base = see_from(member.origin, target, seen.target) - target_shift;
    for (std::size_t run = 0; run < entry.runs.size(); ++run) {
      seen.runs[run].source = entry.runs[run].source - source_base;
      seen.runs[run].target = entry.runs[run].target - target_base;
    }
    return member;
  }

  /// Calls visit(first turn, turns) for the turns that are not among the sorted ones.
  template <class Visit>
  static void for_each_gap(const std::vector<int>& turns, const ModeHolding& mode,
                           const Visit& visit) {
    Index next = 0;
    for (const int turn : turns) {
      if (turn > next) visit(next, turn - next);
      next = turn + 1;
    }
    if (next < mode.ranks) visit(next, mode.ranks - next);
  }

  std::optional<ModeMisfit> check_gaps(const ModeHolding& own, Index rank, const ModeHolding& other,
                                       const std::vector<int>& partners) {
    constexpr const char* kClaim = "a rank shares no index with those that it has no overlap with";
    const auto number = [&](Wide value) { return inquiry_.constant(value); };
    const Stripe mine = own.stripe(own.turn_of(rank));
    const Stripe first = other.stripe(0);
    // The index in the other side's first round that is like it.
    const Term like = inquiry_.variable("like");
    Terms gaps;
    for_each_gap(partners, other, [&](Index turn, Index turns) {
      const Stripe gap = other.stripe(turn, turns);
      gaps.push_back(within(like - inquiry_.term(gap.first), inquiry_.term(gap.width)));
    });
    if (gaps.empty()) return std::nullopt;
    const Term offset = inquiry_.variable("offset");
    const Term round = inquiry_.variable("round");
    const Term steps = inquiry_.variable("steps");
    const Term given = within(offset, inquiry_.term(mine.width)) && inquiry_.any(gaps);
    const Term start = inquiry_.term(mine.first) + offset;

    const Linear& extent = own.span.extent;
    Terms rounds;
    if (mine.period != 0 && first.period != 0) {
      // Within a common period, rounds at both ends add up to any multiple of the common divisor.
      const Wide divisor = common_divisor(mine.period, first.period);
      const Wide needed = first.period / divisor;
      const Wide present = extent.growth != 0 ? needed : extent.fixed / mine.period + 1;
      if (present >= needed) {
        if (!inquiry_.refute("partners", kClaim,
                             !(given && start + number(divisor) * steps == like), {}))
          return std::nullopt;
        inquiry_.withdraw();
      }
      // This says nothing, but has the solver take the rounds one by one.
      const auto tried = static_cast<int>(std::min<Wide>({present, needed, kMostRoundsTried}));
      rounds = {round < 0, round >= tried};
      for (int next = 0; next < tried; ++next) rounds.push_back(round == next);
    }
    const Term index = start + number(mine.period) * round;
    const auto values =
        inquiry_.refute("partners", kClaim,
                        !(given && within(index, inquiry_.term(extent)) &&
                          index + number(first.period) * steps == like &&
                          (rounds.empty() ? inquiry_.all({}) : inquiry_.any(rounds))),
                        {index});
    if (!values) return std::nullopt;
    const Misfit misfit{Misfit::Kind::missing, (*values)[1], (*values)[0]};
    return ModeMisfit{from_.holder_of(misfit.index, misfit.n),
                      to_.holder_of(misfit.index, misfit.n), misfit};
  }

  Inquiry& inquiry_;
  const ModeHolding& from_;
  const ModeHolding& to_;
  std::map<std::vector<Wide>, Family> families_;
};

/// How many target indices of a run are below `local`. Its repeats nest.
Wide count_before(const Run& run, Wide local, Wide n) {
  std::vector<Wide> volumes{1};
  for (const Run::Repeat& repeat : run.repeats)
    volumes.push_back(volumes.back() * repeat.count.at(n));
  Wide rest = std::max<Wide>(local - run.target.at(n), 0);
  Wide count = 0;
  for (int index = count_of(run.repeats) - 1; index >= 0; --index) {
    const Wide whole = rest / run.repeats[index].target;
    if (whole >= run.repeats[index].count.at(n)) return count + volumes[index + 1];
    count += whole * volumes[index];
    rest -= whole * run.repeats[index].target;
  }
  return count + (rest > 0 ? 1 : 0);
}

}  // namespace

std::optional<ModeMisfit> check_overlaps(Inquiry& inquiry, const ModeHolding& from,
                                         const ModeHolding& to, const std::vector<Overlaps>& all,
                                         Suppliers& suppliers) {
  Index work = 0;
  for (const Overlaps& entry : all) work += entry.count * count_of(entry.runs);
  if (work > 4 * kMostPairs)
    throw Undecided{fmt::format("a mode has more than the limit of {} runs", 4 * kMostPairs)};
  if (from.has_rounds() || to.has_rounds()) return check_rounds(inquiry, from, to, all, suppliers);
  OverlapCheck check(inquiry, from, to);
  suppliers.assign(to.ranks, {});
  for (const Overlaps& entry : all) {
    if (entry.runs.empty()) continue;
    check.add(entry);
    for (Member member{&entry}; member.number < entry.count; ++member.number)
      suppliers[member.to()].push_back(static_cast<int>(member.from()));
  }
  if (const auto misfit = check.check_the_rest(suppliers)) return misfit;
  if (const auto misfit = check.check_runs()) return misfit;
  for (int rank = 0; rank < to.ranks; ++rank) {
    std::vector<int>& list = suppliers[rank];
    std::sort(list.begin(), list.end());
    const auto twice = std::adjacent_find(list.begin(), list.end());
    if (twice == list.end()) continue;
    return ModeMisfit{
        *twice,
        rank,
        {Misfit::Kind::repeated, first_index(all, to, *twice, rank, 0, 1, 2).value(), 2}};
  }
  return std::nullopt;
}

std::optional<Wide> first_index(const std::vector<Overlaps>& all, const ModeHolding& to,
                                Index from_rank, Index to_rank, int part, int parts, Wide n) {
  for (const Overlaps& entry : all) {
    for (Member member{&entry}; member.number < entry.count && !entry.runs.empty();
         ++member.number) {
      if (member.from() != from_rank || member.to() != to_rank) continue;
      const Wide shift = (entry.target_step * member.number).at(n);
      const auto before = [&](Wide local) {
        Wide count = 0;
        for (const Run& run : entry.runs) count += count_before(run, local - shift, n);
        return count;
      };
      Wide high = to.span.extent.at(n);
      const Wide size = before(high);
      if (part >= size) return std::nullopt;
      const Wide position = size / parts * part + std::min<Wide>(part, size % parts);
      Wide low = 0;
      while (high - low > 1) (before((low + high) / 2) <= position ? low : high) = (low + high) / 2;
      return to.index_of(to_rank, low, n);
    }
  }
  return std::nullopt;
}

}  // namespace redist::verifier
