#include "picture.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "exec/schedule.hpp"
#include "layout/rank_order.hpp"
#include "plan/speller.hpp"

namespace redist::cli {
namespace {

using namespace detail;  // NOLINT(google-build-using-namespace): this file draws those parts.

constexpr int kMostProcessRows = 4;
constexpr int kMostProcessColumns = 8;
constexpr int kMostElementRows = 4;
constexpr int kMostElementColumns = 8;
/// In characters: a line, and what a box needs besides its labels.
constexpr int kLineWidth = 100;
constexpr int kBoxMargin = 5;
constexpr int kLargestDrawnGroup = 1 << 14;

/// Without a shape: one in which every process of every step holds something, and shows the period.
Shape shape_to_draw(const Plan& plan, const Problem& problem) {
  Shape shape = problem.source().shape();
  const Mesh mesh = plan.steps_mesh.value_or(problem.mesh());
  for (int mode = 0; problem.nominal() && mode < problem.order(); ++mode) {
    const auto is_cyclic = [&](const Partition& side) {
      return side.distribution().modes[mode].dealing == Dealing::cyclic;
    };
    if (!is_cyclic(problem.source()) || !is_cyclic(problem.target()) || shape[mode] > kMaxProcesses)
      continue;
    for (const Step& step : plan.steps) {
      if (plan.method != Method::direct)
        shape[mode] = std::lcm(shape[mode], mesh.size(step.to.distribution.modes[mode].over));
    }
    while (shape[mode] < kMostElementRows) shape[mode] *= 2;
  }
  return shape;
}

class Painter {
 public:
  Painter(const Plan& plan, const Problem& problem)
      : plan_(plan),
        problem_(problem),
        shape_(shape_to_draw(plan, problem)),
        source_(problem.mesh(), problem.source().distribution(), shape_) {
    // Wide labels leave room for fewer processes and elements.
    int label = 0;
    for (const Index extent : shape_)
      label += count_of(std::to_string(std::max<Index>(extent - 1, 0))) + 1;
    label = std::max(label, 2);
    const Mesh& mesh = problem.mesh();
    process_columns_ = std::clamp(kLineWidth / (2 * label + kBoxMargin), 1, kMostProcessColumns);
    const int across = std::min(process_columns_, mesh.processes() / rows_of(mesh));
    element_columns_ =
        std::clamp((kLineWidth / across - kBoxMargin) / label, 1, kMostElementColumns);
  }

  Picture paint(bool with_sends) {
    const Speller speller(plan_, problem_);
    picture_.title = fmt::format("{} -> {} on mesh {}", speller.source(), speller.target(),
                                 spell(problem_.mesh()));
    const Mesh mesh = plan_.steps_mesh.value_or(problem_.mesh());
    const Seating& seating = problem_.seating();
    Waypoint from = plan_.steps.empty() ? Waypoint{source_.distribution(), 0} : plan_.steps[0].from;
    Partition before = partition(mesh, from);
    add_scene({"source", plan_.steps.empty() ? speller.source() : speller.before(plan_.steps[0])},
              from, before, problem_.mesh(), seating.source);
    for (const Step& step : plan_.steps) {
      const Mesh& shown = problem_.target().mesh();
      const Partition after = partition(plan_.steps_mesh.value_or(shown), step.to);
      add_scene({title_of(step, speller), speller.after(step)}, step.to, after, shown,
                seating.target);
      const auto over = problem_.shares_mesh() ? std::optional(step.over) : std::nullopt;
      if (with_sends) {
        add_sends({before, after, step.to.summed & ~from.summed, step.rule, step.collective, over,
                   seating, problem_.ranks()});
      }
      from = step.to;
      before = after;
    }
    add_notes();
    return picture_;
  }

 private:
  static int rows_of(const Mesh& mesh) { return mesh.order() > 1 ? mesh.size(0) : 1; }

  Partition partition(const Mesh& mesh, const Waypoint& point) const {
    return partition_at(point, mesh, shape_);
  }

  std::string title_of(const Step& step, const Speller& speller) const {
    std::string text = fmt::format("step {}: {}", picture_.scenes.size(), name_of(step.collective));
    if (step.group == 1) return text;
    if (problem_.shares_mesh()) text += " over " + speller.over(step);
    return text + fmt::format(" in groups of {}", step.group);
  }

  /// Boxes stand as in the mesh that was asked for, whatever the steps are written on.
  void add_scene(Scene scene, const Waypoint& point, const Partition& tiles, const Mesh& mesh,
                 const std::vector<int>& seats) {
    const std::vector<int> ranks = seated_ranks(seats, mesh);
    const int rows = rows_of(mesh);
    const int columns = mesh.processes() / rows;
    cuts_mesh_ |= rows > kMostProcessRows || columns > process_columns_;
    for (int row = 0; row < std::min(rows, kMostProcessRows); ++row) {
      scene.boxes.emplace_back();
      for (int column = 0; column < std::min(columns, process_columns_); ++column) {
        const int seat = row + rows * column;
        const Coordinates place = mesh.coordinates(seat);
        ProcessBox box{ranks[seat],
                       to_string(ModeList(place.begin(), place.begin() + mesh.order()))};
        if (const auto process = holder_at(tiles, seat)) fill(box, tiles, *process, point.summed);
        scene.boxes.back().push_back(std::move(box));
      }
    }
    picture_.scenes.push_back(std::move(scene));
  }

