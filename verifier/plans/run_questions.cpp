#include "verifier/plans/run_questions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

namespace redist::verifier {
namespace {

using detail::count_of;

/// The solver's time grows faster than a question does.
constexpr std::size_t kCasesAQuestion = 16;
constexpr int kRunsAQuestion = 32;

/// Whether each repeat steps past all target indices of those before it. A target index then
/// determines all its multiples.
bool nests(const Run& run) {
  Linear span{1};
  for (const Run::Repeat& repeat : run.repeats) {
    if (span.growth != 0 || repeat.target < span.fixed) return false;
    span = span + (repeat.count - Linear{1}) * repeat.target;
  }
  return true;
}

class RunQuestions {
 public:
  RunQuestions(Inquiry& inquiry, const RelativeOverlap& overlap)
      : inquiry_(inquiry), overlap_(overlap), index_(inquiry.variable("index")) {}

  /// All runs are asked about with a guess at the rounds that they lie in, which needs no division.
  /// Where that fails, the run is asked about without it.
  std::optional<Misfit> find_wrong(const Bounds& bounds) {
    constexpr const char* kClaim = "at both ends of a run is the same index, which both ranks hold";
    const Term chosen = inquiry_.variable("run");
    for (int first = 0; first < count_of(overlap_.runs); first += kRunsAQuestion) {
      Terms claims;
      for (int next = first; next < std::min(first + kRunsAQuestion, count_of(overlap_.runs));
           ++next)
        claims.push_back(
            implies(chosen == count_of(claims), is_right(overlap_.runs[next], bounds, true)));
      while (const auto failed = inquiry_.refute("same", kClaim, inquiry_.all(claims), {chosen})) {
        inquiry_.withdraw();
        const auto place = static_cast<int>((*failed)[1]);
        const Run& run = overlap_.runs.at(first + place);
        if (const auto values =
                inquiry_.refute("same", kClaim, is_right(run, bounds, false), {wanted_by(run)}))
          return Misfit{Misfit::Kind::wrong, (*values)[1], (*values)[0]};
        claims[place] = inquiry_.all({});
      }
    }
    return std::nullopt;
  }

  /// For a run whose repeats do not nest.
  Misfit find_collision(const Run& run) {
    Terms same;
    for (int repeat = 0; repeat < count_of(run.repeats); ++repeat)
      same.push_back(multiple("i", repeat) == multiple("other", repeat));
    const auto target = [&](const char* letter) {
      return sum_over(run, letter, run.target, [](const Run::Repeat& step) { return step.target; });
    };
    const auto values = inquiry_.refute(
        "apart", "a run has no target index twice",
        implies(is_in(run, "i") && is_in(run, "other") && target("i") == target("other"),
                inquiry_.all(same)),
        {wanted_by(run)});
    if (!values) throw Undecided{"the repeats of a run do not go from the inside out"};
    return {Misfit::Kind::repeated, (*values)[1], (*values)[0]};
  }

  /// After find_wrong, so that each run is known to lie where its local indices say.
  std::optional<Misfit> find_miscounted(const Bounds& bounds) {
    const SharedIndex shared(inquiry_, overlap_.source, overlap_.target, index_, bounds,
                             4 * count_of(overlap_.runs) + 8);
    const std::optional<Interval>& cases = shared.cases();
    std::map<std::optional<Wide>, std::vector<const Run*>> by_case;
    for (const Run& run : overlap_.runs)
      by_case[cases ? shared.case_of(run) : std::nullopt].push_back(&run);
    const auto arrivals_at = [&](std::optional<Wide> j) {
      Terms reached;
      for (const std::optional<Wide>& key : std::set<std::optional<Wide>>{{}, j}) {
        for (const Run* run : by_case[key]) reached.push_back(shared.is_in(*run, j));
      }
      return inquiry_.count(reached);
    };
    const Term given = is_within(index_, bounds) && shared.exists();
    const Term arrivals = inquiry_.variable("arrivals");
    const auto ask = [&](const Term& claim) -> std::optional<Misfit> {
      const auto values =
          inquiry_.refute("once", "each index that both ranks hold is in just one run",
                          implies(given, claim), {index_, arrivals});
      if (!values) return std::nullopt;
      return Misfit{(*values)[2] == 0 ? Misfit::Kind::missing : Misfit::Kind::repeated,
                    (*values)[1], (*values)[0]};
    };
    if (!cases) return ask(implies(arrivals == arrivals_at({}), arrivals == 1));

    Terms claims{shared.is_in_some_case()};
    for (Wide j = cases->least; j <= cases->most; ++j) {
      claims.push_back(implies(shared.is_case(j) && arrivals == arrivals_at(j),
                               shared.is_foreseen(j) && arrivals == 1));
      if (claims.size() < kCasesAQuestion && j < cases->most) continue;
      if (const auto misfit = ask(inquiry_.all(std::exchange(claims, {})))) return misfit;
    }
    return std::nullopt;
  }

