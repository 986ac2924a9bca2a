#include "layout/foreign_notation.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace redist::detail {
namespace {

constexpr std::size_t kLongestAxisName = 64;

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool accept_any(Scanner& text, std::initializer_list<std::string_view> tokens) {
  return std::any_of(tokens.begin(), tokens.end(),
                     [&](std::string_view token) { return text.accept(token); });
}

/// A word, perhaps in quotes; empty if none is next.
std::string_view read_name(Scanner& text) {
  const std::size_t start = text.position();
  const bool is_quoted = accept_any(text, {"'", "\"", "‘", "“"});
  const std::size_t first = text.position();
  std::string_view name = text.word();
  name = name.substr(0, name.find('\''));
  text.skip_to(name.empty() ? start : first + name.size());
  if (is_quoted && !name.empty() && !accept_any(text, {"'", "\"", "’", "”"}))
    text.fail_expecting("a closing quote", "A name has letters, digits and '_'.");
  return name;
}

/// The last word of one such as jax.sharding.PartitionSpec.
std::string_view read_dotted(Scanner& text) {
  std::string_view word = text.word();
  while (!word.empty() && text.accept(".")) word = text.word();
  return word;
}

/// Calls read() for each entry up to `closing`. A comma may follow the last.
template <class Read>
void read_entries(Scanner& text, std::string_view closing, const Read& read) {
  while (!text.accept(closing)) {
    read();
    if (!text.accept(",") && !text.at(closing))
      text.fail_expecting(fmt::format("',' or '{}'", closing));
  }
}

/// Past the parenthesis that closes one that is open.
void skip_arguments(Scanner& text) {
  for (int depth = 1; depth > 0;) {
    if (text.at_end()) text.fail_expecting("')'");
    depth += text.at("(") ? 1 : (text.at(")") ? -1 : 0);
    text.skip_to(text.position() + 1);
  }
}

class MeshReader {
 public:
  explicit MeshReader(Scanner& text) : text_(text) {}

  /// After "Mesh(".
  Mesh read_jax_mesh() {
    if (text_.accept("device_ids=array(")) {
      read_numbered_places();
      skip_arguments(text_);
      if (text_.accept(",axis_names=(")) read_entries(text_, ")", [&] { read_axis_name(); });
    } else if (text_.accept("axis_sizes=(")) {
      read_entries(text_, ")", [&] { read_size(); });
      text_.expect(",axis_names=(");
      read_entries(text_, ")", [&] { read_axis_name(); });
    } else {
      while (!text_.at(")") && !text_.at("axis_types=")) {
        read_named_size();
        text_.accept(",");
      }
    }
    skip_arguments(text_);
    return mesh();
  }

  /// After "DeviceMesh(".
  Mesh read_device_mesh() {
    if (!text_.accept("(")) return read_older_device_mesh();
    read_entries(text_, ")", [&] { text_.at_digit() ? read_size() : read_named_size(); });
    Mesh result = mesh();
    if (text_.accept(",")) read_name(text_);
    const bool has_strides = text_.accept(",stride=(");
    int stride = result.processes();
    for (int mode = 0; has_strides && mode < result.order(); ++mode) {
      const std::size_t where = text_.position();
      stride /= sizes_[mode];
      if (!text_.accept("()") && text_.number("a stride", kMaxProcesses) != stride &&
          sizes_[mode] > 1) {
        text_.fail(where, kNotRowMajor, kListRanks);
      }
      text_.accept(",");
    }
    if (has_strides) text_.expect(")");
    skip_arguments(text_);
    return result;
  }

  /// Bare, as a dict, or as a list of pairs.
  Mesh read_named_sizes() {
    do {
      while (accept_any(text_, {"(", "[", "{"})) continue;
      read_named_size();
      while (accept_any(text_, {")", "]", "}"})) continue;
    } while (text_.accept(",") && !text_.at_end());
    return mesh();
  }

 private:
  /// 'cuda', [[0, 1], [2, 3]], mesh_dim_names=('dp', 'tp'))
  Mesh read_older_device_mesh() {
    if (!read_name(text_).empty()) text_.expect(",");
    read_numbered_places();
    if (text_.accept(",mesh_dim_names=(")) read_entries(text_, ")", [&] { read_axis_name(); });
    text_.expect(")");
    return mesh();
  }

  /// Nested lists of 0, 1, 2, ..., which give the sizes.
  void read_numbered_places(int depth = 0) {
    const std::size_t where = text_.position();
    if (depth == kMaxMeshOrder)
      text_.fail(where, fmt::format("more than the limit of {} modes", kMaxMeshOrder));
    text_.expect("[", kCure);
    if (depth == count_of(sizes_) && places_ == 0) sizes_.push_back(0);
    int size = 0;
    read_entries(text_, "]", [&] {
      ++size;
      if (places_ == 0 ? text_.at("[") : depth + 1 < count_of(sizes_))
        return read_numbered_places(depth + 1);
      if (text_.number("a rank", kMaxProcesses) != places_++)
        text_.fail(where, kNotRowMajor, kListRanks);
    });
    if (size == 0 || (sizes_[depth] != 0 && sizes_[depth] != size))
      text_.fail(where, "the lists of a mesh must be equally long, and not empty");
    sizes_[depth] = size;
  }

