#include "verifier/plans/plan_check.hpp"

#include <fmt/format.h>

#include "verifier/plans/bindings.hpp"
#include "verifier/plans/exchange.hpp"
#include "verifier/plans/strays.hpp"
#include "verifier/text_report.hpp"

namespace redist::verifier {
namespace {

using detail::count_of;

class PlanCheck {
 public:
  PlanCheck(const ClaimedPlan& plan, Prover& prover,
            const std::function<RuleReport(const detail::Rule&)>& verify_rule)
      : plan_(plan), verify_rule_(verify_rule), inquiry_(prover, report_.obligations) {}

  PlanReport run() {
    report_.request = plan_.request;
    try {
      follow_steps();
    } catch (const Undecided& undecided) {
      if (!report_.fault) report_.reason = fmt::format("step {}: {}", number_, undecided.reason);
    }
    if (report_.reason.empty())
      report_.verdict = report_.fault ? Verdict::refuted : Verdict::proved;
    report_.steps.resize(std::min(report_.steps.size(), steps_before_fault_));
    for (const auto& mode : plan_.source.modes()) {
      const bool is_divided = detail::contains(divided_, count_of(report_.extents));
      report_.extents.push_back({mode->span.extent.growth == 0
                                     ? Extents::Kind::only
                                     : (is_divided ? Extents::Kind::multiples : Extents::Kind::all),
                                 static_cast<Index>(mode->span.extent.at(1))});
    }
    return std::move(report_);
  }

 private:
  std::string prefix() const { return fmt::format("step{}-", number_); }

  void follow_steps() {
    const Holding* now = &plan_.source;
    for (const ClaimedStep& step : plan_.steps) {
      ++number_;
      inquiry_.enter(prefix());
      if (settles(compare(*now, step.from, "the step starts from")) ||
          settles(std::visit([&](const auto& how) { return check(step, how); }, step.how)))
        return;
      now = &step.to;
    }
    inquiry_.enter("end-");
    settles(compare(*now, plan_.target, "the target is"));
  }

  /// Keeps the first fault that names an element, or else the first of all.
  bool settles(std::optional<Fault> fault) {
    if (!fault || (report_.fault && !fault->process)) return false;
    steps_before_fault_ = std::min(steps_before_fault_, report_.steps.size());
    fault->step = number_;
    report_.fault = fault;
    return fault->process.has_value();
  }

  /// That both give every rank the same tile.
  std::optional<Fault> compare(const Holding& now, const Holding& next, std::string_view role) {
    if (now.is_written_like(next)) return std::nullopt;
    const std::string why =
        fmt::format("{} {}, but the plan is at {}", role, next.text(), now.text());
    bool has_shape = true;
    for (int mode = 0; mode < count_of(now.modes()); ++mode) {
      if (now.modes()[mode].has_value() != next.modes()[mode].has_value()) {
        return Fault{.detail = fmt::format("{}: only one of them has summed mode {}", why, mode)};
      }
      has_shape = has_shape && (!now.modes()[mode] || now.modes()[mode]->span.extent.growth == 0);
    }
    if (auto fault = find_stray(inquiry_, now, next, {}, "lacks", ": " + why)) return fault;
    if (auto fault = find_stray(inquiry_, next, now, {}, "should not have", ": " + why))
      return fault;
    if (has_shape && now.has_seats_of(next)) return std::nullopt;
    throw Undecided{why + "; no element was found in which they differ"};
  }

  [[noreturn]] static std::optional<Fault> check(const ClaimedStep& /*step*/, const Omitted& how) {
    throw Undecided{"its exchange is too large for a certificate, and was left out: " + how.reason};
  }

  std::optional<Fault> check(const ClaimedStep& step, const Exchange& exchange) {
    if (auto fault = check_exchange(inquiry_, prefix(), step, exchange, plan_.ranks)) return fault;
    bool sums = false;
    for (int mode = 0; mode < count_of(step.from.modes()); ++mode) {
      const auto& from = step.from.modes()[mode];
      const auto& to = step.to.modes()[mode];
      sums = sums || (from && !to);
      if (to && (from->block.growth != 0 || to->block.growth != 0))
        divided_ |= detail::tensor_mode(mode);
    }
    report_.steps.push_back(fmt::format("the exchange gives every target every {} exactly once",
                                        sums ? "term" : "element"));
    return std::nullopt;
  }

  std::optional<Fault> check(const ClaimedStep& step, const RuleUse& use) {
    const std::string& name = use.rule.name;
    std::optional<std::string> cause = mismatch(step, use, divided_);
    if (cause) {
      cause = fmt::format("it is no instance of rule {}: {}", name, *cause);
    } else {
      const auto [known, is_new] = rules_.try_emplace(to_toml(use.rule));
      if (is_new) {
        known->second = verify_rule_(use.rule);
        for (const Outcome& outcome : known->second.obligations) inquiry_.record(outcome);
      }
      const RuleReport& rule = known->second;
      if (rule.verdict == Verdict::undecided)
        throw Undecided{fmt::format("rule {} is undecided: {}", name, rule.reason)};
      if (rule.verdict == Verdict::proved) {
        report_.steps.push_back(fmt::format("an instance of rule {}, which is proved", name));
        return std::nullopt;
      }
      cause =
          fmt::format("rule {} is wrong: in {}, {}", name, describe(rule.counterexample->instance),
                      rule.counterexample->violation.detail);
    }
    try {
      if (auto fault = find_stray(inquiry_, step.from, step.to,
                                  step.collective == "local" ? ModeList{} : step.over, "needs",
                                  ", which its group does not hold; " + *cause))
        return fault;
    } catch (const Undecided&) {
      // The step is refuted all the same.
    }
    return Fault{.detail = *cause};
  }

  const ClaimedPlan& plan_;
  const std::function<RuleReport(const detail::Rule&)>& verify_rule_;
  PlanReport report_;
  Inquiry inquiry_;
  std::map<std::string, RuleReport> rules_;
  int number_ = 0;
  std::size_t steps_before_fault_ = SIZE_MAX;
  detail::TensorModes divided_ = 0;
};

}  // namespace

PlanReport check_plan(const ClaimedPlan& plan, Prover& prover,
                      const std::function<RuleReport(const detail::Rule&)>& verify_rule) {
  return PlanCheck(plan, prover, verify_rule).run();
}

}  // namespace redist::verifier
