#include "verifier/report.hpp"

#include <algorithm>

namespace redist::verifier {

int RunReport::count(Verdict verdict) const {
  return static_cast<int>(std::count_if(files.begin(), files.end(), [&](const FileReport& file) {
    return file.report && file.report->verdict == verdict;
  }));
}

int RunReport::invalid() const {
  return static_cast<int>(std::count_if(files.begin(), files.end(),
                                        [](const FileReport& file) { return !file.report; }));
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
