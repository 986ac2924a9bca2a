#include "rules/rule_file.hpp"

#include <regex>

#include "rules/stamp.hpp"
#include "support/expect_error.hpp"
#include "support/scratch.hpp"

namespace redist::testing {
namespace {

using namespace detail;

const std::string kRule =
    "name = \"swap\"\n"
    "collective = \"permutation\"\n"
    "modes = [\"D X Y -> D Y X\"]\n"
    "over = \"X Y\"\n";

std::string edited(const std::string& from, const std::string& to) {
  std::string text = kRule;
  return text.replace(text.find(from), from.size(), to);
}

TEST(RuleFile, EveryFileInRulesIsEmbeddedUnchanged) {
  const std::vector<std::string> files = rule_files_at(REDIST_SOURCE_DIR "/rules");
  ASSERT_EQ(files.size(), embedded_rule_files().size());
  for (std::size_t index = 0; index < files.size(); ++index) {
    EXPECT_EQ(contents_of(files[index]), embedded_rule_files()[index].text);
  }
}

TEST(RuleFile, WritingAndReadingAgainGivesTheSameRule) {
  for (const Rule& rule : shipped_rules()) {
    EXPECT_EQ(to_toml(parse_rule(to_toml(rule), "again")), to_toml(rule));
  }
}

TEST(RuleFile, AByteOrderMarkCrlfAndCapitalsChangeNothing) {
  const std::string clean = to_toml(parse_rule(kRule, "clean"));
  EXPECT_EQ(to_toml(parse_rule("\ufeff" + std::regex_replace(kRule, std::regex("\n"), "\r\n"),
                               "windows")),
            clean);
  EXPECT_EQ(to_toml(parse_rule(edited("permutation", "Permutation"), "capitals")), clean);
  EXPECT_EQ(to_toml(parse_rule(edited("->", "→"), "arrow")), clean);
}

TEST(RuleFile, ErrorsGiveFileLineAndCause) {
  const std::vector<std::pair<std::string, std::string>> errors = {
      {kRule + "requires = []\n", "r.toml:5: unknown key 'requires'"},
      {edited("over = \"X Y\"", "over = \"X Z\""), "r.toml:4: the name Z is unbound"},
      {edited("over = \"X Y\"", ""), "r.toml:1: the key 'over' is missing"},
      {edited("\"X Y\"", "3"), "r.toml:4: 'over' takes text"},
      {edited("permutation", "shuffle"), "r.toml:2: unknown collective 'shuffle'"},
      {edited("permutation", "exchange"), "r.toml:2: unknown collective"},
      {edited("permutation", "local"), "r.toml:4: a local rule does not communicate"},
      {edited("->", "=>"), "r.toml:3: expected '->'"},
      {edited("D X Y ->", "D X X ->"), "r.toml:3: X occurs twice"},
      {edited("D X Y ->", "d X Y ->"), "r.toml:3: 'd' is not a name"},
      {edited("D X Y ->", "A B C D X Y Z ->"), "r.toml:3: a side can have at most 6 names"},
      {edited("D X Y ->", "D X Y :b ->"), "r.toml:3: both sides must give a block size"},
      {edited("Y -> D Y X", "Y :b*k -> D Y X :b*j"), "r.toml:3: both sides must give a block size"},
      {edited("D X Y ->", "D X Y :b*k*j ->"), "r.toml:3: a block size has one variable"},
      {edited("D X Y ->", "D X Y +a ->"), "r.toml:3: both sides must give an alignment"},
      {edited("D X Y ->", "D X Y +1 ->"), "r.toml:3: expected a small letter"},
      {edited("D X Y ->", "D X Y :{} ->"), "r.toml:3: explicit lengths need names on their side"},
      {edited("D X Y ->", "D X Y :{2} ->"), ":{} stands for any explicit lengths"},
      {edited("[\"D X Y -> D Y X\"]", "\"D -> D\""), "r.toml:3: 'modes' takes a list"},
      {edited("\"D X Y -> D Y X\"", ""), "r.toml:3: 'modes' needs at least one pattern"},
      {edited("swap", "../swap"), "r.toml:1: '../swap' cannot be a rule's name"},
      {kRule + "require = [\"set(X) = size(Y)\"]", "r.toml:5: a set is not a size"},
      {kRule + "require = [\"size(E) = size(Y)\"]", "r.toml:5: size() holds mode by mode"},
      {edited("\"swap\"", "swap"), "r.toml:1: not valid TOML"},
      {"\xFF\xFEn", "UTF-16"},
      {edited("\n", "\r"), "CR alone"},
      {kRule + std::string(70000, '#'), "larger than the limit"},
      {kRule + "a = " + std::string(30000, '['), "r.toml:5: not valid TOML"}};
  for (const auto& entry : errors) {
    EXPECT_TRUE(mentions(error_of([&] { parse_rule(entry.first, "r.toml"); }), entry.second));
  }
}

TEST(RuleFile, TheDefaultForPinnedDoesNotCaptureAUsersE) {
  const Rule rule =
      parse_rule("name = 'e'\ncollective = 'allgather'\nmodes = ['D E -> D']\nover = 'E'", "e");
  EXPECT_EQ(name_set(rule.pinned.from.names) & rule.mode_names(), 0U);
}

TEST(RuleFile, EveryShippedRuleIsStamped) {
  for (const Rule& rule : shipped_rules())
    EXPECT_TRUE(rule.proved) << rule.name << " needs: redist-verify rules/ --stamp";
}

TEST(RuleFile, AStampLapsesWithAnyEditButNotWithTheWayOfSaving) {
  const auto is_proved = [](const std::string& text) { return parse_rule(text, "r").proved; };
  const std::string stamped = with_stamp(kRule);
  EXPECT_FALSE(is_proved(kRule));
  EXPECT_TRUE(is_proved(stamped));
  EXPECT_TRUE(is_proved("\ufeff" + std::regex_replace(stamped, std::regex("\n"), "\r\n")));
  EXPECT_TRUE(is_proved(stamped.substr(0, stamped.size() - 1)));
  EXPECT_FALSE(is_proved(std::regex_replace(stamped, std::regex("D Y X"), "Y D X")));
  EXPECT_FALSE(is_proved(stamped + "pinned = 'E Z -> E'\n"));
  EXPECT_EQ(without_stamp(stamped), kRule);
  EXPECT_EQ(with_stamp(stamped), stamped);
}

TEST(RuleFile, ADirectoryAddsItsRulesOnce) {
  const Scratch folder;
  folder.write("swap.TOML", kRule);
  folder.write("notes.txt", "not a rule");
  const std::vector<Rule> rules =
      shipped_rules_and({folder.path(), folder.path(), REDIST_SOURCE_DIR "/rules"});
  ASSERT_EQ(rules.size(), shipped_rules().size() + 1);
  EXPECT_FALSE(rules.back().shipped);
  EXPECT_TRUE(mentions(error_of([&] { shipped_rules_and({folder / "absent"}); }), "No such file"));
}

}  // namespace
}  // namespace redist::testing