 private:
  Term number(Wide value) const { return inquiry_.constant(value); }
  Term multiple(const char* letter, int repeat) const {
    return inquiry_.variable(fmt::format("{}{}", letter, repeat));
  }

  Term is_within(const Term& index, const Bounds& bounds) const {
    return inquiry_.term(bounds.begin) <= index && index < inquiry_.term(bounds.end);
  }

  Term is_in(const Run& run, const char* letter) const {
    Terms facts;
    for (const Run::Repeat& repeat : run.repeats)
      facts.push_back(within(multiple(letter, count_of(facts)), inquiry_.term(repeat.count)));
    return inquiry_.all(facts);
  }

  template <class Step>
  Term sum_over(const Run& run, const char* letter, const Linear& first, const Step& step) const {
    Term sum = inquiry_.term(first);
    for (int index = 0; index < count_of(run.repeats); ++index)
      sum = sum + number(step(run.repeats[index])) * multiple(letter, index);
    return sum;
  }

  /// The index that a local index at one end of a run stands for, and the condition for that.
  std::pair<Term, Term> index_at(const Beat& beat, const Run& run, Linear Run::*first,
                                 Wide Run::Repeat::*step, bool guesses) const {
    const Term local =
        sum_over(run, "i", run.*first, [&](const Run::Repeat& repeat) { return repeat.*step; });
    if (beat.period == 0) return {local, inquiry_.all({})};
    const Term round =
        guesses
            ? sum_over(run, "i",
                       {quotient((run.*first).fixed, beat.width), (run.*first).growth / beat.width},
                       [&](const Run::Repeat& repeat) { return repeat.*step / beat.width; })
            : local / number(beat.width);
    const Term offset = local - number(beat.width) * round;
    return {number(beat.period) * round + offset - number(beat.phase),
            within(offset, number(beat.width))};
  }

  Term wanted_by(const Run& run) const {
    return index_at(overlap_.target, run, &Run::target, &Run::Repeat::target, false).first;
  }

  Term is_right(const Run& run, const Bounds& bounds, bool guesses) const {
    const auto [sent, is_held] =
        index_at(overlap_.source, run, &Run::source, &Run::Repeat::source, guesses);
    const auto [wanted, is_wanted] =
        index_at(overlap_.target, run, &Run::target, &Run::Repeat::target, guesses);
    return implies(is_in(run, "i"),
                   is_held && is_wanted && sent == wanted && is_within(wanted, bounds));
  }

  Inquiry& inquiry_;
  const RelativeOverlap& overlap_;
  Term index_;
};

}  // namespace

std::optional<Misfit> find_misfit(Inquiry& inquiry, const RelativeOverlap& overlap,
                                  const Bounds& narrow, const Bounds& wide) {
  RunQuestions questions(inquiry, overlap);
  if (const auto misfit = questions.find_wrong(narrow)) return misfit;
  for (const Run& run : overlap.runs) {
    if (!nests(run)) return questions.find_collision(run);
  }
  return questions.find_miscounted(wide);
}

}  // namespace redist::verifier