  void read_size() {
    if (count_of(sizes_) == kMaxMeshOrder)
      text_.fail(text_.position(), fmt::format("more than the limit of {} modes", kMaxMeshOrder));
    sizes_.push_back(static_cast<int>(text_.number("a mesh size", kMaxProcesses)));
  }

  void read_axis_name() {
    const std::size_t where = text_.position();
    const std::string name(read_name(text_));
    if (name.empty()) text_.fail_expecting("an axis name", kCure);
    if (name.size() > kLongestAxisName)
      text_.fail(where, fmt::format("a name can have at most {} characters", kLongestAxisName));
    if (std::ranges::count(names_, name) > 0)
      text_.fail(where, fmt::format("two axes are named '{}'", name));
    names_.push_back(name);
  }

  void read_named_size() {
    read_axis_name();
    if (!accept_any(text_, {"=", ":", ","})) text_.fail_expecting("'='", kCure);
    read_size();
  }

  Mesh mesh() {
    if (!names_.empty() && names_.size() != sizes_.size())
      text_.fail(text_.position(), "every axis needs a name and a size", kCure);
    return Mesh(sizes_, names_);
  }

  static constexpr std::string_view kCure = "A mesh with named axes looks like x=2,y=4.";
  static constexpr std::string_view kNotRowMajor =
      "the ranks of this mesh are not in row-major order";
  static constexpr std::string_view kListRanks = "Write it as dp=2,tp=4, and list its ranks.";

  Scanner& text_;
  Index places_ = 0;
  std::vector<int> sizes_;
  std::vector<std::string> names_;
};

class PartitionSpecReader {
 public:
  PartitionSpecReader(Scanner& text, const Mesh& mesh) : text_(text), mesh_(mesh) {}

  /// After its opening parenthesis.
  Spelling read() {
    read_entries(text_, ")", [&] {
      if (text_.accept("unreduced=")) {
        result_.partial = list_of(set_of(axes()));
      } else if (text_.accept("reduced=")) {
        axes();
      } else {
        read_mode();
      }
    });
    return result_;
  }

 private:
  void read_mode() {
    const std::size_t where = text_.position();
    if (result_.distribution.order() == kMaxTensorOrder)
      text_.fail(where, fmt::format("a tensor can have at most {} modes", kMaxTensorOrder));
    const std::string_view word = read_dotted(text_);
    if (word == "UNCONSTRAINED")
      text_.fail(where, "an unconstrained mode has no layout yet", "Give axes, or None.");
    if (word != "None") text_.skip_to(where);
    ModeDistribution& mode = result_.distribution.modes.emplace_back();
    if (word != "None") mode.over = axes();
    // JAX lists the slowest first.
    std::reverse(mode.over.begin(), mode.over.end());
    if (!mode.over.empty()) mode.dealing = Dealing::block;
  }

  /// One, or several in any brackets.
  ModeList axes() {
    ModeList modes;
    const auto read_one = [&] {
      const std::size_t where = text_.position();
      modes.push_back(read_axis(text_, mesh_));
      if (contains(used_, modes.back()))
        text_.fail(where, fmt::format("axis '{}' is used twice", mesh_.name_of(modes.back())));
      used_ |= mesh_mode(modes.back());
    };
    for (const auto& [opening, closing] : {std::pair{"(", ")"},
                                           {"frozenset({", "})"},
                                           {"frozenset(", ")"},
                                           {"[", "]"},
                                           {"{", "}"}}) {
      if (!text_.accept(opening)) continue;
      read_entries(text_, closing, read_one);
      return modes;
    }
    read_one();
    return modes;
  }

  Scanner& text_;
  const Mesh& mesh_;
  MeshModes used_ = 0;
  Spelling result_{Dialect::jax};
};

class PlacementReader {
 public:
  PlacementReader(Scanner& text, const Mesh& mesh) : text_(text), mesh_(mesh) {}

  static bool is_placement(std::string_view word) {
    return is_among(word, {"Shard", "S", "_StridedShard", "_S", "Replicate", "R", "Partial", "P"});
  }

  Spelling read(std::size_t start, std::string_view closing) {
    read_entries(text_, closing, [&] { read_placement(); });
    if (count_ != mesh_.order()) {
      text_.fail(start,
                 fmt::format("mesh {} needs {} placements, but there are {}", spell(mesh_),
                             mesh_.order(), count_),
                 "Give one for each mesh mode, in order.");
    }
    return result_;
  }

