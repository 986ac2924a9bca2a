#include "verifier/plans/plan_file.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <numeric>
#include <set>
#include <system_error>

#include "layout/notation.hpp"
#include "rules/rule_file.hpp"
#include "verifier/plans/json_reader.hpp"

namespace redist::verifier {
namespace {

using namespace detail;

constexpr std::size_t kMostPlanBytes = std::size_t{256} << 20;
constexpr int kMostPlanSteps = 1000;
constexpr std::size_t kMostRepeats = 3;
constexpr Index kLargestNumber = Index{1} << 62;

std::vector<int> distinct_numbers(const JsonReader& list, Index below) {
  std::vector<int> numbers = list.numbers<int>(0, below - 1);
  if (std::set(numbers.begin(), numbers.end()).size() != numbers.size())
    list.fail("a number occurs twice");
  return numbers;
}

Mesh read_mesh(const JsonReader& sizes) {
  std::vector<int> numbers = sizes.numbers<int>(1, kMaxProcesses);
  return sizes.blame([&] { return Mesh(numbers); });
}

/// Only where the extent grows may a number.
Linear read_linear(const std::optional<JsonReader>& value, const Span& span) {
  if (!value) return {};
  if (!value->is_list() || span.extent.growth == 0)
    return {value->number(-kLargestNumber, kLargestNumber)};
  const std::vector<JsonReader> terms = value->items(2);
  return {terms[0].number(-kLargestNumber, kLargestNumber),
          terms[1].number(-kLargestNumber, kLargestNumber)};
}

Index read_step(const std::optional<JsonReader>& value, Index largest = kLargestNumber) {
  return value ? value->number(-largest, largest) : 0;
}

/// Nothing for one that is empty.
std::optional<Run> read_run(const JsonReader& json, const Span& span) {
  json.allow_only({"source", "target", "repeats"});
  Run run{read_linear(json["source"], span), read_linear(json["target"], span), {}};
  const std::vector<JsonReader> repeats = json["repeats"].items();
  if (repeats.size() > kMostRepeats) json.fail("a run has at most 3 repeats");
  for (const JsonReader& repeat : repeats) {
    repeat.allow_only({"count", "source", "target"});
    const Linear count = read_linear(repeat["count"], span);
    if (count.growth < 0 || count.at(1) < 0) repeat.fail("the count is negative");
    if (count == Linear{0}) return std::nullopt;
    const Run::Repeat next{count, read_step(repeat["source"]), read_step(repeat["target"])};
    if (count != Linear{1}) run.repeats.push_back(next);
  }
  return run;
}

Overlaps read_overlaps(const JsonReader& json, const ModeHolding& from, const ModeHolding& to) {
  json.allow_only({"from", "to", "runs", "across"});
  Overlaps overlaps{json["from"].number(0, from.ranks - 1), json["to"].number(0, to.ranks - 1)};
  for (const JsonReader& item : json["runs"].items()) {
    if (auto run = read_run(item, from.span)) overlaps.runs.push_back(std::move(*run));
  }
  const std::optional<JsonReader> across = json.find("across");
  if (!across) return overlaps;
  across->allow_only({"count", "from", "to", "source", "target"});
  overlaps.count = (*across)["count"].number(1, kMaxProcesses);
  overlaps.from_step = read_step(across->find("from"), kMaxProcesses);
  overlaps.to_step = read_step(across->find("to"), kMaxProcesses);
  overlaps.source_step = read_linear(across->find("source"), from.span);
  overlaps.target_step = read_linear(across->find("target"), from.span);
  const Index last_from = overlaps.from + (overlaps.count - 1) * overlaps.from_step;
  const Index last_to = overlaps.to + (overlaps.count - 1) * overlaps.to_step;
  if (last_from < 0 || last_from >= from.ranks || last_to < 0 || last_to >= to.ranks)
    across->fail(fmt::format("it goes past the mode's {} and {} ranks", from.ranks, to.ranks));
  return overlaps;
}

Sender read_sender(const JsonReader& json, int ranks, int parts) {
  json.allow_only({"from", "part", "to"});
  Sender sender{json["from"].number<int>(0, ranks - 1)};
  if (parts > 1 || json.find("part")) sender.part = json["part"].number<int>(0, parts - 1);
  for (const JsonReader& item : json["to"].items()) {
    if (!item.is_list()) {
      sender.to.push_back({item.number(0, ranks - 1), 1, 1});
      continue;
    }
    const std::vector<JsonReader> numbers = item.items(3);
    const auto& [first, count, step] = sender.to.emplace_back(
        Sender::Receivers{numbers[0].number(0, ranks - 1), numbers[1].number(1, ranks),
                          read_step(numbers[2], ranks)});
    if (const Index last = first + (count - 1) * step; last < 0 || last >= ranks)
      item.fail(fmt::format("it goes past the {} ranks", ranks));
  }
  return sender;
}

Exchange read_exchange(const JsonReader& json, const ClaimedStep& step, int ranks) {
  json.allow_only({"overlaps", "parts", "sends"});
  Exchange exchange;
  const int order = count_of(step.from.modes());
  for (const JsonReader& list : json["overlaps"].items(order)) {
    const auto& to = step.to.modes()[exchange.overlaps.size()];
    const auto& from = step.from.modes()[exchange.overlaps.size()];
    std::vector<Overlaps>& of_mode = exchange.overlaps.emplace_back();
    for (const JsonReader& item : list.items()) {
      if (!from || !to) item.fail("a summed mode has no overlaps");
      of_mode.push_back(read_overlaps(item, *from, *to));
    }
  }
  if (const auto parts = json.find("parts")) {
    parts->allow_only({"count", "mode"});
    exchange.parts = (*parts)["count"].number<int>(1, step.from.seats());
    exchange.parts_mode = (*parts)["mode"].number<int>(0, order - 1);
    if (!step.to.modes()[exchange.parts_mode]) parts->fail("a summed mode has no parts");
  }
  for (const JsonReader& item : json["sends"].items())
    exchange.senders.push_back(read_sender(item, ranks, exchange.parts));
  return exchange;
}

Bindings read_bindings(const JsonReader& json, const Rule& rule, const Pattern& pattern,
                       const Holding& on) {
  Bindings bindings;
  for (const std::string& key : json.keys()) {
    const auto name =
        static_cast<int>(std::find(rule.names.begin(), rule.names.end(), key) - rule.names.begin());
    if (!contains(name_set(pattern.from.names) | name_set(pattern.to.names), name))
      json[key].fail(fmt::format("{} has no such name", spell(rule, pattern)));
    bindings[name] = distinct_numbers(json[key], count_of(on.mesh()));
    std::erase_if(bindings[name], [&](int mode) { return on.mesh()[mode] == 1; });
  }
  return bindings;
}

RuleUse read_rule_use(const JsonReader& json, const ClaimedStep& step) {
  json.allow_only({"rule", "sum", "modes", "pinned"});
  const std::string& text = json["rule"].text();
  RuleUse use{json["rule"].blame([&] { return parse_rule(text, "line"); })};
  const auto& modes = step.from.modes();
  const std::vector<JsonReader> items =
      json["modes"].items(modes.size() - std::count(modes.begin(), modes.end(), std::nullopt));
  auto item = items.begin();
  for (const auto& mode : modes) {
    BoundMode& bound = use.modes.emplace_back();
    if (!mode) continue;
    item->allow_only({"pattern", "names", "b", "k"});
    bound.pattern = (*item)["pattern"].number<int>(1, count_of(use.rule.modes)) - 1;
    bound.names =
        read_bindings((*item)["names"], use.rule, use.rule.modes[bound.pattern], step.from);
    for (const auto& [key, value] : {std::pair{"b", &bound.b}, {"k", &bound.k}}) {
      if (item->find(key)) *value = read_linear((*item)[key], mode->span);
      if (value->growth < 0 || value->at(1) < 1) (*item)[key].fail("it must be at least 1");
    }
    ++item;
  }
  use.pinned = read_bindings(json["pinned"], use.rule, use.rule.pinned, step.from);
  return use;
}

/// One end of the request, which the steps are written against too.
struct PlanEnd {
  Mesh mesh;
  Distribution distribution;
  /// By seat; empty if each has the rank of its own number.
  std::vector<int> ranks{};
  std::vector<Span> spans{};

