#include "layout/notation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "layout/foreign_notation.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Elemental's names for mode distributions (the dissertation's Figure 2.5).
std::optional<ModeList> elemental_modes(std::string_view word) {
  std::string name = lower_case(word);
  std::erase(name, '_');
  if (name == "star") return ModeList{};
  if (name == "mc") return ModeList{0};
  if (name == "mr") return ModeList{1};
  if (name == "vc") return ModeList{0, 1};
  if (name == "vr") return ModeList{1, 0};
  return std::nullopt;
}

class DistributionParser {
 public:
  DistributionParser(Scanner& text, const Mesh& mesh) : text_(text), mesh_(mesh) {}

  Distribution parse() {
    const std::size_t start = text_.position();
    text_.word();  // A tensor's name means nothing here.
    if (!text_.accept("[")) {
      text_.fail(start, "expected a distribution, starting with '['",
                 "A distribution looks like [(0),(1)].");
    }
    if (!text_.at("]") && !text_.at(";")) {
      do {
        if (result_.order() == kMaxTensorOrder) {
          text_.fail(text_.position(),
                     fmt::format("a tensor can have at most {} modes", kMaxTensorOrder));
        }
        result_.modes.push_back(mode());
      } while (text_.accept(","));
    }
    const bool pinned_inside = text_.accept(";");
    if (pinned_inside) pin();
    if (!text_.accept("]")) text_.fail_expecting(pinned_inside ? "']'" : "',' or ']'");
    if (!pinned_inside && text_.accept("|")) pin();
    return result_;
  }

 private:
  void use(int mode, std::size_t where, bool pinning) {
    if (mode >= mesh_.order()) {
      text_.fail(where, fmt::format("mesh {} has no mode {}", to_string(mesh_), mode),
                 fmt::format("Mesh modes count from 0, and this mesh has {}.", mesh_.order()));
    }
    if (contains(used_, mode)) {
      text_.fail(where, fmt::format("mesh mode {} is used twice", mode),
                 pinning ? "A pinned mesh mode cannot be used anywhere else."
                         : "A mesh mode can distribute only one tensor mode.");
    }
    used_ |= mesh_mode(mode);
  }

  ModeList mode_list(bool pinning) {
    text_.expect("(", "Mesh modes stand in parentheses, as in [(0,1),()].");
    ModeList modes;
    if (text_.accept(")")) return modes;
    do {
      const std::size_t where = text_.position();
      modes.push_back(mesh_.has_names() && !text_.at_digit()
                          ? read_axis(text_, mesh_)
                          : static_cast<int>(text_.number("a mesh mode", kMaxProcesses)));
      use(modes.back(), where, pinning);
    } while (text_.accept(","));
    if (!text_.accept(")")) text_.fail_expecting("',' or ')'");
    return modes;
  }

  ModeList named_or_listed_modes() {
    if (text_.accept("*") || text_.accept("∗")) return {};
    const std::size_t where = text_.position();
    const std::string_view word = text_.word();
    if (word.empty()) return mode_list(false);
    const std::optional<ModeList> modes = elemental_modes(word);
    if (!modes) {
      text_.fail(where, fmt::format("'{}' is not a mode distribution", printable(word, 30)),
                 "Write mesh modes such as (0,1), or one of MC, MR, VC, VR, STAR and *.");
    }
    for (const int mode : *modes) use(mode, where, false);
    return *modes;
  }

  ModeDistribution mode() {
    ModeDistribution mode{.over = named_or_listed_modes()};
    if (text_.accept(":")) dealing(mode);
    const std::size_t where = text_.position();
    if (text_.accept("+")) {
      if (mode.dealing == Dealing::lengths) {
        text_.fail(where, "explicit lengths cannot have an alignment");
      }
      mode.alignment = text_.number("an alignment", kMaxExtent);
    }
    return mode;
  }

  void dealing(ModeDistribution& mode) {
    const std::size_t where = text_.position();
    if (text_.accept("{")) {
      mode.dealing = Dealing::lengths;
      do {
        mode.lengths.push_back(text_.number("a length", kMaxExtent));
      } while (text_.accept(","));
      if (!text_.accept("}")) text_.fail_expecting("',' or '}'");
      if (count_of(mode.lengths) % mesh_.size(mode.over) != 0) {
        text_.fail(where,
                   fmt::format("{} lengths are given for {} processes", mode.lengths.size(),
                               mesh_.size(mode.over)),
                   fmt::format("Give one length for each rank within {}, or several such rounds.",
                               to_string(mode.over)));
      }
    } else if (text_.at_digit() || text_.at("-")) {
      mode.block = text_.number("a block size", kMaxExtent);
      if (mode.block == 0) text_.fail(where, "a block size must be at least 1");
    } else if (lower_case(text_.word()) == "block") {
      mode.dealing = Dealing::block;
    } else {
      text_.fail(where, "expected a block size, 'block' or {lengths} after ':'");
    }
  }

