#include "rules/rule_file.hpp"

#include "fuzz/target.hpp"
#include "redist/error.hpp"
#include "rules/matcher.hpp"

void fuzz(std::string_view input) {
  using namespace redist::detail;
  Rule rule;
  try {
    rule = parse_rule(input, "fuzz");
  } catch (const redist::InputError&) {
    return;
  }
  require(to_toml(parse_rule(to_toml(rule), "again")) == to_toml(rule));
  const Mesh mesh({2, 2, 3, 2});
  const Distribution from{{{.over = {1, 0}}, {}}, {2}, 0};
  Index work = 2000;
  Matcher(rule, mesh, 2, ~TensorModes{0})
      .for_each(arrangement_of(from, mesh), work,
                [](const Match& match) { require(match.over < 16); });
}
