#include "sectors/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Tuples are of one kind if they give each stored fold of each operand the same charge.
class KindOfTuple {
 public:
  KindOfTuple(const SectorOperation& operation, int fold) {
    for (const SectorOperand& operand : operation.operands) {
      for (int stored = 0; stored < operand.layout->order(); ++stored) {
        Term term{operand.layout->dealt(stored).numbering.cut().get(), {}};
        for (const char letter : operand.stored[stored].letters) {
          const std::size_t place = operand.letters[fold].find(letter);
          if (place != std::string::npos) term.places.push_back(place);
        }
        if (term.cut == nullptr || term.places.empty()) continue;
        key_.emplace_back(term.cut->moduli.size());
        terms_.push_back(term);
      }
    }
  }

  /// Kinds are numbered as they turn up.
  int operator()(const Index* tuple) {
    for (std::size_t term = 0; term < terms_.size(); ++term) {
      const Cut& cut = *terms_[term].cut;
      std::fill(key_[term].begin(), key_[term].end(), 0);
      for (const std::size_t place : terms_[term].places)
        add_charge(key_[term], cut.charge_of(tuple[place]), cut.moduli);
    }
    if (last_ == nullptr || last_->first != key_)
      last_ = &*kinds_.try_emplace(key_, count_of(kinds_)).first;
    return last_->second;
  }

 private:
  struct Term {
    const Cut* cut;
    std::vector<std::size_t> places;
  };

  std::vector<Term> terms_;
  std::vector<Charge> key_;
  std::map<std::vector<Charge>, int> kinds_;
  const std::pair<const std::vector<Charge>, int>* last_ = nullptr;
};

/// The orders of a rising tuple that leave it as it is.
double equal_orders(const Index* rising, int size) {
  double orders = 1;
  for (int place = 1, equal = 1; place < size; ++place) {
    equal = rising[place] == rising[place - 1] ? equal + 1 : 1;
    orders *= equal;
  }
  return orders;
}

/// The entry of one stored fold for a tuple from each of its sources.
class EntryRule {
 public:
  EntryRule(const SectorOperation& operation, int operand, int stored_fold,
            const std::vector<int>& sources)
      : fold_(operation.operands[operand].stored[stored_fold]),
        numbering_(operation.operands[operand].layout->dealt(stored_fold).numbering),
        exchanges_(operand == kTensorC && !fold_.is_hollow && sources.size() > 1) {
    const SectorOperand& own = operation.operands[operand];
    for (const char letter : fold_.letters) {
      for (int source = 0; source < count_of(sources); ++source) {
        const std::size_t place = own.letters[sources[source]].find(letter);
        if (place != std::string::npos) origins_.emplace_back(source, place);
      }
    }
    for (const int fold : sources) {
      const std::string& letters = own.letters[fold];
      // One stored fold carries the weight: the first with the fold's first letter.
      const bool weighs = own.weighted.find(letters[0]) != std::string::npos &&
                          fold_with(own.stored, letters[0]) == &fold_;
      sizes_.push_back(count_of(letters));
      orders_.push_back(weighs ? std::tgamma(count_of(letters) + 1.0) : 0);
      has_weights_ |= weighs;
    }
  }

  int size_of(int source) const { return sizes_[source]; }

  /// With its sector.
  std::pair<FoldTable::Entry, int> operator()(const std::vector<const Index*>& tuples) {
    for (int place = 0; place < fold_.size(); ++place)
      indices_[place] = tuples[origins_[place].first][origins_[place].second];
    const int sign = sort_indices(fold_, indices_.data());
    if (sign == 0) return {{0, 0}, -1};
    const auto [sector, number] = numbering_.number_of(indices_.data());
    const int factor = exchanges_ || has_weights_ ? sign * multiple(tuples) : sign;
    return {{static_cast<std::int32_t>(number), factor}, sector};
  }

 private:
  int multiple(const std::vector<const Index*>& tuples) const {
    double count = exchanges_ ? equal_orders(indices_.data(), fold_.size()) : 1;
    for (int source = 0; source < count_of(tuples); ++source) {
      if (orders_[source] > 0) count *= orders_[source];
      if (orders_[source] > 0 || exchanges_) count /= equal_orders(tuples[source], sizes_[source]);
    }
    if (count > std::numeric_limits<std::int32_t>::max())
      throw InputError(fmt::format("with sectors, the group {} has too many equal terms to count",
                                   to_string({fold_})));
    return static_cast<int>(std::lround(count));
  }

  const Fold& fold_;
  const SectorNumbering& numbering_;
  /// Equal indices make several exchanges give the same term.
  bool exchanges_;
  bool has_weights_ = false;
  /// By place in the stored fold: the source, and the place in its tuple.
  std::vector<std::pair<int, std::size_t>> origins_;
  // By source.
  std::vector<int> sizes_;
  std::vector<double> orders_;
  PerMode<Index> indices_{};
};

bool is_numbered_alike(const SectorOperation& operation, int fold,
                       const SectorNumbering& numbering) {
  for (int operand = 0; operand < count_of(operation.operands); ++operand) {
    const SectorOperand& own = operation.operands[operand];
    for (int stored = 0; stored < own.layout->order(); ++stored) {
      if (own.letters[fold].find_first_of(own.stored[stored].letters) != std::string::npos &&
          (operation.unbroken(operand, stored) != fold || !own.weighted.empty() ||
           own.layout->dealt(stored).numbering != numbering))
        return false;
    }
  }
  return true;
}

}  // namespace