  Holding holding(const JsonReader& json, const Mesh& on, const std::vector<int>& origins) const {
    const std::string& text = json.text();
    return json.blame(
        [&] { return Holding(on.sizes(), ranks, parse_distribution(text, on), origins, spans); });
  }
};

class PlanReader {
 public:
  explicit PlanReader(const JsonReader& plan)
      : plan_(plan),
        certificate_(plan["certificate"]),
        ranks_(checked_certificate()["ranks"].number<int>(1, kMaxProcesses)),
        source_(read_end("source", plan["mesh"])),
        target_(read_end("target", plan.find("target_mesh").value_or(plan["mesh"]))),
        present_(source_.distribution.order()) {
    std::iota(present_.begin(), present_.end(), 0);
    read_origins();
    read_spans();
  }

  ClaimedPlan read() {
    ClaimedPlan plan{request(), ranks_, source_.holding(plan_["source"], source_.mesh, present_),
                     target_.holding(plan_["target"], target_.mesh, origins_)};
    const std::vector<JsonReader> steps = plan_["steps"].items();
    if (count_of(steps) > kMostPlanSteps)
      plan_["steps"].fail(fmt::format("more than the limit of {} steps", kMostPlanSteps));
    const std::vector<JsonReader> proofs = certificate_["steps"].items(steps.size());
    for (std::size_t index = 0; index < steps.size(); ++index)
      plan.steps.push_back(read_one_step(steps[index], proofs[index]));
    return plan;
  }

