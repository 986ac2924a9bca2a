#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "algebra/named.hpp"
#include "out_of_core/plan.hpp"
#include "plan/report.hpp"

namespace redist::detail {
namespace {

/// The innermost loop, of those with several turns, whose turn decides which tile of the tensor it
/// is; or -1.
int depth_of(const Scheme& scheme, int tensor) {
  int depth = kGroups - 1;
  while (depth >= 0 && (scheme.loops[depth] == group_missing_from(tensor) ||
                        scheme.turns(scheme.loops[depth]) == 1))
    --depth;
  return depth;
}

/// As the paper names it: the tensors, from the one that is read furthest out.
std::string order_of_reads(const FileProduct& product, const Scheme& scheme) {
  std::string order = product.multiplies() ? "ABC" : "AC";
  const auto depth = [&](char name) { return depth_of(scheme, (name - 'A' + 1) % 3); };
  std::stable_sort(order.begin(), order.end(), [&](char a, char b) { return depth(a) < depth(b); });
  return order;
}

std::string methods_table(const OutOfCoreStep& step) {
  std::vector<std::vector<std::string>> rows{{"method", "order", "disk", "network", "overhead"}};
  for (const OutOfCoreStep::Candidate& candidate : step.candidates) {
    std::vector<std::string>& row = rows.emplace_back(1, std::string(name_of(candidate.method)));
    if (!candidate.scheme) {
      row.emplace_back(candidate.obstacle);
      continue;
    }
    const Scheme& scheme = *candidate.scheme;
    const Traffic traffic = traffic_of(step.product, scheme);
    row.insert(row.end(),
               {order_of_reads(step.product, scheme),
                format_bytes((traffic.read + traffic.written) / scheme.ranks),
                format_bytes(traffic.sent / scheme.ranks), format_seconds(candidate.overhead)});
    if (candidate.method == step.scheme.method) row.emplace_back("<- chosen");
  }
  return format_table(rows);
}

std::string formula_of(const FileProduct& product, std::string_view sign) {
  std::string text = fmt::format("{} {}", product.tensors[kTensorC].label, sign);
  if (!product.letters[kSummed].empty()) text += " sum_" + product.letters[kSummed];
  for (std::size_t tensor = 1; tensor < product.tensors.size(); ++tensor)
    text += " " + product.tensors[tensor].label;
  return text;
}

class NestText {
 public:
  explicit NestText(const OutOfCoreStep& step) : product_(step.product), scheme_(step.scheme) {
    std::vector<std::string> tiles;
    for (int group = 0; group < kGroups; ++group) {
      for (std::size_t place = 0; place < product_.letters[group].size(); ++place)
        tiles.push_back(fmt::format("{}={}", product_.letters[group][place],
                                    scheme_.tilings[group].lengths[place]));
    }
    text_ = fmt::format("{}{}{}\n", name_of(scheme_.method),
                        tiles.empty() ? "" : ", with tiles of ", fmt::join(tiles, " "));
    add_sharing();
    if (scheme_.is_outside() && scheme_.common > kTensorC)
      add("for each tile of {}: read a share, allgather, write to scratch", label(scheme_.common));
    if (scheme_.rounds() > 1) add("for {} rounds", scheme_.rounds());
    indent_ += scheme_.rounds() > 1 ? 2 : 0;
    add_loops(-1);
    if (scheme_.rounds() > 1)
      add("unless it is the last, shift {} and {} from disk to disk", label(kTensorA),
          label(kTensorB));
    if (scheme_.is_outside() && scheme_.common == kTensorC)
      add("for each tile of {}: read from scratch, reduce-scatter, write a share", label(kTensorC));
  }

  const std::string& text() const { return text_; }

 private:
  const std::string& label(int tensor) const { return product_.tensors[tensor].label; }

  template <class... Values>
  void add(fmt::format_string<const Values&...> format, const Values&... values) {
    text_ += std::string(indent_, ' ') + fmt::format(format, values...) + "\n";
  }

