#include "verifier/plans/strays.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace redist::verifier {
namespace {

using detail::count_of;

/// Of the ranks that sit elsewhere at the two ends, so many are tried.
constexpr int kMostRanksTried = 256;

Term holder_term(Inquiry& inquiry, const ModeHolding& mode, const Term& index, Wide n) {
  const Term whole = index + inquiry.constant(mode.span.offset);
  if (mode.starts.empty()) {
    return (whole / inquiry.constant(mode.block.at(n)) + inquiry.constant(mode.alignment)) %
           inquiry.constant(mode.ranks);
  }
  Terms passed;
  for (Index rank = 1; rank + 1 < count_of(mode.starts); ++rank)
    passed.push_back(whole >= inquiry.constant(mode.starts[rank]));
  return inquiry.count(passed) % inquiry.constant(mode.ranks);
}

/// Whether the process at a seat holds the element, if it may move freely on the mesh modes `free`.
Term holds_term(Inquiry& inquiry, const Holding& holding, const Term& seat, const Terms& element,
                Wide n, const ModeList& free) {
  Terms facts{within(seat, inquiry.number(holding.seats()))};
  const auto require = [&](int mesh_mode, const Term& coordinate) {
    if (std::ranges::count(free, mesh_mode) > 0) return;
    int stride = 1;
    for (int faster = 0; faster < mesh_mode; ++faster) stride *= holding.mesh()[faster];
    facts.push_back(seat / stride % holding.mesh()[mesh_mode] == coordinate);
  };
  for (int mode = 0; mode < count_of(holding.root()); ++mode) {
    if (holding.root()[mode] >= 0) require(mode, inquiry.number(holding.root()[mode]));
  }
  for (int mode = 0; mode < count_of(element); ++mode) {
    if (!holding.modes()[mode]) continue;
    Term rest = holder_term(inquiry, *holding.modes()[mode], element[mode], n);
    for (const int mesh_mode : holding.modes()[mode]->list) {
      require(mesh_mode, rest % holding.mesh()[mesh_mode]);
      rest = rest / holding.mesh()[mesh_mode];
    }
  }
  return inquiry.all(facts);
}

}  // namespace

Fault fault_at(const Holding& holding, int seat, const Shape& element, const Shape& shape,
               std::string_view verb, std::string_view rest) {
  return {0,
          fmt::format("{} {} element ({}){}", holding.name_of(seat), verb, fmt::join(element, ","),
                      rest),
          holding.process_at(seat), element, shape};
}

std::optional<Fault> find_stray(Inquiry& inquiry, const Holding& before, const Holding& after,
                                const ModeList& over, std::string_view verb,
                                std::string_view rest) {
  const Term seat = inquiry.variable("seat");
  const Term seat_before = inquiry.variable("seat_before");
  Terms pairs;
  if (before.has_seats_of(after)) pairs.push_back(seat_before == seat);
  for (int there = 0; !before.has_seats_of(after) && there < after.seats(); ++there) {
    int here = there < before.seats() && before.rank_at(there) == after.rank_at(there) ? there : 0;
    while (here < before.seats() && before.rank_at(here) != after.rank_at(there)) ++here;
    if (here != there || here == before.seats())
      pairs.push_back(seat == there && seat_before == here);
    if (count_of(pairs) == kMostRanksTried) break;
  }

  bool grows = false;
  for (const Wide n : {1, 6}) {
    Terms element;
    Terms given{inquiry.any(pairs)};
    // -1 where the extent has no bearing on who holds what.
    std::vector<Wide> extents;
    for (int mode = 0; mode < count_of(before.modes()); ++mode) {
      element.push_back(inquiry.variable(fmt::format("index{}", mode)));
      const ModeHolding from = before.modes()[mode].value_or(ModeHolding{{{1}}});
      const bool is_blocked =
          from.block.growth != 0 || (after.modes()[mode] && after.modes()[mode]->block.growth != 0);
      grows |= is_blocked;
      extents.push_back(from.span.extent.growth == 0 || is_blocked ? from.span.extent.at(n) : -1);
      given.push_back(
          within(element.back(),
                 inquiry.constant(extents.back() < 0 ? detail::kMaxExtent : extents.back())));
    }
    given.push_back(holds_term(inquiry, after, seat, element, n, {}));
    Terms shown = element;
    shown.push_back(seat);
    const auto values = inquiry.refute(
        "held", "every element that a process is to have is held within its group",
        implies(inquiry.all(given), holds_term(inquiry, before, seat_before, element, n, over)),
        shown);
    if (!values && grows) continue;
    if (!values) break;
    Shape indices;
    Shape shape;
    for (const Wide extent : extents) {
      indices.push_back(static_cast<Index>((*values)[1 + indices.size()]));
      shape.push_back(extent < 0 ? indices.back() + 1 : static_cast<Index>(extent));
    }
    return fault_at(after, static_cast<int>(values->back()), indices, shape, verb, rest);
  }
  return std::nullopt;
}

}  // namespace redist::verifier
