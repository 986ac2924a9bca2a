// Who holds which elements after each step, in the manner of the dissertation's Figures 2.4
// and 4.1.
#pragma once

#include <string>
#include <vector>

#include "plan/plan.hpp"

namespace redist::cli {

struct Cell {
  /// The element's index, as "0,4".
  std::string label;
  /// The number of the source tile that it came from.
  int origin;
};

struct ProcessBox {
  int rank;
  /// "(0,1)"
  std::string place;
  /// Its first elements. Rows run along the first tensor mode, and columns along the others.
  std::vector<std::vector<Cell>> rows{};
  bool more_rows = false;
  bool more_columns = false;
  /// In the step that led here: the drawn groups are numbered from 0.
  int group = 0;
  /// In the step that follows: the ranks that it sends to.
  std::vector<int> sends_to{};
};

struct Scene {
  /// Of the step that led here, or "source".
  std::string title;
  std::string distribution;
  /// Rows run along mesh mode 0, and columns along the others.
  std::vector<std::vector<ProcessBox>> boxes{};
  /// The step's groups are too large to work out who sends to whom.
  bool sends_left_out = false;
};

struct Picture {
  std::string title;
  /// What is drawn, and what is left out.
  std::vector<std::string> notes;
  std::vector<Scene> scenes;
  /// The most rows and columns of any box, and the longest label.
  int rows = 1;
  int columns = 1;
  int label_width = 1;
};

/// Drawn on a small shape if the problem has none.
Picture picture_of(const detail::Plan& plan, const detail::Problem& problem, bool with_sends);

std::string as_text(const Picture& picture, bool coloured);
std::string as_svg(const Picture& picture);

}  // namespace redist::cli