  void pin() {
    result_.pinned = mode_list(true);
    if (!text_.accept(",")) return;
    const std::size_t where = text_.position();
    const Index root = text_.number("a root", kMaxExtent);
    const int ranks = mesh_.size(result_.pinned);
    if (root >= ranks) {
      text_.fail(
          where, fmt::format("root {} is outside the pinned mesh modes", root),
          fmt::format("Ranks within {} run from 0 to {}.", to_string(result_.pinned), ranks - 1));
    }
    result_.root = static_cast<int>(root);
  }

  Scanner& text_;
  const Mesh& mesh_;
  MeshModes used_ = 0;
  Distribution result_;
};

struct ListSyntax {
  std::string_view item;
  Index largest;
  int longest;
  std::string_view example;
};

/// "2x4", "2X4", "2×4", "2,4" and Python's "(2, 4)" or "(2,)".
std::vector<Index> parse_list(std::string_view source, const ListSyntax& syntax) {
  Scanner text(source);
  const bool parenthesised = text.accept("(");
  std::vector<Index> items;
  while (!(parenthesised && text.at(")"))) {
    if (count_of(items) == syntax.longest) {
      text.fail(text.position(), fmt::format("more than the limit of {} modes", syntax.longest));
    }
    items.push_back(text.number(syntax.item, syntax.largest));
    if (!text.accept("x") && !text.accept("X") && !text.accept("×") && !text.accept(",")) break;
  }
  if (parenthesised) text.expect(")", syntax.example);
  text.expect_end(syntax.example);
  return items;
}

std::vector<int> narrow(const std::vector<Index>& values) {
  std::vector<int> result(values.size());
  std::transform(values.begin(), values.end(), result.begin(),
                 [](Index value) { return static_cast<int>(value); });
  return result;
}

Spelling read_spelling(Scanner& text, const Mesh& mesh) {
  const std::optional<Spelling> foreign = read_foreign_spelling(text, mesh);
  return foreign ? *foreign : Spelling{Dialect::own, DistributionParser(text, mesh).parse()};
}

}  // namespace

Mesh parse_mesh(std::string_view text) {
  if (Scanner scanner(text); const std::optional<Mesh> named = read_named_mesh(scanner)) {
    scanner.expect_end();
    return *named;
  }
  return Mesh(narrow(
      parse_list(text, {"a mesh size", kMaxProcesses, kMaxMeshOrder, "A mesh looks like 2x4."})));
}

Shape parse_shape(std::string_view text) {
  if (Scanner(text).at_end()) return {};
  return parse_list(text,
                    {"an extent", kMaxExtent, kMaxTensorOrder, "A shape looks like 1000x800."});
}

RankOrder parse_rank_order(std::string_view text) {
  if (lower_case(text) == "row-major") return {.row_major = true};
  if (lower_case(text) == "column-major") return {};
  return {.listed =
              narrow(parse_list(text, {"a rank, row-major or column-major", kMaxProcesses - 1,
                                       kMaxProcesses, "A list of ranks looks like 3,0,2,1."}))};
}

std::vector<int> parse_tensor_modes(std::string_view text) {
  if (Scanner(text).at_end()) return {};
  return narrow(parse_list(
      text, {"a tensor mode", kMaxProcesses, kMaxTensorOrder, "A list of modes looks like 2,3."}));
}

Distribution parse_distribution(std::string_view text, const Mesh& mesh) {
  Scanner scanner(text);
  Distribution distribution = DistributionParser(scanner, mesh).parse();
  scanner.expect_end();
  return distribution;
}

Spelling parse_spelling(std::string_view text, const Mesh& mesh) {
  Scanner scanner(text);
  Spelling spelling = read_spelling(scanner, mesh);
  scanner.expect_end();
  return spelling;
}

Distribution parse_distribution(std::string_view text, const Mesh& mesh, const Shape& shape) {
  const Spelling spelling = parse_spelling(text, mesh);
  if (!spelling.partial.empty())
    throw InputError(fmt::format("{} is partial, which this tensor cannot be", printable(text)));
  return spelling.meaning(mesh, count_of(shape), shape);
}

SpelledEnds parse_ends(std::string_view text, const Mesh& source_mesh, const Mesh& target_mesh) {
  const bool forward =
      text.find('<') == std::string_view::npos && text.find("←") == std::string_view::npos;
  Scanner scanner(text);
  Spelling left = read_spelling(scanner, forward ? source_mesh : target_mesh);
  if (!scanner.accept(forward ? "->" : "<-") && !scanner.accept(forward ? "→" : "←")) {
    scanner.fail_expecting(forward ? "'->'" : "'<-'",
                           "A request looks like \"[(0),(1)]->[(1),(0)]\"; quote it in a shell.");
  }
  Spelling right = read_spelling(scanner, forward ? target_mesh : source_mesh);
  scanner.expect_end();
  if (!forward) std::swap(left, right);
  return {std::move(left), std::move(right)};
}

}  // namespace redist::detail
