#include "verifier/report.hpp"

#include <algorithm>

namespace redist::verifier {

int RunReport::count(Verdict verdict) const {
  const auto rules = std::ranges::count_if(files, [&](const FileReport& file) {
    return file.report && file.report->verdict == verdict;
  });
  return static_cast<int>(rules + std::ranges::count_if(plans, [&](const PlanReport& plan) {
                            return plan.error.empty() && plan.verdict == verdict;
                          }));
}

int RunReport::invalid() const {
  return static_cast<int>(files.size() + plans.size()) - count(Verdict::proved) -
         count(Verdict::refuted) - count(Verdict::undecided);
}

const char* name_of(Verdict verdict) {
  return std::array{"proved", "refuted", "undecided"}[static_cast<int>(verdict)];
}

const char* name_of(Answer answer) {
  return std::array{"proved", "not proved", "vacuous", "timed out"}[static_cast<int>(answer)];
}

bool all_proved(const std::vector<Outcome>& outcomes) {
  return std::all_of(outcomes.begin(), outcomes.end(),
                     [](const Outcome& outcome) { return outcome.answer == Answer::proved; });
}

}  // namespace redist::verifier
