#include "results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "plan/report.hpp"

namespace redist::bench {

using detail::format_seconds;

std::string as_table(const std::vector<Result>& results) {
  std::vector<std::vector<std::string>> rows{
      {"case", "contender", "time", "best", "median", "planning", "workspace"}};
  for (const auto& [job, timings] : results) {
    for (const Timing& timing : timings) {
      const Contender& who = timing.contender;
      rows.push_back(
          {&timing == timings.data() ? job.name : "", who.name, format_seconds(timing.best),
           fmt::format("{:.2f} x", timing.best_ratio), fmt::format("{:.2f} x", timing.median_ratio),
           who.planning_seconds ? format_seconds(*who.planning_seconds) : "",
           who.workspace_bytes ? detail::format_bytes(static_cast<double>(*who.workspace_bytes))
                               : ""});
      if (!who.predicted_seconds) continue;
      rows[0].resize(8, "predicted / measured");
      rows.back().push_back(fmt::format("{:.2f}", *who.predicted_seconds / timing.median));
    }
  }
  return detail::format_table(rows);
}

std::string as_sweep_summary(std::vector<Result> results) {
  std::string text = fmt::format("{} random redistributions, as multiples of {}\n", results.size(),
                                 results[0].timings[0].contender.name);
  for (std::size_t contender = 1; contender < results[0].timings.size(); ++contender) {
    const auto ratio = [&](const Result& result) { return result.timings[contender].median_ratio; };
    std::sort(results.begin(), results.end(),
              [&](const Result& a, const Result& b) { return ratio(a) > ratio(b); });
    std::vector<double> ratios(results.size());
    std::transform(results.begin(), results.end(), ratios.begin(), ratio);
    std::vector<std::vector<std::string>> worst;
    for (std::size_t index = 0; index < std::min<std::size_t>(results.size(), 5); ++index) {
      worst.push_back({fmt::format("  {:.2f} x", ratios[index]), results[index].job.name,
                       results[index].job.text()});
    }
    text += fmt::format(
        "\n{}: best {:.2f}, median {:.2f}, nine in ten within {:.2f}, worst {:.2f}\nthe "
        "slowest\n{}",
        results[0].timings[contender].contender.name, ratios.back(), median_of(ratios),
        ratios[ratios.size() / 10], ratios.front(), detail::format_table(worst));
  }
  return text;
}

std::string as_table(const std::vector<ContractionResult>& results) {
  std::vector<std::vector<std::string>> rows{
      {"case", "contender", "time", "best share", "median share", "peak memory", "/ operands"}};
  for (const ContractionResult& result : results) {
    rows.push_back({result.name, result.contender, format_seconds(result.best_seconds),
                    fmt::format("{:.0f}%", 100 * result.best_share),
                    fmt::format("{:.0f}%", 100 * result.median_share),
                    result.memory ? detail::format_bytes(result.memory->bytes) : "",
                    result.memory && result.memory->over_operands > 0
                        ? fmt::format("{:.2f}", result.memory->over_operands)
                        : ""});
  }
  return detail::format_table(rows);
}

std::string as_json(const std::vector<Result>& results,
                    const std::vector<ContractionResult>& contractions) {
  nlohmann::ordered_json cases = nlohmann::ordered_json::array();
  for (const auto& [job, timings] : results) {
    nlohmann::ordered_json entry{{"name", job.name}, {"request", job.text()}};
    for (const Timing& timing : timings) {
      const Contender& who = timing.contender;
      auto& row = entry["contenders"].emplace_back();
      row = {{"name", who.name},
             {"best_seconds", timing.best},
             {"median_seconds", timing.median},
             {"best_ratio", timing.best_ratio},
             {"median_ratio", timing.median_ratio}};
      if (who.planning_seconds) row["planning_seconds"] = *who.planning_seconds;
      if (who.workspace_bytes) row["workspace_bytes"] = *who.workspace_bytes;
      if (who.predicted_seconds) row["predicted_seconds"] = *who.predicted_seconds;
    }
    cases.push_back(entry);
  }
  nlohmann::ordered_json products = nlohmann::ordered_json::array();
  for (const ContractionResult& result : contractions) {
    products.push_back({{"name", result.name},
                        {"contender", result.contender},
                        {"best_seconds", result.best_seconds},
                        {"best_share", result.best_share},
                        {"median_share", result.median_share}});
    if (!result.memory) continue;
    products.back()["memory_ratio"] = result.memory->over_operands;
    products.back()["peak_bytes"] = result.memory->bytes;
  }
  return nlohmann::ordered_json{{"cases", cases}, {"contractions", products}}.dump(2) + "\n";
}

std::string as_svg(const std::vector<Result>& results) {
  constexpr int kLeft = 270;
  constexpr int kWidth = 760;
  constexpr double kPixelsADoubling = 70;
  const auto x_of = [](double ratio) {
    return kLeft + kPixelsADoubling * std::clamp(std::log2(ratio) + 1, 0.0, 6.2);
  };
  std::string bars;
  int y = 44;
  for (const auto& [job, timings] : results) {
    bars += fmt::format("<text x='8' y='{}' font-weight='bold'>{}</text>\n", y + 9, job.name);
    for (std::size_t index = 1; index < timings.size(); ++index, y += 13) {
      const std::string& name = timings[index].contender.name;
      const double ratio = timings[index].median_ratio;
      const char* ours = index == 1 ? "#1f6fb4" : "#86b6dd";
      bars += fmt::format(
          "<text x='{}' y='{}' text-anchor='end'>{}</text><rect x='{}' y='{}' width='{:.0f}' "
          "height='10' fill='{}'/><text x='{:.0f}' y='{}'>{:.2f}</text>\n",
          kLeft - 6, y + 9, name, kLeft, y, x_of(ratio) - kLeft,
          name.find("redist") != std::string::npos ? ours : "#aaaaaa", x_of(ratio) + 4, y + 9,
          ratio);
    }
    y += 8;
  }
  std::string axis;
  for (int ratio = 1; ratio <= 32; ratio *= 2) {
    axis += fmt::format(
        "<path d='M{0:.0f} 38V{1}' stroke='{2}'/><text x='{0:.0f}' y='34' "
        "text-anchor='middle'>{3}</text>\n",
        x_of(ratio), y, ratio == 1 ? "#444444" : "#dddddd", ratio);
  }
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='{0}' height='{1}' font-family='sans-serif' "
      "font-size='11'>\n"
      "<rect width='{0}' height='{1}' fill='white'/>\n"
      "<text x='{2}' y='16' font-weight='bold'>Time as a multiple of memcpy (small cases: of "
      "MPI_Alltoall); "
      "shorter is better</text>\n{3}{4}</svg>\n",
      kWidth, y + 4, kLeft, axis, bars);
}

}  // namespace redist::bench
