#include "sectors/panels.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace redist::detail {
namespace {

/// A panel of this size stays in the second-level cache, beside the others.
constexpr double kCachedPanelBytes = 128 << 10;
constexpr double kLargestPanelBytes = 4 << 20;
constexpr double kMostKeptBytes = 8 << 20;
// Seconds for an element: for each doubling of its panel past the cache; when GEMM packs it or
// passes over it again; and when it is gathered again.
constexpr double kUncached = 3e-11;
constexpr double kRepacked = 4e-10;
constexpr double kRegathered = 6e-10;
/// Of arranging the loops of one product of panels.
constexpr double kSecondsAPanel = 4e-6;

/// Lower for folds that run faster through an operand's memory. Of a broken group, the larger part
/// makes the longer rows.
std::pair<int, int> pace_of(const SectorOperation& operation, int operand, int fold) {
  const SectorOperand& own = operation.operands[operand];
  for (int stored = 0; stored < own.layout->order(); ++stored) {
    if (own.letters[fold].find_first_of(own.stored[stored].letters) != std::string::npos)
      return {stored, -operation.folds[fold].size()};
  }
  return {kMaxTensorOrder, 0};
}

double unfolded_size(const SectorOperation& operation, int operand) {
  const SectorOperand& own = operation.operands[operand];
  double size = own.bytes();
  for (const Fold& stored : own.stored) size /= std::max(static_cast<double>(stored.length()), 1.0);
  for (int fold = 0; fold < count_of(own.letters); ++fold)
    size *= own.letters[fold].empty() ? 1 : static_cast<double>(operation.folds[fold].length());
  return size;
}

/// The choices of a kind from each of a group's folds that give the laws the same sums.
struct ChargeClass {
  /// By choice and fold.
  std::vector<int> kinds;
  Index length = 0;
  int choices = 0;
  /// By the greatest length.
  std::map<Index, std::shared_ptr<const std::vector<PanelSide>>> sides;
};

class ProductMaker {
 public:
  ProductMaker(const SectorOperation& operation, const PanelOrders& orders,
               const std::vector<FoldPart>& parts)
      : operation_(operation),
        orders_(orders),
        parts_(parts),
        operands_(count_of(operation.operands)) {}

  std::vector<ChargeProduct> run() {
    ByGroup<std::vector<ChargeClass>> classes;
    std::vector<std::vector<Charge>> charges(kGroups);
    for (int group = 0; group < kGroups; ++group) {
      for (auto& [charge, members] : classes_of(group)) {
        charges[group].push_back(charge);
        classes[group].push_back(std::move(members));
      }
    }
    std::vector<ChargeProduct> products;
    for_each_allowed(
        charges, operation_.moduli(), operation_.totals(), [&](std::span<const int> chosen) {
          ChargeProduct& product = products.emplace_back();
          for (int group = 0; group < kGroups; ++group)
            product.lengths[group] = classes[group][chosen[group]].length;
          product.outer = product.lengths[kRows] >= product.lengths[kColumns] ? kRows : kColumns;
          const ByGroup<Index> most = panel_lengths(product);
          for (int group = 0; group < kGroups; ++group)
            product.sides[group] = sides_of(classes[group][chosen[group]], group, most[group]);
          find_room(product);
        });
    return products;
  }

 private:
  std::map<Charge, ChargeClass> classes_of(int group) const {
    const std::vector<int>& folds = orders_.folds[group];
    std::vector<std::vector<Charge>> options;
    options.reserve(parts_.size());
    for (const FoldPart& part : parts_) options.push_back(part.charges);
    std::map<Charge, ChargeClass> classes;
    operation_.for_each_choice(folds, options, [&](std::span<const int> kinds, const Charge& sum) {
      Index length = 1;
      for (std::size_t place = 0; place < folds.size(); ++place) {
        const Shape& starts = parts_[folds[place]].starts;
        length *= starts[kinds[place] + 1] - starts[kinds[place]];
      }
      ChargeClass& own = classes[sum];
      own.kinds.insert(own.kinds.end(), kinds.begin(), kinds.end());
      own.length += length;
      ++own.choices;
    });
    return classes;
  }

