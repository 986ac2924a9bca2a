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
  std::string script(const Terms& assertions, bool nonlinear) {
    std::string body;
    for (const Term& assertion : assertions) body += "(assert " + print(assertion) + ")\n";
    std::string text = fmt::format("(set-info :smt-lib-version 2.6)\n(set-logic {})\n",
                                   nonlinear ? "QF_NIA" : "QF_UFLIA");
    for (const auto& [name, arity] : symbols_) {
      text += fmt::format("(declare-fun {} ({}) Int)\n", name, arity == 0 ? "" : "Int Int");
    }
    return text + body + "(check-sat)\n";
  }

 private:
  std::string print(const Term& term) {
    if (term.is_numeral()) return term.to_string();
    std::string name = term.is_ite() ? "ite" : term.decl().name().str();
    if (term.decl().decl_kind() == Z3_OP_UNINTERPRETED) {
      if (name.find('\'') != std::string::npos) name = fmt::format("|{}|", name);
      symbols_[name] = term.num_args();
    }
    if (term.num_args() == 0) return name;
    for (unsigned index = 0; index < term.num_args(); ++index)
      name += fmt::format(" {}", print(term.arg(index)));
    return fmt::format("({})", name);
  }

  std::map<std::string, unsigned> symbols_;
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
  Terms assertions = obligation.hypotheses;
  assertions.push_back(!obligation.conclusion);
  Terms solved;
  Abstraction abstract;
  for (const Term& assertion : assertions)
    solved.push_back(obligation.nonlinear ? assertion : abstract(assertion));

  const auto script = [&] { return Printer().script(solved, obligation.nonlinear); };
  const auto [known, is_new] = answers_.try_emplace(script());
  if (is_new) {
    // Solving drops the hypotheses that the proof does not need.
    known->second.first = solve(solved);
    known->second.second = solved.size() == assertions.size() ? known->first : script();
  }
  return {obligation.name, obligation.claim, known->second.first, known->second.second};
}

Answer Prover::solve(Terms& assertions) {
  // The solver for a named logic would start timers of its own.
  z3::solver solver(context_, z3::solver::simple());
  z3::params parameters(context_);

  parameters.set("rlimit", settings_.solver_steps);
  solver.set(parameters);
  const Terms hypotheses(assertions.begin(), assertions.end() - 1);
  z3::expr_vector switches(context_);
  for (const Term& hypothesis : hypotheses) {
    switches.push_back(context_.bool_const(fmt::format("uses {}", switches.size()).c_str()));
    solver.add(implies(switches.back(), hypothesis));
  }
  const auto check = [&] {
    const Watchdog watchdog(solver, settings_.timeout_seconds);
    return solver.check(switches);
  };
  if (!hypotheses.empty()) {
    const z3::check_result consistent = check();
    if (consistent != z3::sat) return consistent == z3::unsat ? Answer::vacuous : Answer::gave_up;
  }
  solver.add(assertions.back());
  const z3::check_result result = check();
  if (result != z3::unsat) return result == z3::sat ? Answer::not_proved : Answer::gave_up;

  std::set<unsigned> used;
  for (const Term& needed : solver.unsat_core()) used.insert(needed.id());
  Terms kept;
  for (int index = 0; index < static_cast<int>(hypotheses.size()); ++index) {
    if (used.contains(switches[index].id())) kept.push_back(hypotheses[index]);
  }
  kept.push_back(assertions.back());
  assertions = kept;
  return Answer::proved;
}

}  // namespace redist::verifier
