// A picture's texts are the planner's own spellings, never a user's words, and only "->" has a
// character that XML minds.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "picture.hpp"

namespace redist::cli {
namespace {

using detail::count_of;

constexpr std::array kFills = {"#a6cee3", "#fdbf6f", "#b2df8a", "#fb9a99", "#cab2d6", "#8dd3c7",
                               "#fccde5", "#ffed6f", "#bebada", "#e5c494", "#ccebc5", "#d9d9d9"};
constexpr std::array kStrokes = {"#1f77b4", "#e6701a", "#2ca02c", "#d62728",
                                 "#8456b8", "#8c564b", "#d6509f", "#12939a"};

// In pixels.
constexpr int kMargin = 16;
constexpr int kLine = 18;
constexpr int kPadding = 5;
constexpr int kGap = 6;
constexpr int kCharacter = 7;
constexpr int kRadius = 10;
constexpr int kArrowLength = 130;

/// Each scene is a row: the boxes, and to their right the messages that led to them.
class Canvas {
 public:
  explicit Canvas(const Picture& picture) : cell_width_(picture.label_width * kCharacter + 8) {
    box_width_ = picture.columns * cell_width_ + 2 * kPadding;
    int across = 1;
    for (const Scene& scene : picture.scenes) {
      across = std::max(across, count_of(scene.boxes[0]));
      for (const std::vector<ProcessBox>& row : scene.boxes) {
        for (const ProcessBox& box : row) {
          box_width_ =
              std::max({box_width_, count_of(heading(box)) * kCharacter + 2 * kPadding,
                        box.more_columns ? picture.columns * cell_width_ + 2 * kPadding + 14 : 0});
        }
      }
    }
    messages_x_ = kMargin + across * (box_width_ + kGap) + 70;

    write_line(picture.title, true);
    for (const std::string& note : picture.notes) write_line(note, false);
    write_line("An element keeps the colour of its source tile. Ranks of one colour form a group.",
               false);
    for (std::size_t next = 0; next < picture.scenes.size(); ++next) {
      const Scene& scene = picture.scenes[next];
      y_ += kLine;
      write_line(scene.title + ": " + scene.distribution, true);
      y_ += kGap;
      const int below = next == 0 ? y_ : draw_messages(picture.scenes[next - 1], scene);
      for (const std::vector<ProcessBox>& row : scene.boxes) draw_row(row);
      y_ = std::max(y_, below);
    }
  }

  std::string document() const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
        R"(font-family="monospace" font-size="11">)"
        "\n<rect width=\"{0}\" height=\"{1}\" fill=\"white\"/>\n{2}</svg>\n",
        right_ + kMargin, y_ + kMargin, body_);
  }

 private:
  static std::string heading(const ProcessBox& box) {
    return fmt::format("{} rank {}", box.place, box.rank);
  }

  void text(int x, int y, const std::string& words, std::string_view attributes = "") {
    body_ += fmt::format("<text x=\"{}\" y=\"{}\"{}>{}</text>\n", x, y, attributes, words);
  }