FoldPart part_of(const SectorOperation& operation, int fold, const DealtFold& dealt, int place,
                 Index turn, Index turns) {
  KindOfTuple kind_of(operation, fold);
  const int size = dealt.numbering.size();
  const bool needs_tuples = !is_numbered_alike(operation, fold, dealt.numbering);
  FoldPart part;
  std::vector<Shape> by_kind;
  PerMode<Index> tuple;
  for (int sector = 0; sector < dealt.numbering.sectors(); ++sector) {
    const Index count = dealt.shares.count(sector, place);
    // Sectors take their odd tuples in different turns.
    const Index own = (turn + sector) % turns;
    for (Index local = count * own / turns; local < count * (own + 1) / turns; ++local) {
      const SectorNumbering::Numbered numbered{sector, dealt.shares.number(sector, {place, local})};
      if (!needs_tuples) {
        part.numbers.push_back(numbered);
        continue;
      }
      dealt.numbering.tuple_at(numbered, tuple.data());
      const int kind = kind_of(tuple.data());
      if (kind == count_of(by_kind)) by_kind.emplace_back();
      by_kind[kind].insert(by_kind[kind].end(), tuple.begin(), tuple.begin() + size);
    }
    if (std::ssize(part.numbers) == part.length()) continue;
    part.starts.push_back(std::ssize(part.numbers));
    dealt.numbering.tuple_at(part.numbers.back(), tuple.data());
    part.charges.push_back(operation.charge_of(fold, tuple.data()));
  }
  for (const Shape& tuples : by_kind) {
    part.tuples.insert(part.tuples.end(), tuples.begin(), tuples.end());
    part.starts.push_back(std::ssize(part.tuples) / size);
    part.charges.push_back(operation.charge_of(fold, tuples.data()));
  }
  return part;
}

TableBuilder::TableBuilder(const SectorOperation& operation, int operand, int stored_fold,
                           const std::vector<int>& sources, const std::vector<FoldPart>& parts)
    : sector_count_(operation.operands[operand].layout->dealt(stored_fold).numbering.sectors()) {
  Index entries = 1;
  Index kinds = 1;
  for (const int fold : sources) {
    table_.sources.push_back({fold, entries, kinds});
    entries *= parts[fold].length();
    kinds *= parts[fold].kinds();
  }
  table_.entries.resize(entries);
  sectors_.resize(entries);
  table_.sectors.assign(kinds, -1);
  EntryRule rule(operation, operand, stored_fold, sources);
  std::vector<const Index*> tuples(sources.size());
  const auto fill = [&](const auto& next, int source, Index entry, Index all_kinds) -> void {
    const FoldTable::Source& own = table_.sources[source];
    const FoldPart& part = parts[own.fold];
    for (int kind = 0; kind < part.kinds(); ++kind) {
      const Index with_kind = all_kinds + kind * own.kind_step;
      for (Index position = part.starts[kind]; position < part.starts[kind + 1]; ++position) {
        const Index at = entry + position * own.step;
        if (!part.numbers.empty()) {
          table_.entries[at] = {static_cast<std::int32_t>(part.numbers[at].number), 1};
          table_.sectors[kind] = sectors_[at] = part.numbers[at].sector;
          continue;
        }
        tuples[source] = &part.tuples[position * rule.size_of(source)];
        if (source > 0) {
          next(next, source - 1, at, with_kind);
          continue;
        }
        std::tie(table_.entries[at], sectors_[at]) = rule(tuples);
        if (sectors_[at] >= 0) table_.sectors[with_kind] = sectors_[at];
      }
    }
  };
  fill(fill, count_of(sources) - 1, 0, 0);
}

void TableBuilder::number_locally(const SectorShares& shares, int place) {
  for (std::size_t at = 0; at < sectors_.size(); ++at) {
    if (sectors_[at] < 0) continue;
    FoldTable::Entry& entry = table_.entries[at];
    const SectorShares::Located located = shares.locate(sectors_[at], entry.number);
    entry = {static_cast<std::int32_t>(located.local), located.place == place ? entry.factor : 0};
  }
}

SectorNumbers TableBuilder::number_compactly() {
  SectorNumbers numbers(sector_count_);
  for (std::size_t at = 0; at < sectors_.size(); ++at) {
    if (sectors_[at] >= 0) numbers[sectors_[at]].push_back(table_.entries[at].number);
  }
  for (std::vector<std::int32_t>& list : numbers) {
    std::sort(list.begin(), list.end());
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
  for (std::size_t at = 0; at < sectors_.size(); ++at) {
    if (sectors_[at] < 0) continue;
    const std::vector<std::int32_t>& list = numbers[sectors_[at]];
    std::int32_t& number = table_.entries[at].number;
    number = static_cast<std::int32_t>(std::lower_bound(list.begin(), list.end(), number) -
                                       list.begin());
  }
  return numbers;
}

FoldTable TableBuilder::finish(const std::vector<FoldPart>& parts) {
  table_.runs.resize(table_.sectors.size());
  const FoldPart& part = parts[table_.sources[0].fold];
  for (int kind = 0; table_.sources.size() == 1 && kind < part.kinds(); ++kind) {
    const FoldTable::Entry* first = &table_.entries[part.starts[kind]];
    bool is_run = true;
    for (Index at = 0; at < part.starts[kind + 1] - part.starts[kind]; ++at)
      is_run &= first[at].factor == 1 && first[at].number == first->number + at;
    if (is_run) table_.runs[kind] = first->number - part.starts[kind];
  }
  if (std::count(table_.runs.begin(), table_.runs.end(), std::nullopt) == 0)
    table_.entries = std::vector<FoldTable::Entry>();
  return std::move(table_);
}

}  // namespace redist::detail