  /// Of an operand, with these lengths.
  static double elements(int operand, const ByGroup<Index>& lengths) {
    double product = 1;
    for (int group = 0; group < kGroups; ++group)
      product *= group == group_missing_from(operand) ? 1 : static_cast<double>(lengths[group]);
    return product;
  }

  /// The elements that an input has inside the loop over the group that it lacks.
  static double kept_elements(const ChargeProduct& product, int operand, ByGroup<Index> panel) {
    panel[kSummed] = product.lengths[kSummed];
    panel[product.inner()] = product.lengths[product.inner()];
    return elements(operand, panel);
  }

  double bytes(double count) const { return count * static_cast<double>(operation_.element_size); }

  /// Beyond what the arithmetic and one pass over each operand take.
  double seconds(const ChargeProduct& product, const ByGroup<Index>& panel) const {
    const auto panels = [&](int group) {
      return static_cast<double>(ceil_div(product.lengths[group], panel[group]));
    };
    double sum =
        kSecondsAPanel * panels(kBatch) * panels(kRows) * panels(kColumns) * panels(kSummed);
    for (int operand = 0; operand < operands_; ++operand) {
      const double passes = panels(group_missing_from(operand));
      const bool is_kept =
          operand == kTensorC || bytes(kept_elements(product, operand, panel)) <= kMostKeptBytes;
      const double doublings = std::log2(1 + bytes(elements(operand, panel)) / kCachedPanelBytes);
      sum += elements(operand, product.lengths) *
             (doublings * kUncached + (passes - 1) * (kRepacked + (is_kept ? 0 : kRegathered)));
    }
    return sum;
  }

  /// Halves one at a time while that saves time, or a panel is too large.
  ByGroup<Index> panel_lengths(const ChargeProduct& product) const {
    for (ByGroup<Index> panel = product.lengths;;) {
      int largest = 0;
      for (int operand = 1; operand < operands_; ++operand)
        largest = elements(operand, panel) > elements(largest, panel) ? operand : largest;
      const bool must = bytes(elements(largest, panel)) > kLargestPanelBytes;
      double least = must ? std::numeric_limits<double>::infinity() : seconds(product, panel);
      ByGroup<Index> best = panel;
      for (int group = 0; group < kGroups; ++group) {
        ByGroup<Index> halved = panel;
        halved[group] = ceil_div(panel[group], 2);
        if (halved == panel || (must && group == group_missing_from(largest))) continue;
        const double time = seconds(product, halved);
        if (time >= least) continue;
        least = time;
        best = halved;
      }
      if (best == panel) return panel;
      panel = best;
    }
  }

  /// Calls add(box) for boxes of up to `most` points that cover one choice of kinds. The fastest
  /// folds stay whole.
  template <class Add>
  void cut_boxes(std::vector<KindSpan>& box, int place, Index most, const Add& add) const {
    Index faster = 1;
    for (int fold = 0; fold < place; ++fold) faster *= box[fold].count;
    if (place < 0 || faster * box[place].count <= most) return add(box);
    const KindSpan whole = box[place];
    const Index pieces = ceil_div(whole.count, std::max<Index>(most / faster, 1));
    for (Index piece = 0; piece < pieces; ++piece) {
      const Index first = whole.count * piece / pieces;
      box[place] = {whole.kind, whole.first + first, whole.count * (piece + 1) / pieces - first};
      faster <= most ? add(box) : cut_boxes(box, place - 1, most, add);
    }
    box[place] = whole;
  }

