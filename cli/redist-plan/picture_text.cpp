#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "picture.hpp"

namespace redist::cli {
namespace {

using detail::count_of;

/// Terminal colours that can be read on dark and on light grounds.
constexpr std::array kColours = {33, 166, 34, 160, 134, 37, 170, 136, 63, 203, 71, 130};

std::string cells_line(const ProcessBox& box, int row, int label_width, int width, bool coloured) {
  if (row >= count_of(box.rows))
    return fmt::format("{:<{}}", row == count_of(box.rows) && box.more_rows ? " :" : "", width);
  std::string line;
  for (const Cell& cell : box.rows[row]) {
    const std::string label = fmt::format("{:<{}}", cell.label, label_width);
    line += coloured ? fmt::format(" \x1b[38;5;{}m{}\x1b[0m",
                                   kColours[cell.origin % kColours.size()], label)
                     : " " + label;
    width -= label_width + 1;
  }
  return line + fmt::format("{:<{}}", box.more_columns ? " .." : "", width);
}

std::string scene_text(const Scene& scene, int label_width, bool coloured) {
  int width = 0;
  for (const std::vector<ProcessBox>& boxes : scene.boxes) {
    for (const ProcessBox& box : boxes) {
      const int cells = box.rows.empty() ? 0 : count_of(box.rows[0]);
      width = std::max(
          {width, count_of(box.place) + 2, cells * (label_width + 1) + (box.more_columns ? 4 : 1)});
    }
  }
  std::string text = fmt::format("\n{}: {}\n", scene.title, scene.distribution);
  for (const std::vector<ProcessBox>& boxes : scene.boxes) {
    int lines = 1;
    for (const ProcessBox& box : boxes) {
      text += fmt::format("+-{:-<{}}", box.place, width - 1);
      lines = std::max(lines, count_of(box.rows) + (box.more_rows ? 1 : 0));
    }
    text += "+\n";
    for (int line = 0; line < lines; ++line) {
      for (const ProcessBox& box : boxes)
        text += "|" + cells_line(box, line, label_width, width, coloured);
      text += "|\n";
    }
  }
  for (std::size_t box = 0; box < scene.boxes[0].size(); ++box)
    text += fmt::format("+{:-<{}}", "", width);
  return text + "+\n";
}

}  // namespace

std::string as_text(const Picture& picture, bool coloured) {
  std::string text;
  for (const std::string& note : picture.notes) text += note + "\n";
  if (coloured) text += "An element keeps the colour of its source tile.\n";
  for (const Scene& scene : picture.scenes)
    text += scene_text(scene, picture.label_width, coloured);
  return text;
}

}  // namespace redist::cli
