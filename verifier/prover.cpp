#include "verifier/prover.hpp"

#include <fmt/format.h>

#include <chrono>
#include <future>
#include <thread>
#include <unordered_map>

namespace redist::verifier {
namespace {

/// Replaces *, div and mod by uninterpreted functions. What then holds, holds for any functions,
/// and so for the real ones.
class Abstraction {
 public:
  Term operator()(const Term& term) {
    if (term.num_args() == 0) return term;
    if (const auto known = done_.find(term.id()); known != done_.end()) return known->second;
    z3::context& context = term.ctx();
    z3::expr_vector arguments(context);
    for (unsigned index = 0; index < term.num_args(); ++index)
      arguments.push_back((*this)(term.arg(index)));
    const char* name = replacement(term.decl().decl_kind());
    const z3::sort integer = context.int_sort();
    const z3::func_decl function =
        name == nullptr ? term.decl() : context.function(name, integer, integer, integer);
    return done_.emplace(term.id(), function(arguments)).first->second;
  }

 private:
  static const char* replacement(Z3_decl_kind kind) {
    if (kind == Z3_OP_MUL) return "times";
    if (kind == Z3_OP_IDIV) return "quotient";
    return kind == Z3_OP_MOD ? "remainder" : nullptr;
  }

  std::unordered_map<unsigned, Term> done_;
};

/// Standard SMT-LIB, which reads the same whatever else the context has seen.
class Printer {
 public:
  std::string script(const Obligation& obligation) {
    std::string body;
    for (const auto& [fact, label] : obligation.hypotheses)
      body += fmt::format("; {}\n(assert {})\n", label, print(fact));
    body += fmt::format("; the claim, denied\n(assert {})\n", print(!obligation.conclusion));
    std::string text = fmt::format("(set-info :smt-lib-version 2.6)\n(set-logic {})\n",
                                   obligation.nonlinear ? "QF_NIA" : "QF_UFLIA");
    for (const auto& [name, type] : symbols_)
      text += fmt::format("(declare-fun {} {})\n", name, type);
    return text + body + "(check-sat)\n";
  }

 private:
  std::string print(const Term& term) {
    if (term.is_numeral()) return term.to_string();
    std::string name = term.is_ite() ? "ite" : term.decl().name().str();
    if (term.decl().decl_kind() == Z3_OP_UNINTERPRETED) {
      if (name.find('\'') != std::string::npos) name = fmt::format("|{}|", name);
      symbols_[name] =
          term.num_args() > 0 ? "(Int Int) Int" : (term.is_bool() ? "() Bool" : "() Int");
    }
    if (term.num_args() == 0) return name;
    for (unsigned index = 0; index < term.num_args(); ++index)
      name += fmt::format(" {}", print(term.arg(index)));
    return fmt::format("({})", name);
  }

  std::map<std::string, const char*> symbols_;
};

/// Interrupts a solver that runs too long. Z3 4.8.12's own timer can deadlock when it fires.
class Watchdog {
 public:
  Watchdog(z3::solver& solver, double seconds)
      : thread_([&solver, seconds, finished = finished_.get_future()] {
          std::chrono::duration<double> wait(seconds);
          while (finished.wait_for(wait) == std::future_status::timeout) {
            Z3_solver_interrupt(solver.ctx(), solver);
            // An interrupt between two checks is lost, so it is repeated.
            wait = std::chrono::milliseconds(1);
          }
        }) {}
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;
  ~Watchdog() {
    finished_.set_value();
    thread_.join();
  }

 private:
  std::promise<void> finished_;
  std::thread thread_;
};

}  // namespace

Outcome Prover::prove(const Obligation& obligation) {
  Obligation solved = obligation;
  if (!obligation.nonlinear) {
    Abstraction abstract;
    for (Hypothesis& hypothesis : solved.hypotheses) hypothesis.fact = abstract(hypothesis.fact);
    solved.conclusion = abstract(solved.conclusion);
  }
  const auto [known, is_new] = answers_.try_emplace(Printer().script(solved));
  Outcome& outcome = known->second;
  if (is_new) {
    solve(solved, outcome);
    outcome.smt2 = solved.hypotheses.size() == obligation.hypotheses.size()
                       ? known->first
                       : Printer().script(solved);
  }
  return {obligation.name, obligation.claim, outcome.answer, outcome.smt2, outcome.values};
}

z3::solver Prover::new_solver() {
  // The solver for a named logic would start timers of its own.
  z3::solver solver(context_, z3::solver::simple());
  z3::params parameters(context_);
  parameters.set("rlimit", settings_.solver_steps);
  solver.set(parameters);
  return solver;
}

std::optional<z3::model> Prover::find_model(z3::solver& solver) const {
  const Watchdog watchdog(solver, settings_.timeout_seconds);
  return solver.check() == z3::sat ? std::optional(solver.get_model()) : std::nullopt;
}

void Prover::solve(Obligation& obligation, Outcome& outcome) {
  z3::solver solver = new_solver();
  z3::expr_vector switches(context_);
  for (const Hypothesis& hypothesis : obligation.hypotheses) {
    switches.push_back(context_.bool_const(fmt::format("uses {}", switches.size()).c_str()));
    solver.add(implies(switches.back(), hypothesis.fact));
  }
  const auto check = [&] {
    const Watchdog watchdog(solver, settings_.timeout_seconds);
    return solver.check(switches);
  };
  if (const z3::check_result consistent = switches.empty() ? z3::sat : check();
      consistent != z3::sat) {
    outcome.answer = consistent == z3::unsat ? Answer::vacuous : Answer::gave_up;
    return;
  }
  solver.add(!obligation.conclusion);
  if (const z3::check_result result = check(); result != z3::unsat) {
    outcome.answer = result == z3::sat ? Answer::not_proved : Answer::gave_up;
    for (std::size_t next = 0; result == z3::sat && next < obligation.shown.size(); ++next) {
      outcome.values.push_back(
          solver.get_model().eval(obligation.shown[next], true).get_decimal_string(0));
    }
    return;
  }

  std::set<unsigned> used;
  for (const Term& needed : solver.unsat_core()) used.insert(needed.id());
  std::vector<Hypothesis> kept;
  for (int index = 0; index < static_cast<int>(switches.size()); ++index) {
    if (used.contains(switches[index].id())) kept.push_back(obligation.hypotheses[index]);
  }
  obligation.hypotheses = kept;
  outcome.answer = Answer::proved;
}

}  // namespace redist::verifier
