#include "verifier/plans/inquiry.hpp"

#include <fmt/format.h>

#include "support/index.hpp"

namespace redist::verifier {
namespace {

/// About a minute's worth.
constexpr std::size_t kMostQuestions = 30'000;

Wide from_decimal(std::string_view text) {
  const bool negative = text.starts_with('-');
  Wide value = 0;
  for (const char digit : text.substr(negative ? 1 : 0)) {
    value = 10 * value + (digit - '0');
    if (value > detail::kUnbounded) throw Undecided{"it fails only at numbers past 2^63"};
  }
  return negative ? -value : value;
}

}  // namespace

Term Inquiry::constant(Wide value) const {
  return prover_.context().int_val(fmt::format("{}", value).c_str());
}

Term Inquiry::term(const Linear& value) const {
  return value.growth == 0 ? constant(value.fixed)
                           : constant(value.fixed) + constant(value.growth) * n();
}

void Inquiry::expect(std::size_t questions) const {
  if (outcomes_.size() + questions > kMostQuestions)
    throw Undecided{fmt::format("it needs more than the limit of {} obligations", kMostQuestions)};
}

void Inquiry::record(Outcome outcome) {
  outcome.name = prefix_ + outcome.name;
  outcomes_.push_back(std::move(outcome));
}

std::optional<std::vector<Wide>> Inquiry::refute(std::string_view name, std::string words,
                                                 const Term& claim, const Terms& shown) {
  expect(1);
  Obligation obligation{fmt::format("{}{}", name, outcomes_.size() + 1),
                        std::move(words),
                        true,
                        {},
                        implies(n() >= 1, claim),
                        {n()}};
  obligation.shown.insert(obligation.shown.end(), shown.begin(), shown.end());
  record(prover_.prove(obligation));
  const Outcome& outcome = outcomes_.back();
  if (outcome.answer == Answer::proved) return std::nullopt;
  if (outcome.answer != Answer::not_proved)
    throw Undecided{fmt::format("obligation {}: {}", outcome.name, name_of(outcome.answer))};
  std::vector<Wide> values;
  for (const std::string& value : outcome.values) values.push_back(from_decimal(value));
  return values;
}

}  // namespace redist::verifier
