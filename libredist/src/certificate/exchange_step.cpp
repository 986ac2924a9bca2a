#include <algorithm>
#include <optional>

#include "certificate/json_text.hpp"
#include "certificate/steps.hpp"
#include "exec/schedule.hpp"

namespace redist::detail {
namespace {

/// The pairs of ranks that are looked at: in one mode, and in all groups together.
constexpr Index kMostCertifiedPairs = Index{1} << 25;
constexpr Index kMostCertificateBytes = Index{64} << 20;

/// A Segment, as it changes with the extent. Repeats of one index are left out.
struct GrowingSegment {
  struct Loop {
    Growing count;
    Index source = 0;
    Index target = 0;

    bool operator==(const Loop&) const = default;
  };

  Growing source;
  Growing target;
  std::array<Loop, 3> loops;
};

/// Whether the certificate speaks of all multiples of the mode's extent.
bool grows(const Problem& problem, int mode) {
  return problem.nominal() &&
         problem.source().distribution().modes[mode].dealing != Dealing::lengths &&
         problem.target().distribution().modes[mode].dealing != Dealing::lengths;
}

/// The overlaps of one mode. Those that follow each other in even steps share an entry.
class OverlapTable {
 public:
  OverlapTable(const Problem& problem, int mode) {
    const ModeDistribution& from = problem.source().distribution().modes[mode];
    const ModeDistribution& to = problem.target().distribution().modes[mode];
    const ModeMap& source = problem.source().map(mode);
    const ModeMap& target = problem.target().map(mode);
    if (!grows(problem, mode)) {
      maps_.emplace_back(source, target);
      return;
    }
    // The nominal extent is a whole number of periods. From twice it on, runs keep their form, and
    // their numbers grow evenly.
    for (const Index n : {2, 3}) {
      maps_.emplace_back(ModeMap(from, source.ranks(), n * source.extent()),
                         ModeMap(to, target.ranks(), n * source.extent()));
    }
  }

  /// Takes its bytes from `room`, and stops if that runs out.
  void write(std::vector<std::string>& lines, Index& room) {
    const auto& [source, target] = maps_.front();
    // Within one long run, the short ones of the other side follow each other evenly.
    const bool by_source =
        source.next_run(source.owner(0), 0).size() >= target.next_run(target.owner(0), 0).size();
    const auto flush = [&] {
      if (count_ > 0) room -= count_of(lines.emplace_back(entry_json()));
    };
    for (int outer = 0; outer < (by_source ? source : target).ranks() && room >= 0; ++outer) {
      for (int inner = 0; inner < (by_source ? target : source).ranks() && room >= 0; ++inner) {
        look_up(by_source ? outer : inner, by_source ? inner : outer);
        if (next_.segments.empty()) continue;
        if (!continues()) {
          flush();
          first_ = next_;
          count_ = 0;
        }
        ++count_;
        std::swap(last_, next_);
      }
    }
    flush();
  }

 private:
  struct Entry {
    int from = 0;
    int to = 0;
    std::vector<GrowingSegment> segments;
  };
  struct Shift {
    int from = 0;
    int to = 0;
    Growing source;
    Growing target;

    bool operator==(const Shift&) const = default;
  };

  void look_up(int from, int to) {
    next_.from = from;
    next_.to = to;
    next_.segments.clear();
    for (int map = 0; map < count_of(maps_) && (map == 0 || !next_.segments.empty()); ++map) {
      const Overlap overlap(maps_[map].first, from, maps_[map].second, to);
      const auto take = [&](Growing& number, Index value) {
        number =
            map == 0 ? Growing{value} : Growing{3 * number.fixed - 2 * value, value - number.fixed};
      };
      std::size_t index = 0;
      overlap.for_each_segment({0, overlap.size()}, [&](const Segment& segment) {
        GrowingSegment& run = map == 0 ? next_.segments.emplace_back() : next_.segments.at(index++);
        take(run.source, segment.first.source);
        take(run.target, segment.first.target);
        for (int loop = 0; loop < 3; ++loop) {
          const auto& [count, step] = segment.repeats[loop];
          take(run.loops[loop].count, count);
          if (count > 1) run.loops[loop] = {run.loops[loop].count, step.source, step.target};
        }
      });
    }
  }

  bool continues() {
    if (count_ == 0 || next_.segments.size() != last_.segments.size()) return false;
    Shift shift = shift_;
    for (std::size_t index = 0; index < next_.segments.size(); ++index) {
      const GrowingSegment& now = next_.segments[index];
      const GrowingSegment& before = last_.segments[index];
      const Shift seen{next_.from - last_.from, next_.to - last_.to, now.source - before.source,
                       now.target - before.target};
      if (count_ == 1 && index == 0) shift = seen;
      if (seen != shift || now.loops != before.loops) return false;
    }
    shift_ = shift;
    return true;
  }