 private:
  const JsonReader& checked_certificate() const {
    const Index version = certificate_["version"].number(1, kLargestNumber);
    if (version != 1)
      certificate_.fail(fmt::format("it has version {}, but only 1 can be read", version));
    certificate_.allow_only(
        {"version", "ranks", "source_ranks", "target_ranks", "base_shape", "part", "steps"});
    return certificate_;
  }

  PlanEnd read_end(const std::string& key, const JsonReader& sizes) const {
    const Mesh mesh = read_mesh(sizes);
    const std::string& text = plan_[key].text();
    PlanEnd end{mesh, plan_[key].blame([&] { return parse_distribution(text, mesh); })};
    if (mesh.processes() > ranks_)
      sizes.fail(fmt::format("it needs more than the {} ranks", ranks_));
    if (const auto listed = certificate_.find(key + "_ranks")) {
      listed->items(mesh.processes());
      end.ranks = distinct_numbers(*listed, ranks_);
      if (std::is_sorted(end.ranks.begin(), end.ranks.end()) && end.ranks.back() < mesh.processes())
        end.ranks.clear();
    }
    if (const auto relabelling = plan_.find("relabelling"); relabelling && key == "target") {
      const JsonReader shown = (*relabelling)["target_ranks"];
      int seat = 0;
      for (const JsonReader& rank : shown.items(mesh.processes())) {
        if (rank.number(0, ranks_) != (end.ranks.empty() ? seat : end.ranks[seat]))
          shown.fail("they are not those of the certificate");
        ++seat;
      }
    }
    return end;
  }

  void read_origins() {
    origins_ = present_;
    if (const auto sum = plan_.find("sum")) {
      for (const int mode : distinct_numbers(*sum, count_of(present_))) std::erase(origins_, mode);
    }
    if (const auto permute = plan_.find("permute"); permute && !permute->items().empty()) {
      permute->items(origins_.size());
      std::vector<int> order = distinct_numbers(*permute, count_of(origins_));
      for (int& mode : order) mode = origins_[mode];
      origins_ = order;
    }
    if (target_.distribution.order() != count_of(origins_)) {
      plan_["target"].fail(fmt::format("it has {} modes, but the sum leaves {}",
                                       target_.distribution.order(), origins_.size()));
    }
  }

  void read_spans() {
    const bool has_shape = plan_.find("shape").has_value();
    if (has_shape == certificate_.find("base_shape").has_value())
      plan_.fail("it needs either 'shape' or the certificate's 'base_shape'");
    const JsonReader shape = has_shape ? plan_["shape"] : certificate_["base_shape"];
    const auto is_fixed = [&](int mode) {
      const auto there = std::find(origins_.begin(), origins_.end(), mode) - origins_.begin();
      return has_shape || source_.distribution.modes[mode].dealing == Dealing::lengths ||
             (there < count_of(origins_) &&
              target_.distribution.modes[there].dealing == Dealing::lengths);
    };
    for (const JsonReader& item : shape.items(present_.size())) {
      const bool fixed = is_fixed(count_of(source_.spans));
      const Index extent = item.number(fixed ? 0 : 1, kMaxExtent);
      source_.spans.push_back({fixed ? Linear{extent} : Linear{0, extent}, 0, extent});
    }
    target_.spans = source_.spans;
    const std::optional<JsonReader> part = certificate_.find("part");
    if (!part) return;
    if (!has_shape) part->fail("a part needs a shape");
    part->allow_only({"source_shape", "source_offsets", "target_shape", "target_offsets"});
    for (const auto& [key, end, modes] :
         {std::tuple{"source", &source_, &present_}, {"target", &target_, &origins_}}) {
      const auto wholes = (*part)[key + std::string("_shape")].items(modes->size());
      const auto offsets = (*part)[key + std::string("_offsets")].items(modes->size());
      for (std::size_t index = 0; index < modes->size(); ++index) {
        Span& span = end->spans[(*modes)[index]];
        const Index extent = span.whole;
        span.whole = wholes[index].number(extent, kMaxExtent);
        span.offset = offsets[index].number(0, span.whole - extent);
      }
    }
  }