 private:
  void read_placement() {
    const std::size_t where = text_.position();
    const std::string_view word = read_dotted(text_);
    if (!is_placement(word)) {
      text_.fail(where, "expected a placement",
                 "They are Shard(0), _StridedShard(0, split_factor=2), Replicate() and Partial().");
    }
    const bool has_arguments = text_.accept("(");
    if (word[0] == 'P') {
      read_partial(where, has_arguments);
    } else if (word[0] != 'R') {
      if (!has_arguments) text_.fail_expecting("'('");
      read_shard(word[0] == '_');
    }
    if (has_arguments) text_.expect(")");
    ++count_;
  }

  void read_shard(bool is_strided) {
    text_.accept("dim=");
    const int sign = text_.accept("-") ? -1 : 1;
    result_.shards.push_back(
        {count_, sign * static_cast<int>(text_.number("a tensor mode", kMaxTensorOrder - 1))});
    if (!is_strided) return;
    text_.expect(",", "A strided shard looks like _StridedShard(0, split_factor=2).");
    accept_any(text_, {"split_factor=", "sf="});
    const std::size_t where = text_.position();
    result_.shards.back().split_factor = text_.number("a split factor", kMaxExtent);
    if (result_.shards.back().split_factor == 0)
      text_.fail(where, "a split factor must be at least 1");
  }

  void read_partial(std::size_t where, bool has_arguments) {
    std::string reduction = "sum";
    if (has_arguments && !text_.at(")")) {
      text_.accept("reduce_op=");
      reduction = lower_case(read_name(text_));
    }
    if (!is_among(reduction, {"sum", "avg", "max", "min", "product"}))
      text_.fail(where, "the reduction must be sum, avg, max, min or product");
    if (!result_.partial.empty() && reduction != result_.reduction)
      text_.fail(where, "all Partial placements must have one reduction");
    result_.partial.push_back(count_);
    result_.reduction = reduction;
  }

  Scanner& text_;
  const Mesh& mesh_;
  int count_ = 0;
  Spelling result_{Dialect::pytorch};
};

/// After its opening parenthesis.
Spelling read_named_sharding(Scanner& text, const Mesh& mesh) {
  constexpr std::string_view kCure = "Give its spec alone, as in P('x', None).";
  text.expect("mesh=", kCure);
  const std::size_t where = text.position();
  const std::optional<Mesh> own =
      text.at("Mesh(") || text.at("AbstractMesh(") ? read_named_mesh(text) : std::nullopt;
  if (!own || spell(*own) != spell(mesh))
    text.fail(where, fmt::format("the sharding is not on mesh {}", spell(mesh)), kCure);
  text.expect(",spec=", kCure);
  if (!accept_any(text, {"PartitionSpec(", "P("})) text.fail_expecting("a PartitionSpec");
  Spelling spelling = PartitionSpecReader(text, mesh).read();
  skip_arguments(text);
  return spelling;
}

}  // namespace

int read_axis(Scanner& text, const Mesh& mesh) {
  const std::size_t where = text.position();
  const std::string_view name = read_name(text);
  if (name.empty()) text.fail_expecting("an axis name");
  for (int mode = 0; mode < mesh.order() && mesh.has_names(); ++mode) {
    if (mesh.name_of(mode) == name) return mode;
  }
  text.fail(where, fmt::format("mesh {} has no axis '{}'", spell(mesh), printable(name, 70)),
            mesh.has_names() ? "" : "Give the mesh names, as in x=2,y=4.");
}

std::optional<Mesh> read_named_mesh(Scanner& text) {
  if (accept_any(text, {"Mesh(", "AbstractMesh("})) return MeshReader(text).read_jax_mesh();
  if (text.accept("DeviceMesh(")) return MeshReader(text).read_device_mesh();
  text.accept("OrderedDict(");
  Scanner ahead = text;
  while (accept_any(ahead, {"(", "[", "{"})) continue;
  if (read_name(ahead).empty() || !accept_any(ahead, {"=", ":", ","})) return std::nullopt;
  return MeshReader(text).read_named_sizes();
}

std::optional<Spelling> read_foreign_spelling(Scanner& text, const Mesh& mesh) {
  const std::size_t start = text.position();
  const std::string_view word = read_dotted(text);
  if (is_among(word, {"P", "PartitionSpec"}) && text.accept("("))
    return PartitionSpecReader(text, mesh).read();
  if (word == "NamedSharding" && text.accept("(")) return read_named_sharding(text, mesh);
  const std::string_view closing = text.accept("[") ? "]" : (text.accept("(") ? ")" : "");
  if (Scanner ahead = text; !closing.empty() && PlacementReader::is_placement(read_dotted(ahead)))
    return PlacementReader(text, mesh).read(start, closing);
  text.skip_to(start);
  return std::nullopt;
}

}  // namespace redist::detail
