#include "layout/notation.hpp"

#include "layout/partition.hpp"
#include "support/expect_error.hpp"
#include "support/requests.hpp"

namespace redist::testing {
namespace {

using namespace detail;

std::string canonical(const std::string& text) {
  return to_string(parse_distribution(text, Mesh({2, 4})));
}

std::string request(const std::string& text) {
  const Endpoints ends = endpoints_of(text, Mesh({2, 4}));
  return to_string(ends.source) + "->" + to_string(ends.target);
}

TEST(Notation, AcceptsEverySpellingOfADistribution) {
  const std::vector<std::pair<std::string, std::string>> spellings = {
      {" [ ( 0 ) ,\t( 1 ) ]\r\n", "[(0),(1)]"},
      {"\ufeff[(0),\u00a0(1)]", "[(0),(1)]"},
      {"T_2'[(0),(1)]", "[(0),(1)]"},
      {"[]", "[]"},
      {"[;(1,0),7]", "[;(1,0),7]"},
      {"[(0),();(1),2]", "[(0),();(1),2]"},
      {"[(0),()]|(1)", "[(0),();(1),0]"},
      {"[(0):32+1,(1)+3]", "[(0):32+1,(1)+3]"},
      {"[(0):1,(1):BLOCK]", "[(0),(1):block]"},
      {"[(1) : {3, 3, 2, 2}]", "[(1):{3,3,2,2}]"}};
  for (const auto& [text, expected] : spellings) EXPECT_EQ(canonical(text), expected) << text;
}

TEST(Notation, TranslatesElementalsNamesAsInFigure2_5) {
  EXPECT_EQ(canonical("[MC,MR]"), "[(0),(1)]");
  EXPECT_EQ(canonical("[VC,STAR]"), "[(0,1),()]");
  EXPECT_EQ(canonical("[VR,*]"), "[(1,0),()]");
  EXPECT_EQ(canonical("[m_r, m_c]"), "[(1),(0)]");
}

TEST(Notation, AcceptsArrowsInBothDirections) {
  for (const char* text :
       {"[(0)]->[(1)]", "A[(0)] - > B[(1)]", "[(0)] → [(1)]", "B[(1)] <- A[(0)]", "[(1)]←[(0)]"}) {
    EXPECT_EQ(request(text), "[(0)]->[(1)]") << text;
  }
}

TEST(Notation, AcceptsEverySpellingOfAMesh) {
  for (const char* text : {"2x4", "2X4", "2×4", "2,4", " 2 x 4 ", "(2, 4)"}) {
    EXPECT_EQ(parse_mesh(text), Mesh({2, 4})) << text;
  }
}

TEST(Notation, PointsAtAnErrorAndNamesTheCure) {
  EXPECT_EQ(error_of([] { canonical("[(0,1),(1)]"); }),
            "mesh mode 1 is used twice\n"
            "  [(0,1),(1)]\n"
            "          ^\n"
            "A mesh mode can distribute only one tensor mode.");
}

TEST(Notation, CountsCharactersNotBytesForTheCaret) {
  EXPECT_TRUE(mentions(error_of([] { request("[(0)]→[(5)]"); }), "  [(0)]→[(5)]\n          ^"));
}

TEST(Notation, NamesTheCauseOfEachError) {
  const std::vector<std::pair<std::string, std::string>> errors = {
      {"", "expected a distribution"},
      {"[(0),(1)", "the text ends"},
      {"[(0),]", "expected '('"},
      {"[0,1]", "in parentheses"},
      {"[(1 0)]", "expected ',' or ')'"},
      {"[(2)]", "mesh 2x4 has no mode 2"},
      {"[(-1)]", "cannot be negative"},
      {"[(99999999999999999999999)]", "cannot be more than"},
      {"[(0);(0),1]", "used twice"},
      {"[(0);(1),4]", "root 4 is outside"},
      {"[(0):0]", "at least 1"},
      {"[(0):cyclic]", "expected a block size"},
      {"[(0):{1,2,3}]", "3 lengths are given for 2 processes"},
      {"[(0):{1,2}+1]", "cannot have an alignment"},
      {"[MD,STAR]", "'MD' is not a mode distribution"},
      {"[(0)] x", "expected the end"},
      {"[(\xff)]", "found '?'"}};
  for (const auto& entry : errors) {
    EXPECT_TRUE(mentions(error_of([&] { canonical(entry.first); }), entry.second));
  }
  EXPECT_TRUE(mentions(error_of([] { request("[(0)]-"); }), "quote it in a shell"));
}

TEST(Notation, StatesItsLimits) {
  std::string mesh = "1";
  for (int mode = 1; mode < 16; ++mode) mesh += "x2";
  EXPECT_EQ(parse_mesh(mesh).order(), 16);
  EXPECT_TRUE(mentions(error_of([&] { parse_mesh(mesh + "x2"); }), "limit of 16 modes"));
  EXPECT_TRUE(mentions(error_of([] { parse_mesh("65536x65536"); }), "limit of 16777216 processes"));
  EXPECT_TRUE(mentions(error_of([] { parse_mesh("2x0"); }), "at least 1"));

  std::string modes = "()";
  for (int mode = 1; mode < 64; ++mode) modes += ",()";
  EXPECT_EQ(canonical("[" + modes + "]"), "[" + modes + "]");
  const std::string message = error_of([&] { canonical("[" + modes + ",()]"); });
  EXPECT_TRUE(mentions(message, "at most 64 modes"));
  EXPECT_LT(message.size(), 300U);

  check_shape({Index{1} << 30, Index{1} << 29}, 8);
  EXPECT_TRUE(mentions(error_of([] {
                         check_shape({Index{1} << 30, Index{1} << 30}, 8);
                       }),
                       "overflows 64 bits"));
}

}  // namespace
}  // namespace redist::testing
