#include <algorithm>

#include "layout/notation.hpp"
#include "layout/overlap.hpp"
#include "property/property.hpp"
#include "redist/error.hpp"

namespace redist::testing {
namespace {

using namespace detail;

RC_GTEST_PROP(Parser, ReadsBackWhatIsPrintedWhateverTheSpacing, ()) {
  const Mesh mesh = any_mesh(shrinking, 8, 4);
  const Distribution distribution =
      any_distribution(shrinking, mesh, any_shape(shrinking, shrinking(0, 6), 1000), Forms::all);
  std::string text;
  for (const char c : to_string(distribution)) {
    const bool punctuation = std::isalnum(c) == 0;
    text += std::string(punctuation ? shrinking(0, 1) : 0, ' ') + c +
            std::string(punctuation ? shrinking(0, 1) : 0, '\t');
  }
  RC_ASSERT(parse_distribution(text, mesh) == distribution);
}

RC_GTEST_PROP(Parser, GivesAValidDistributionOrAnErrorForDamagedText, ()) {
  const Mesh mesh = any_mesh(shrinking, 4, 4);
  std::string text =
      to_string(any_distribution(shrinking, mesh, any_shape(shrinking, 3, 1000), Forms::all));
  const std::string alphabet = std::string("[](){},;:|+-*0123456789 bM\xe2\x86\xff") + '\0';
  for (int edits = shrinking(1, 3); edits > 0; --edits) {
    text.replace(shrinking(0, count_of(text) - 1), shrinking(0, 1), shrinking(0, 1),
                 alphabet[shrinking(0, count_of(alphabet) - 1)]);
  }
  try {
    const Distribution parsed = parse_distribution(text, mesh);
    RC_ASSERT(parse_distribution(to_string(parsed), mesh) == parsed);
  } catch (const InputError& error) {
    RC_ASSERT(std::string(error.what()).find('^') != std::string::npos);
  }
}

/// A window of a dealt mode, and what one rank holds of it by the definition.
struct Dealt {
  ModeMap map;
  int rank;
  std::vector<Index> held;
};

Dealt any_dealt(Index extent) {
  const int ranks = shrinking(1, 7);
  const int before = shrinking(0, 1) * shrinking(0, 20);
  const ModeDistribution mode = any_dealing(shrinking, ranks, before + extent + 3, Forms::all);
  const int rank = shrinking(0, ranks - 1);
  std::vector<Index> held;
  for (const Index h : indices_held(mode, rank, ranks, before + extent + 3)) {
    if (h >= before && h < before + extent) held.push_back(h - before);
  }
  return {ModeMap(mode, ranks, before + extent + 3).window({before, before + extent}), rank, held};
}

RC_GTEST_PROP(ModeMaps, AgreeWithTheDefinition, ()) {
  const Dealt dealt = any_dealt(shrinking(0, 200));
  RC_ASSERT(dealt.map.count(dealt.rank) == count_of(dealt.held));
  for (int local = 0; local < count_of(dealt.held); ++local) {
    RC_ASSERT(dealt.map.global_index(dealt.rank, local) == dealt.held[local]);
    RC_ASSERT(dealt.map.count_below(dealt.rank, dealt.held[local]) == local);
    RC_ASSERT(dealt.map.owner(dealt.held[local]) == dealt.rank);
  }
  Index largest = 0;
  for (int rank = 0; rank < dealt.map.ranks(); ++rank)
    largest = std::max(largest, dealt.map.count(rank));
  RC_ASSERT(dealt.map.largest_count() == largest);
}

RC_GTEST_PROP(Overlaps, ListTheSharedIndicesInAnyRangeOfPositions, ()) {
  const Index extent = shrinking(0, 1500);
  const Dealt source = any_dealt(extent);
  const Dealt target = any_dealt(extent);
  std::vector<Index> shared;
  std::set_intersection(source.held.begin(), source.held.end(), target.held.begin(),
                        target.held.end(), std::back_inserter(shared));
  const Overlap overlap(source.map, source.rank, target.map, target.rank);
  RC_ASSERT(overlap.size() == count_of(shared));

  const int begin = shrinking(0, count_of(shared));
  const int end = shrinking(begin, count_of(shared));
  std::vector<int> visits(shared.size());
  overlap.for_each_segment({begin, end}, [&](const Segment& segment) {
    const auto& [x, y, z] = segment.repeats;
    for_each_element(whole({x.count, y.count, z.count}), [&](const Shape& at, const Shape&) {
      Spot spot = segment.first;
      for (int level = 0; level < 3; ++level)
        spot = spot.plus(segment.repeats[level].step, at[level]);
      RC_ASSERT(source.held.at(spot.source) == shared.at(spot.position));
      RC_ASSERT(target.held.at(spot.target) == shared.at(spot.position));
      ++visits[spot.position];
    });
  });
  for (int position = 0; position < count_of(visits); ++position) {
    RC_ASSERT(visits[position] == (begin <= position && position < end ? 1 : 0));
  }
}

}  // namespace
}  // namespace redist::testing