  void fill(ProcessBox& box, const Partition& tiles, const Coordinates& process,
            TensorModes summed) {
    const Shape extents = tiles.local_shape(process);
    std::vector<int> across;
    for (int mode = 0; mode < tiles.order(); ++mode) {
      if (!contains(summed, mode)) across.push_back(mode);
    }
    // A vector is drawn as one row.
    const int down = across.size() > 1 ? across[0] : -1;
    const Index rows = down < 0 ? 1 : extents[down];
    Index columns = 1;
    for (const int mode : across)
      columns = saturating_product(columns, mode == down ? 1 : extents[mode]);
    if (rows == 0 || columns == 0) return;
    box.more_rows = rows > kMostElementRows;
    box.more_columns = columns > element_columns_;
    cuts_tiles_ |= box.more_rows || box.more_columns;
    for (Index row = 0; row < std::min<Index>(rows, kMostElementRows); ++row) {
      box.rows.emplace_back();
      for (Index column = 0; column < std::min<Index>(columns, element_columns_); ++column) {
        Shape index;
        Index rest = column;
        for (const int mode : across) {
          const Index local =
              mode == down ? row : std::exchange(rest, rest / extents[mode]) % extents[mode];
          index.push_back(tiles.map(mode).global_index(tiles.rank(mode, process), local));
        }
        box.rows.back().push_back(cell(across, index));
      }
    }
    picture_.rows = std::max(picture_.rows, count_of(box.rows));
    picture_.columns = std::max(picture_.columns, count_of(box.rows[0]));
  }

  Cell cell(const std::vector<int>& modes, const Shape& index) {
    const Distribution& dealt = source_.distribution();
    Coordinates holder{};
    for (int next = 0; next < count_of(modes); ++next) {
      holder = source_.mesh().with_rank(dealt.modes[modes[next]].over,
                                        source_.map(modes[next]).owner(index[next]), holder);
    }
    Cell result{index.empty() ? "a" : fmt::format("{}", fmt::join(index, ",")),
                source_.mesh().rank_within(list_of(dealt.distributed()), holder)};
    picture_.label_width = std::max(picture_.label_width, count_of(result.label));
    return result;
  }

  /// From the schedules that the executor would run.
  void add_sends(const Leg& leg) {
    Scene& after = picture_.scenes.back();
    const ModeList others =
        list_of(leg.source.mesh().proper_modes() & ~set_of(leg.over.value_or(ModeList{})));
    std::map<int, int> groups;
    for (std::vector<ProcessBox>& row : after.boxes) {
      for (ProcessBox& box : row) {
        const Mesh& mesh = leg.source.mesh();
        const int group =
            leg.over ? mesh.rank_within(
                           others, mesh.coordinates(seat_of(leg.seating.source, mesh, box.rank)))
                     : 0;
        box.group = groups.try_emplace(group, count_of(groups)).first->second;
      }
    }
    after.sends_left_out = Group(leg, after.boxes[0][0].rank).size() > kLargestDrawnGroup;
    if (after.sends_left_out) return;
    for (std::vector<ProcessBox>& row : picture_.scenes.end()[-2].boxes) {
      for (ProcessBox& box : row) {
        const Schedule schedule(leg, box.rank);
        const std::vector<int> ranks = schedule.group().ranks();
        for (const Link& link : schedule.sends()) box.sends_to.push_back(ranks[link.member]);
      }
    }
  }

  void add_notes() {
    std::vector<std::string>& notes = picture_.notes;
    notes.push_back(
        fmt::format("Each box is a process, with the indices of the elements that it holds{}.",
                    shape_.empty() ? "" : " at shape " + to_string(shape_)));
    if (!std::is_sorted(problem_.origins().begin(), problem_.origins().end()))
      notes.emplace_back("Indices keep the source's order of modes.");
    if (Speller(plan_, problem_).has_terms())
      notes.emplace_back(
          "After the tensor's own indices, one for each partial mesh mode numbers its terms.");
    if (plan_.steps_mesh)
      notes.push_back("Distributions and groups are written on mesh " +
                      Speller(plan_, problem_).steps_mesh() + ".");
    if (cuts_mesh_) notes.emplace_back("Only a corner of the mesh is drawn.");
    if (cuts_tiles_) notes.emplace_back("Only a corner of a tile is drawn where dots follow.");
  }

  const Plan& plan_;
  const Problem& problem_;
  Shape shape_;
  Partition source_;
  int process_columns_;
  int element_columns_;
  bool cuts_mesh_ = false;
  bool cuts_tiles_ = false;
  Picture picture_;
};

}  // namespace

Picture picture_of(const Plan& plan, const Problem& problem, bool with_sends) {
  return Painter(plan, problem).paint(with_sends);
}

}  // namespace redist::cli