  void write_line(std::string words, bool strong) {
    right_ = std::max(right_, kMargin + count_of(words) * (strong ? 8 : kCharacter));
    if (const auto arrow = words.find("->"); arrow != std::string::npos)
      words.replace(arrow, 2, "&#8594;");
    text(kMargin, y_ + 13, words,
         strong ? R"( font-size="13" font-weight="bold")" : R"( fill="#555")");
    y_ += kLine;
  }

  void draw_row(const std::vector<ProcessBox>& boxes) {
    int lines = 0;
    for (const ProcessBox& box : boxes)
      lines = std::max(lines, count_of(box.rows) + (box.more_rows ? 1 : 0));
    const int height = (lines + 1) * kLine + kPadding;
    int x = kMargin;
    for (const ProcessBox& box : boxes) {
      body_ += fmt::format(
          "<g class=\"process\">\n<rect x=\"{}\" y=\"{}\" width=\"{}\" height=\"{}\" rx=\"4\" "
          "fill=\"none\" stroke=\"#888\"/>\n",
          x, y_, box_width_, height);
      text(x + kPadding, y_ + 13, heading(box), R"( fill="#555")");
      draw_cells(box, x + kPadding, y_ + kLine);
      body_ += "</g>\n";
      x += box_width_ + kGap;
    }
    right_ = std::max(right_, x);
    y_ += height + kGap;
  }

  void draw_cells(const ProcessBox& box, int left, int y) {
    for (const std::vector<Cell>& row : box.rows) {
      int x = left;
      for (const Cell& cell : row) {
        body_ += fmt::format(R"(<rect x="{}" y="{}" width="{}" height="{}" fill="{}"/>)", x, y,
                             cell_width_ - 1, kLine - 1, kFills[cell.origin % kFills.size()]);
        text(x + cell_width_ / 2, y + 13, cell.label, R"( text-anchor="middle")");
        x += cell_width_;
      }
      if (box.more_columns) text(x + 3, y + 12, "&#8230;");
      y += kLine;
    }
    if (box.more_rows) text(left + cell_width_ / 2, y + 13, "&#8942;", R"( text-anchor="middle")");
  }

  /// Senders above and receivers below, group by group. Returns the lowest y.
  int draw_messages(const Scene& before, const Scene& after) {
    if (after.sends_left_out) {
      const std::string words = "The groups are too large to draw their messages.";
      text(messages_x_, y_ + 13, words, R"( fill="#555")");
      right_ = std::max(right_, messages_x_ + count_of(words) * kCharacter);
      return y_;
    }
    // On two meshes, a rank may be drawn at one end only. All ranks are one group then.
    std::map<int, int> group_of;
    for (const Scene* scene : {&after, &before}) {
      for (const std::vector<ProcessBox>& row : scene->boxes) {
        for (const ProcessBox& box : row)
          group_of.try_emplace(box.rank, scene == &after ? box.group : 0);
      }
    }
    std::map<int, std::vector<int>> members;
    for (const auto& [rank, group] : group_of) members[group].push_back(rank);
    const int radius = std::max(kRadius, count_of(std::to_string(group_of.rbegin()->first)) * 4);
    const int top = y_ + radius;
    const int bottom = top + kArrowLength;
    std::map<int, int> x_of;
    int x = messages_x_;
    for (const auto& [group, ranks] : members) {
      for (const int rank : ranks) x_of[rank] = std::exchange(x, x + 2 * radius + 8) + radius;
      x += radius;
    }
    right_ = std::max(right_, x);
    const auto stroke = [&](int rank) { return kStrokes[group_of[rank] % kStrokes.size()]; };
    for (const std::vector<ProcessBox>& row : before.boxes) {
      for (const ProcessBox& box : row) {
        for (const int rank : box.sends_to) {
          if (!x_of.contains(rank)) continue;
          body_ += fmt::format(
              "<line x1=\"{}\" y1=\"{}\" x2=\"{}\" y2=\"{}\" stroke=\"{}\"><title>{} to "
              "{}</title></line>\n",
              x_of[box.rank], top + radius, x_of[rank], bottom - radius, stroke(rank), box.rank,
              rank);
        }
      }
    }
    for (const int y : {top, bottom}) {
      text(messages_x_ - 8, y + 4, y == top ? "from" : "to", R"( fill="#555" text-anchor="end")");
      for (const auto& [rank, centre] : x_of) {
        body_ += fmt::format(R"(<circle cx="{}" cy="{}" r="{}" fill="{}"/>)", centre, y, radius,
                             stroke(rank));
        text(centre, y + 4, std::to_string(rank), R"( fill="white" text-anchor="middle")");
      }
    }
    return bottom + radius;
  }

  int cell_width_;
  int box_width_;
  int messages_x_;
  int y_ = kMargin;
  int right_ = 0;
  std::string body_;
};

}  // namespace

std::string as_svg(const Picture& picture) { return Canvas(picture).document(); }

}  // namespace redist::cli