  std::string request() const {
    std::string text =
        fmt::format("{} -> {} on mesh {}", printable(to_string(source_.distribution)),
                    printable(to_string(target_.distribution)), to_string(source_.mesh));
    if (target_.mesh != source_.mesh) text += " -> " + to_string(target_.mesh);
    for (const char* key : {"sum", "permute"}) {
      const auto list = plan_.find(key);
      if (list && !list->items().empty())
        text += fmt::format(", {} {}", key, to_string(list->numbers<int>(0, kMaxTensorOrder)));
    }
    return text;
  }

  ClaimedStep read_one_step(const JsonReader& json, const JsonReader& proof) {
    const bool is_direct = !proof.find("rule");
    const std::vector<int> before = present_;
    if (is_direct) {
      std::erase_if(present_, [&](int mode) { return std::ranges::count(origins_, mode) == 0; });
    } else if (const auto sum = proof.find("sum")) {
      for (const int mode : distinct_numbers(*sum, count_of(source_.spans))) {
        if (std::erase(present_, mode) == 0) sum->fail("a mode is summed twice");
      }
    }
    const auto factored = plan_.find("steps_mesh");
    const Mesh mesh = factored ? read_mesh(*factored) : source_.mesh;
    if (mesh.processes() != source_.mesh.processes())
      factored->fail("it has another number of processes than the mesh");
    if (factored && is_direct && mesh.processes() != target_.mesh.processes())
      factored->fail("it has another number of processes than the target's mesh");
    ClaimedStep step{json["collective"].text(), distinct_numbers(json["over"], mesh.order()),
                     source_.holding(json["from"], mesh, before),
                     is_direct
                         ? target_.holding(json["to"], factored ? mesh : target_.mesh, present_)
                         : source_.holding(json["to"], mesh, present_)};
    std::string rule = "direct";
    if (!is_direct) {
      rule = step.how.emplace<RuleUse>(read_rule_use(proof, step)).rule.name;
    } else if (!proof.find("omitted")) {
      step.how = read_exchange(proof, step, ranks_);
    } else {
      step.how = Omitted{printable(proof["omitted"].text())};
    }
    if (json["rule"].text() != rule)
      json["rule"].fail(fmt::format("its certificate is for '{}'", rule));
    return step;
  }

  const JsonReader& plan_;
  JsonReader certificate_;
  int ranks_;
  PlanEnd source_;
  PlanEnd target_;
  /// The source's modes that have not been summed so far.
  std::vector<int> present_;
  /// Those of the target.
  std::vector<int> origins_;
};

/// Nothing but ASCII means anything in a plan.
std::string from_utf16(std::string_view bytes, bool little_endian) {
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    const char low = bytes[at + (little_endian ? 0 : 1)];
    const char high = bytes[at + (little_endian ? 1 : 0)];
    if (high == 0 && (low & 0x80) == 0) {
      text += low;
    } else if (at > 0) {
      text += '?';
    }
  }
  return text;
}

}  // namespace

std::string read_plan_text(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> opened(
      path == "-" ? nullptr : std::fopen(path.c_str(), "rb"), std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  std::string text;
  std::array<char, 1 << 16> chunk{};
  while (file != nullptr && std::feof(file) == 0 && std::ferror(file) == 0) {
    text.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file));
    if (text.size() > kMostPlanBytes)
      throw InputError(fmt::format("it is larger than the limit of {} MiB", kMostPlanBytes >> 20));
  }
  if (file == nullptr || std::ferror(file) != 0)
    throw InputError("cannot read it: " + std::generic_category().message(errno));
  if (text.size() < 4) return text;
  const bool little_endian = text.starts_with("\xFF\xFE") || text[1] == '\0';
  if (!little_endian && !text.starts_with("\xFE\xFF") && text[0] != '\0') return text;
  text = from_utf16(text, little_endian);
  if (text.substr(0, 2).find('\0') != std::string::npos)
    throw InputError("it is neither UTF-8 nor UTF-16 text");
  return text;
}

ClaimedPlan parse_plan(std::string_view json) {
  constexpr std::string_view kCure = "Make it by redist-plan with --format json --certificate.";
  nlohmann::json value;
  try {
    value = nlohmann::json::parse(json);
  } catch (const nlohmann::json::exception& error) {
    const std::string_view what = error.what();
    throw InputError(fmt::format("it is not valid JSON: {}\n{}",
                                 printable(what.substr(what.find(' ') + 1), 300), kCure));
  }
  const JsonReader plan(value);
  if (!plan.find("certificate")) plan.fail(fmt::format("it has no certificate\n{}", kCure));
  return PlanReader(plan).read();
}

}  // namespace redist::verifier