  std::shared_ptr<const std::vector<PanelSide>> sides_of(ChargeClass& members, int group,
                                                         Index wanted) const {
    auto& known = members.sides[wanted];
    if (known) return known;
    const std::vector<int>& folds = orders_.folds[group];
    // Somewhat more is better than a short rest.
    const Index most = wanted + wanted / 3;
    std::vector<PanelSide> sides(1);
    const auto add = [&](const std::vector<KindSpan>& box) {
      Index points = 1;
      for (const KindSpan& span : box) points *= span.count;
      const Index length = sides.back().length();
      if (length >= wanted || length + points > most)
        sides.push_back({.offset = sides.back().offset + length});
      sides.back().spans.insert(sides.back().spans.end(), box.begin(), box.end());
      sides.back().starts.push_back(sides.back().length() + points);
    };
    std::vector<KindSpan> box(folds.size());
    for (int choice = 0; choice < members.choices; ++choice) {
      for (std::size_t place = 0; place < folds.size(); ++place) {
        const int kind = members.kinds[choice * folds.size() + place];
        const Shape& starts = parts_[folds[place]].starts;
        box[place] = {kind, starts[kind], starts[kind + 1] - starts[kind]};
      }
      cut_boxes(box, count_of(box) - 1, most, add);
    }
    return known = std::make_shared<const std::vector<PanelSide>>(std::move(sides));
  }

  void find_room(ChargeProduct& product) const {
    ByGroup<Index> longest{};
    for (int group = 0; group < kGroups; ++group) {
      for (const PanelSide& side : *product.sides[group])
        longest[group] = std::max(longest[group], side.length());
    }
    for (int operand = 0; operand < operands_; ++operand) {
      const double kept = kept_elements(product, operand, longest);
      product.keeps[operand] = operand != kTensorC && bytes(kept) <= kMostKeptBytes &&
                               product.sides[group_missing_from(operand)]->size() > 1;
      product.room[operand] =
          static_cast<Index>(product.keeps[operand] ? kept : elements(operand, longest));
    }
  }

  const SectorOperation& operation_;
  const PanelOrders& orders_;
  const std::vector<FoldPart>& parts_;
  int operands_;
};

}  // namespace

PanelOrders::PanelOrders(const SectorOperation& operation) {
  const int operands = count_of(operation.operands);
  for (int fold = 0; fold < count_of(operation.folds); ++fold)
    folds[operation.groups[fold]].push_back(fold);
  for (int group = 0; group < kGroups; ++group) {
    int leader = -1;
    for (int operand = 0; operand < operands; ++operand) {
      if (group != group_missing_from(operand) &&
          (leader < 0 || unfolded_size(operation, operand) > unfolded_size(operation, leader)))
        leader = operand;
    }
    std::stable_sort(folds[group].begin(), folds[group].end(), [&](int a, int b) {
      return pace_of(operation, leader, a) < pace_of(operation, leader, b);
    });
  }
  for (int operand = 0; operand < operands; ++operand) {
    const auto pace = [&](int group) {
      // Matrices need one of their own two groups first.
      const bool is_last =
          folds[group].empty() || (group == kBatch && operation.seconds_a_point > 0);
      return is_last ? std::pair(kMaxTensorOrder + 1, 0)
                     : pace_of(operation, operand, folds[group][0]);
    };
    std::array<int, 3>& own = groups.emplace_back();
    for (int group = kGroups - 1, next = 0; group >= 0; --group) {
      if (group != group_missing_from(operand)) own[next++] = group;
    }
    std::stable_sort(own.begin(), own.end(), [&](int a, int b) { return pace(a) < pace(b); });
    std::vector<int>& all = all_folds.emplace_back();
    for (const int group : own) all.insert(all.end(), folds[group].begin(), folds[group].end());
  }
}

std::vector<ChargeProduct> products_of(const SectorOperation& operation, const PanelOrders& orders,
                                       const std::vector<FoldPart>& parts) {
  return ProductMaker(operation, orders, parts).run();
}

}  // namespace redist::detail
