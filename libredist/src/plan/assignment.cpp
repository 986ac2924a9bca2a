#include "plan/assignment.hpp"

#include <limits>
#include <utility>

#include "support/index.hpp"

namespace redist::detail {

// Prices keep row_price + column_price >= weight, with equality on the assignment. Each new row is
// joined by the path of least slack to a free column, found as in Dijkstra's method.
std::vector<int> heaviest_assignment(const std::vector<std::vector<double>>& weights) {
  const int rows = count_of(weights);
  const int columns = rows == 0 ? 0 : count_of(weights[0]);
  std::vector<double> row_price(rows);
  std::vector<double> column_price(columns);
  std::vector<int> column_of(rows, -1);
  std::vector<int> row_of(columns, -1);
  for (int fresh = 0; fresh < rows; ++fresh) {
    std::vector<double> distance(columns, std::numeric_limits<double>::infinity());
    std::vector<int> reached_from(columns);
    std::vector<char> settled(columns);
    int column = -1;
    double reach = 0;
    for (int row = fresh; row >= 0; row = row_of[column]) {
      // Of equally near columns a free one ends the search, which matters where many tie.
      const auto key = [&](int which) { return std::pair(distance[which], row_of[which] >= 0); };
      column = -1;
      for (int next = 0; next < columns; ++next) {
        if (settled[next] != 0) continue;
        const double through = reach + row_price[row] + column_price[next] - weights[row][next];
        if (through < distance[next]) {
          distance[next] = through;
          reached_from[next] = row;
        }
        if (column < 0 || key(next) < key(column)) column = next;
      }
      settled[column] = 1;
      reach = distance[column];
    }
    row_price[fresh] -= reach;
    for (int other = 0; other < columns; ++other) {
      if (settled[other] == 0 || other == column) continue;
      column_price[other] += reach - distance[other];
      row_price[row_of[other]] -= reach - distance[other];
    }
    while (column >= 0) {
      row_of[column] = reached_from[column];
      column = std::exchange(column_of[row_of[column]], column);
    }
  }
  return column_of;
}

}  // namespace redist::detail
