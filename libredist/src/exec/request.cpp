#include "exec/request.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "plan/plan.hpp"
#include "redist/error.hpp"
#include "rules/rule_file.hpp"

namespace redist::detail {
namespace {

Shape offsets_or_zeros(const Shape& offsets, const Partition& whole, std::string_view side) {
  if (offsets.empty()) return Shape(whole.order());
  if (count_of(offsets) == whole.order()) return offsets;
  throw InputError(fmt::format("there are {} {} offsets, but the {} has {} modes", offsets.size(),
                               side, side, whole.order()));
}

std::vector<Interval> checked_box(const Partition& whole, const Shape& offsets,
                                  const Shape& extents, std::string_view side) {
  if (count_of(extents) != whole.order()) {
    throw InputError(fmt::format("the part has {} modes, but the {} has {}", extents.size(), side,
                                 whole.order()));
  }
  std::vector<Interval> box;
  for (int mode = 0; mode < whole.order(); ++mode) {
    const ModeMap& map = whole.map(mode);
    if (offsets[mode] < 0 || offsets[mode] > map.extent() || extents[mode] < 0 ||
        extents[mode] > map.extent() - offsets[mode]) {
      throw InputError(
          fmt::format("{} indices from {} on do not fit mode {} of the {}, whose extent is {}",
                      extents[mode], offsets[mode], mode, side, map.extent()));
    }
    box.push_back({offsets[mode], offsets[mode] + extents[mode]});
  }
  return box;
}

Partition cut_out(const LayoutState& layout, const std::vector<Interval>& box, TilePart& part) {
  const Partition& whole = layout.partition;
  const auto process = layout.holder();
  part = {layout.local_shape(), Shape(whole.order()), whole.shape()};
  for (int mode = 0; mode < whole.order() && process; ++mode)
    part.first[mode] = whole.map(mode).count_below(whole.rank(mode, *process), box[mode].begin);
  return whole.window(box);
}

void check_sectors(const LayoutState& from, const LayoutState& to, const Options& options) {
  if (!from.sectors && !to.sectors) return;
  check_whole_move(options);
  if (from.sectors && to.sectors && from.all_folds() == to.all_folds() &&
      from.grid->mesh() == to.grid->mesh() &&
      to_string(from.sectors->charges()) == to_string(to.sectors->charges()))
    return;
  throw InputError(
      "a tensor in sectors moves only to one with the same sectors and symmetry, on a mesh of the "
      "same sizes\nTo change its sectors, or to or from a dense one, call pack or unpack.");
}

void check_packing(const Folds& from, const Folds& to, const Options& options) {
  if (from.empty() && to.empty()) return;
  check_whole_move(options);
  if (from == to) return;
  const auto spelled = [](const Folds& folds) {
    return folds.empty() ? "dense"
                         : fmt::format("packed as {} with shape {}", to_string(folds),
                                       to_string(full_shape(folds)));
  };
  throw InputError(differ_in_phase(from, to)
                       ? "a move between packed layouts of different phases cannot be placed"
                       : fmt::format("the source is {}, but the target is {}\nTo change the "
                                     "symmetry, call pack or unpack.",
                                     spelled(from), spelled(to)));
}

LayoutState with_term_modes(const LayoutState& layout) {
  const Mesh& mesh = layout.partition.mesh();
  Distribution distribution = layout.partition.distribution();
  Shape shape = layout.partition.shape();
  add_term_modes(distribution, layout.spelling.partial);
  add_term_modes(shape, mesh, layout.spelling.partial);
  return {layout.grid, {mesh, distribution, shape}};
}

void locate_boxes(const LayoutState& from, const LayoutState& to, const Options& options,
                  const Algebra& algebra, const Algebra& written, AgreedRequest& request) {
  check_shape(from.partition.shape(), algebra.size);
  check_shape(to.partition.shape(), written.size);
  const MovedBoxes boxes = moved_boxes(from.partition, to.partition, options);
  Partition source = cut_out(from, boxes.source, request.source);
  const Partition target = cut_out(to, boxes.target, request.target);
  request.problem = std::make_unique<Problem>(
      std::move(source), target, options, algebra.size,
      Seating{from.grid->seats(), target_seats(*from.grid, *to.grid),
              from.grid->nodes().cut(from.grid->communicator().size(), options.ranks_per_node)});
}

}  // namespace

const std::vector<Rule>& AgreedRequest::rules() const {
  return more_rules.empty() ? shipped_rules() : more_rules;
}

std::vector<int> target_seats(const GridState& source, const GridState& target) {
  int relation = MPI_UNEQUAL;
  check_mpi(MPI_Comm_compare(source.communicator().get(), target.communicator().get(), &relation),
            "MPI_Comm_compare");
  if (relation == MPI_UNEQUAL) {
    throw InputError(
        "the source and target grids are made on communicators of different processes\n"
        "Make both on one communicator, and list each grid's ranks.");
  }
  if (relation != MPI_SIMILAR) return target.seats();
  std::vector<int> ranks(source.communicator().size());
  std::iota(ranks.begin(), ranks.end(), 0);
  std::vector<int> seats(ranks.size());
  MPI_Group from = MPI_GROUP_NULL;
  MPI_Group to = MPI_GROUP_NULL;
  MPI_Comm_group(source.communicator().get(), &from);
  MPI_Comm_group(target.communicator().get(), &to);
  MPI_Group_translate_ranks(from, count_of(ranks), ranks.data(), to, seats.data());
  MPI_Group_free(&from);
  MPI_Group_free(&to);
  for (int& seat : seats) seat = target.seats().empty() ? seat : target.seats()[seat];
  return seats == ranks ? std::vector<int>{} : seats;
}

void check_move_options(const Options& options, const Algebra& algebra) {
  if (!options.sum.empty() && !algebra->add)
    throw InputError("only numbers can be summed, unless a monoid says how");
  if (options.conjugate && algebra.kind == 'c' && !algebra.is_ordinary())
    throw InputError(fmt::format("{} has no conjugates", to_string(algebra)));
  if (options.ranks_per_node < 0) throw InputError("the number of ranks a node is negative");
  if (options.threads < 0 || options.threads > 1024)
    throw InputError(fmt::format("{} threads is outside the range 0 to 1024", options.threads));
}

MovedBoxes moved_boxes(const Partition& from, const Partition& to, const Options& options) {
  const Shape source_offsets = offsets_or_zeros(options.source_offsets, from, "source");
  Shape extents = options.extents;
  for (int mode = 0; options.extents.empty() && mode < from.order(); ++mode)
    extents.push_back(from.map(mode).extent() -
                      std::clamp<Index>(source_offsets[mode], 0, kMaxExtent));
  // Unless a part is asked for, a larger target is a mistake.
  const bool fills_target = options.extents.empty() && options.target_offsets.empty();
  return {checked_box(from, source_offsets, extents, "source"),
          checked_box(to, offsets_or_zeros(options.target_offsets, to, "target"),
                      fills_target ? to.shape() : result_shape(extents, options), "target"),
          fills_target && options.source_offsets.empty()};
}

void check_whole_move(const Options& options) {
  if (!options.sum.empty() || !options.permute.empty() || !options.extents.empty() ||
      !options.source_offsets.empty() || !options.target_offsets.empty()) {
    throw InputError(
        "a move of a packed tensor cannot sum, permute or take a part, nor can one in sectors\nA "
        "statement can sum and permute it.");
  }
}

std::string to_string(const Options& options) {
  std::string text = fmt::format(
      "sum {}, permute {}, method {}, transport {}, memory limit {}, prices {} {} {} {} {}",
      to_string(options.sum), to_string(options.permute), name_of(options.method),
      static_cast<int>(options.transport),
      options.memory_limit ? std::to_string(*options.memory_limit) : "none",
      options.seconds_per_message, options.seconds_per_byte, options.seconds_per_copied_byte,
      options.seconds_per_network_message, options.seconds_per_network_byte);
  if (options.conjugate) text += ", conjugate";
  if (options.ranks_per_node != 0) text += fmt::format(", {} ranks a node", options.ranks_per_node);
  if (!options.extents.empty() || !options.source_offsets.empty() ||
      !options.target_offsets.empty()) {
    text += fmt::format(", extents {} from {} to {}", to_string(options.extents),
                        to_string(options.source_offsets), to_string(options.target_offsets));
  }
  return text;
}

std::string to_string(const LayoutState& layout) {
  const Partition& partition = layout.partition;
  const std::vector<int>& seats = layout.grid->seats();
  const Spelling& spelling = layout.spelling;
  const std::string terms = spelling.partial.empty()
                                ? ""
                                : fmt::format(" with a partial {} on {}", spelling.reduction,
                                              to_string(spelling.partial));
  const std::string stored =
      layout.sectors
          ? to_string(full_shape(layout.all_folds())) + to_string(layout.sectors->charges())
          : to_string(partition.shape()) + " " + to_string(partition.distribution()) + terms;
  return fmt::format(
      "{}{} on {}{}{}",
      to_string(layout.folds) +
          (layout.folds.empty() ? "" : " " + to_string(full_shape(layout.folds)) + " as "),
      stored, to_string(partition.mesh()), seats.empty() ? "" : " at places ",
      fmt::join(seats, ","));
}

AgreedRequest agree_on_request(const LayoutState& from, const LayoutState& to,
                               const Options& options, const Algebra& algebra,
                               const Algebra& written) {
  require_running_mpi();
  const Communicator& everyone = from.grid->communicator();
  AgreedRequest request;
  std::string text;
  everyone.fail_together([&] {
    check_move_options(options, algebra);
    check_sectors(from, to, options);
    check_packing(from.folds, to.folds, options);
    if (has_hollow_groups(from.folds)) require_kept_signs(algebra.element(), written.element());
    if (!options.rules.empty()) request.more_rules = shipped_rules_and(options.rules);
    text = spell_request(from, to, options, algebra, written);
    for (const Rule& rule : request.more_rules)
      text += rule.shipped ? "" : (rule.proved ? ", proved rule " : ", rule ") + to_toml(rule);
  });
  everyone.require_agreement("the redistribution", text);
  request.fingerprint = std::hash<std::string>{}(text);
  everyone.fail_together([&] { locate_request(from, to, options, algebra, written, request); });
  return request;
}

void locate_request(const LayoutState& from, const LayoutState& to, const Options& options,
                    const Algebra& algebra, const Algebra& written, AgreedRequest& request) {
  SpelledEnds ends{from.spelling, to.spelling};
  if (!ends.source.partial.empty() || !ends.target.partial.empty()) {
    const Options summing = with_terms_summed(options, from.partition.order(), ends,
                                              from.partition.mesh(), to.partition.mesh());
    check_move_options(summing, algebra);
    check_packing(from.folds, to.folds, summing);
    check_sectors(from, to, summing);
    locate_boxes(with_term_modes(from), with_term_modes(to), summing, algebra, written, request);
    // The caller's tiles have no such modes.
    request.source.whole_extents.resize(from.partition.order());
    request.target.whole_extents.resize(to.partition.order());
  } else {
    locate_boxes(from, to, options, algebra, written, request);
  }
  request.problem->spell_as(std::move(ends));
}

Algebra reducing_algebra(const Spelling& source, const Algebra& algebra) {
  return source.reduction == "sum" || source.reduction == "avg"
             ? algebra
             : named_monoid(source.reduction, algebra.element());
}

Scalar mean_factor(const SpelledEnds& ends, const Mesh& mesh, const Algebra& algebra) {
  if (ends.source.reduction != "avg" || reduced_modes(ends).empty()) return {};
  if (!algebra.is_inexact() || !algebra.is_ordinary())
    throw InputError(fmt::format("terms of {} cannot be averaged", to_string(algebra)));
  return converted(Scalar::of(1.0 / mesh.size(reduced_modes(ends))), element_of<double>(), algebra);
}

std::string spell_request(const LayoutState& from, const LayoutState& to, const Options& options,
                          const Algebra& algebra, const Algebra& written) {
  return fmt::format("{} -> {}, {} to {}, {}", to_string(from), to_string(to), to_string(algebra),
                     to_string(written), to_string(options));
}

}  // namespace redist::detail