  void add_sharing() {
    std::vector<std::string> parts;
    for (int group = 0; group < kGroups; ++group) {
      if (scheme_.ranks_on(group) == 1 || product_.letters[group].empty()) continue;
      parts.push_back(fmt::format("{} {}of {}", scheme_.ranks_on(group),
                                  parts.empty() ? "tiles " : "", product_.letters[group]));
    }
    if (!parts.empty())
      add("a turn deals {} to the ranks", fmt::format("{}", fmt::join(parts, ", ")));
  }

  void add_loops(int depth) {
    const bool returns = scheme_.passes(kTensorC).scratch_reads >
                         (scheme_.is_outside() && scheme_.common == kTensorC ? 1 : 0);
    for (int tensor = 1; tensor < count_of(product_.tensors); ++tensor) {
      if (depth_of(scheme_, tensor) != depth) continue;
      if (scheme_.is_shared_inside(tensor)) {
        add("read a share of {}, allgather", label(tensor));
      } else {
        add("read {}{}", label(tensor), tensor == scheme_.common ? " from scratch" : "");
      }
    }
    const bool has_result = depth_of(scheme_, kTensorC) == depth;
    if (has_result && returns) add("read the sum so far of {} from scratch", label(kTensorC));
    add_within(depth);
    if (!has_result) return;
    const std::string_view where = returns ? ", to scratch until it is complete" : "";
    if (scheme_.is_shared_inside(kTensorC)) {
      add("reduce-scatter {}, write a share{}", label(kTensorC), where);
    } else {
      add("write {}{}", label(kTensorC), scheme_.common == kTensorC ? " to scratch" : where);
    }
  }

  void add_within(int depth) {
    while (++depth < kGroups) {
      const int group = scheme_.loops[depth];
      if (scheme_.turns(group) == 1) continue;
      add("for {} in {} turns", product_.letters[group], scheme_.turns(group));
      indent_ += 2;
      add_loops(depth);
      indent_ -= 2;
      return;
    }
    if (scheme_.phases() > 1) {
      add("{} times, shifting both in between: {}", scheme_.phases(), formula_of(product_, "+="));
    } else if (!product_.copies()) {
      add("{}", formula_of(product_, "+="));
    }
  }

  const FileProduct& product_;
  const Scheme& scheme_;
  std::string text_;
  std::size_t indent_ = 2;
};

}  // namespace

std::string describe(const Traffic& traffic, int ranks) {
  return fmt::format("{} read, {} written and {} sent, a rank on average",
                     format_bytes(traffic.read / ranks), format_bytes(traffic.written / ranks),
                     format_bytes(traffic.sent / ranks));
}

std::string describe(const OutOfCorePlan& plan) {
  std::string text = fmt::format("out of core on {}, within {} each\n", counted(plan.ranks, "rank"),
                                 format_bytes(static_cast<double>(plan.limit)));
  if (!plan.algebra.is_ordinary()) text += to_string(plan.algebra) + "\n";
  if (!plan.note.empty()) text += "note: " + plan.note + "\n";
  double scratch = 0;

  double between = 0;
  for (const OutOfCoreStep& step : plan.steps) {
    text += fmt::format("\n{}\n\n{}\n{}", formula_of(step.product, "="), methods_table(step),
                        NestText(step).text());
    double bytes = 0;
    for (int tensor = 0; tensor < count_of(step.product.tensors); ++tensor)
      bytes += step.product.bytes(tensor, step.scheme.scratch(tensor));
    scratch = std::max(scratch, bytes);

    const int file = step.product.tensors[kTensorC].file;
    if (file != plan.result) between += static_cast<double>(plan.files[file].data_bytes());
  }
  return text +
         fmt::format(
             "\nflops        {:.4g} on all ranks together\npeak memory  {} a rank\n"
             "scratch      {} a rank{}\npredicted    {}\n",
             plan.flops, format_bytes(static_cast<double>(plan.memory())), format_bytes(scratch),
             between > 0 ? ", and " + format_bytes(between) + " of intermediate results" : "",
             describe(plan.traffic(), plan.ranks));
}

}  // namespace redist::detail