  std::string entry_json() const {
    std::vector<std::string> runs;
    for (const GrowingSegment& segment : first_.segments) {
      std::vector<std::string> repeats;
      for (const auto& [count, source, target] : segment.loops) {
        if (count == Growing{1}) continue;
        repeats.push_back(fmt::format(R"({{"count": {}, "source": {}, "target": {}}})",
                                      json_of(count), source, target));
      }
      runs.push_back(fmt::format(R"({{"source": {}, "target": {}, "repeats": {}}})",
                                 json_of(segment.source), json_of(segment.target),
                                 json_of(repeats)));
    }
    std::string json =
        fmt::format(R"({{"from": {}, "to": {}, "runs": {})", first_.from, first_.to, json_of(runs));
    if (count_ == 1) return json + "}";
    return json +
           fmt::format(
               R"(, "across": {{"count": {}, "from": {}, "to": {}, "source": {}, "target": {}}}}})",
               count_, shift_.from, shift_.to, json_of(shift_.source), json_of(shift_.target));
  }

  /// Of the source and the target: at the extent, or at twice and three times the nominal one.
  std::vector<std::pair<ModeMap, ModeMap>> maps_;
  Entry first_;
  Entry last_;
  Entry next_;
  Shift shift_;
  Index count_ = 0;
};

/// Three or more in even steps become [first, count, step].
std::vector<std::string> progressions(const std::vector<int>& ranks) {
  std::vector<std::string> items;
  for (int first = 0, end = 0; first < count_of(ranks); first = end) {
    end = std::min(first + 2, count_of(ranks));
    const int step = ranks[end - 1] - ranks[first];
    while (end < count_of(ranks) && ranks[end] - ranks[end - 1] == step) ++end;
    if (end - first < 3) end = first + 1;
    items.push_back(end - first == 1
                        ? std::to_string(ranks[first])
                        : fmt::format("[{}, {}, {}]", ranks[first], end - first, step));
  }
  return items;
}

/// Nothing for a rank that neither sends nor keeps a piece.
std::optional<std::string> sends_json(const Leg& leg, int rank) {
  const std::optional<Coordinates> process = tile_holder(leg.source, leg.seating.source, rank);
  if (!process) return std::nullopt;
  const Schedule schedule(leg, rank);
  const std::vector<int> offers = schedule.offers();
  const std::vector<int> members = schedule.group().ranks();
  std::vector<int> receivers;
  for (int member = 0; member < count_of(offers); ++member) {
    if (offers[member] >= 0) receivers.push_back(members[member]);
  }
  if (receivers.empty()) return std::nullopt;
  std::sort(receivers.begin(), receivers.end());
  const int part = leg.source.mesh().rank_within(leg.sharing.replicas, *process);
  return fmt::format(R"({{"from": {}, {}"to": {}}})", rank,
                     leg.sharing.mode < 0 ? "" : fmt::format(R"("part": {}, )", part),
                     json_of(progressions(receivers)));
}

std::string omitted(std::string_view excess) {
  return fmt::format(R"({{"omitted": "{}"}})", excess);
}

}  // namespace

std::string exchange_json(const Plan& plan, const Problem& problem) {
  const Leg leg = legs_of(plan, problem).front();
  Index pairs = Index{leg.source.mesh().processes()} *
                (leg.over ? leg.source.mesh().size(*leg.over) : leg.ranks);
  for (int mode = 0; mode < problem.order(); ++mode) {
    pairs = std::max(pairs, Index{leg.source.map(mode).ranks()} * leg.target.map(mode).ranks());
    if (grows(problem, mode) && leg.source.map(mode).extent() > kMaxExtent / 3)
      return omitted("its period is past the limit on extents");
  }
  if (pairs > kMostCertifiedPairs)
    return omitted(fmt::format("more than the limit of {} pairs of ranks", kMostCertifiedPairs));

  Index room = kMostCertificateBytes;
  std::vector<std::string> modes;
  for (int mode = 0; mode < problem.order() && room >= 0; ++mode) {
    std::vector<std::string> lines;
    if (!contains(leg.summing, mode) && leg.source.map(mode).extent() > 0)
      OverlapTable(problem, mode).write(lines, room);
    modes.push_back(json_lines("[]", lines, kStepDepth + 2));
  }
  std::vector<std::string> sends;
  for (int rank = 0; rank < leg.ranks && room >= 0; ++rank) {
    if (auto line = sends_json(leg, rank)) room -= count_of(sends.emplace_back(std::move(*line)));
  }
  if (room < 0)
    return omitted(fmt::format("more than the limit of {} MiB", kMostCertificateBytes >> 20));

  std::vector<std::string> members{
      json_member("overlaps", json_lines("[]", modes, kStepDepth + 1))};
  if (leg.sharing.mode >= 0) {
    members.push_back(fmt::format(R"("parts": {{"count": {}, "mode": {}}})",
                                  leg.source.mesh().size(leg.sharing.replicas), leg.sharing.mode));
  }
  members.push_back(json_member("sends", json_lines("[]", sends, kStepDepth + 1)));
  return json_lines("{}", members, kStepDepth);
}

}  // namespace redist::detail
