#include "refold/pairing.hpp"

#include <algorithm>
#include <numeric>

namespace redist::detail {
namespace {

/// Fewer pairs than a long group has fit a few lists, which stay in the cache and serve many rows.
constexpr Index kTuplesOfALongGroup = Index{1} << 18;

std::vector<std::string> subsets_of(const std::string& letters, int size) {
  std::vector<std::string> subsets;
  std::vector<char> is_taken(letters.size());
  std::fill_n(is_taken.begin(), size, 1);
  do {
    std::string& subset = subsets.emplace_back();
    for (std::size_t place = 0; place < letters.size(); ++place) {
      if (is_taken[place] != 0) subset += letters[place];
    }
  } while (std::prev_permutation(is_taken.begin(), is_taken.end()));
  return subsets;
}

/// `letters` and all that some chain of folds ties to them.
std::string tied_letters(std::string letters, const Refolding& refolding) {
  for (std::size_t next = 0; next < letters.size(); ++next) {
    for (const Folds* side : {&refolding.view, &refolding.tensor}) {
      for (const Fold& fold : *side) {
        for (const char letter : fold.has(letters[next]) ? fold.letters : "") {
          if (letters.find(letter) == std::string::npos) letters += letter;
        }
      }
    }
  }
  return letters;
}

}  // namespace

std::vector<Pairing> Pairing::all_of(const Refolding& refolding, const std::vector<int>& order) {
  const auto part_for = [](const Folds& folds, int number) {
    const Fold& fold = folds[number];
    Part part{&fold, number, 0, std::vector<Shape>(fold.size())};
    for (int earlier = 0; earlier < number; ++earlier)
      part.first_mode += folds[earlier].stored_modes();
    for (int place = fold.phase > 1 ? 0 : 1; place < fold.size(); ++place) {
      for (Index index = 0; index < fold.extent; ++index)
        part.terms[place].push_back(fold.term(place, index));
    }
    return part;
  };
  std::vector<Pairing> pairings;
  std::string taken;
  for (const int first : order) {
    if (taken.find(refolding.view[first].letters[0]) != std::string::npos) continue;
    Pairing pairing(refolding, pairings.empty());
    taken += pairing.letters_ = tied_letters(refolding.view[first].letters, refolding);
    const auto belongs = [&](const Fold& fold) {
      return pairing.letters_.find(fold.letters[0]) != std::string::npos;
    };
    for (const int number : order) {
      if (belongs(refolding.view[number]))
        pairing.view_.parts.push_back(part_for(refolding.view, number));
    }
    pairing.subsets_ = {""};
    for (int number = 0; number < count_of(refolding.tensor); ++number) {
      const Fold& fold = refolding.tensor[number];
      if (!belongs(fold)) continue;
      pairing.tensor_.parts.push_back(part_for(refolding.tensor, number));
      if (refolding.is_spread(fold)) pairing.subsets_ = subsets_of(refolding.spread, fold.size());
    }
    if (pairing.has_runs_ && pairing.breaks_long_group()) pairing.sweeps_ = 2;
    pairings.push_back(std::move(pairing));
  }
  return pairings;
}

bool Pairing::breaks_long_group() const {
  const auto is_single = [](const Part& part) { return part.fold->size() == 1; };
  Index tuples = 1;
  for (const Part& part : view_.parts) tuples = saturating_product(tuples, part.fold->extent);
  return view_.parts.size() > 1 && is_single(view_.parts[0]) && is_single(view_.parts[1]) &&
         refolding_->spread.empty() && tuples >= kTuplesOfALongGroup;
}

bool Pairing::has_tensor_mode(int mode) const {
  return std::any_of(tensor_.parts.begin(), tensor_.parts.end(), [&](const Part& part) {
    return part.first_mode <= mode && mode < part.first_mode + part.fold->stored_modes();
  });
}

Index Pairing::tuples(const std::vector<Interval>& box) const {
  Index count = 1;
  for (const Part& part : view_.parts) count *= box[part.number].size();
  return count;
}

int Pairing::End::rank_of(const Partition& partition, const Coordinates& process) const {
  int rank = 0;
  int weight = 1;
  for (const Part& part : parts) {
    for (int mode = part.first_mode; mode < part.first_mode + part.fold->stored_modes(); ++mode) {
      rank += weight * partition.rank(mode, process);
      weight *= partition.map(mode).ranks();
    }
  }
  return rank;
}

const PairList& Pairing::sent_to(const Partition& target, const Coordinates& process) const {
  const End& end = this->target();
  const int rank = end.rank_of(target, process);
  return rank == end.own_rank ? own_ : end.lists[rank];
}

const PairList& Pairing::received_from(const Partition& source, const Coordinates& process) const {
  const End& end = this->source();
  const int rank = end.rank_of(source, process);
  return rank == end.own_rank ? own_ : end.lists[rank];
}

[[gnu::always_inline]] inline Pairing::Location Pairing::StoredMode::locate(Index index) const {
  index -= origin;
  const int ranks = map->ranks();
  if (ranks == 1) return {0, index * stride};
  if (!map->is_elemental()) {
    const int rank = map->owner(index);
    return {rank * rank_weight, map->count_below(rank, index) * stride};
  }
  const int turn = static_cast<int>(index % ranks) + map->alignment();
  return {(turn < ranks ? turn : turn - ranks) * rank_weight, index / ranks * stride};
}

[[gnu::always_inline]] inline Pairing::Location Pairing::Cursor::at(Index index) const {
  if (moving == nullptr) return fixed;
  const Location location = fixed + moving->modes[0].locate(base + moving->term(place, index));
  const Index phase = moving->fold->phase;
  return phase == 1 ? location : location + moving->modes[place + 1].locate(index % phase);
}

[[gnu::always_inline]] inline void Pairing::add_pairs(Location tensor, Location view, Index count,
                                                      Index coefficient) {
  const bool has_tensor = tensor.rank == tensor_.own_rank;
  const bool has_view = view.rank == view_.own_rank;
  if (!has_tensor && !has_view) return;
  PairList& list =
      !has_view ? view_.lists[view.rank] : (has_tensor ? own_ : tensor_.lists[tensor.rank]);
  list.length += count;
  const bool gathers = refolding_->gathers();
  if (has_runs_ && !list.runs.empty()) {
    PairRun& last = list.runs.back();
    if (last.coefficient == coefficient &&
        (!has_tensor ||
         (gathers ? last.from : last.to) + last.count * tensor_.step == tensor.offset) &&
        (!has_view || (gathers ? last.to : last.from) + last.count * view_.step == view.offset)) {
      last.count += count;
      return;
    }
  }
  list.runs.push_back({gathers ? tensor.offset : view.offset, gathers ? view.offset : tensor.offset,
                       count, coefficient});
}

void Pairing::bind(End& end, const PairingEnd& memory, const std::vector<Interval>* box) const {
  end.ranks = 1;
  end.period = 1;
  end.step = memory.strides[end.parts[0].first_mode];
  for (Part& part : end.parts) {
    part.modes.clear();
    for (int mode = part.first_mode; mode < part.first_mode + part.fold->stored_modes(); ++mode) {
      const ModeMap& map = memory.partition.map(mode);
      part.modes.push_back(
          {&map, box != nullptr ? (*box)[part.number].begin : 0, memory.strides[mode], end.ranks});
      end.ranks *= map.ranks();
    }
    if (!part.fold->has(moving_)) continue;
    const ModeMap& first = *part.modes[0].map;
    end.step = memory.strides[part.first_mode];
    end.period = part.fold->phase * (first.is_elemental() ? first.ranks() : 1);
  }
  end.own_rank = memory.process ? end.rank_of(memory.partition, *memory.process) : -1;
  end.lists.resize(end.ranks);
  for (PairList& list : end.lists) {
    list.runs.clear();
    list.length = 0;
  }
}

void Pairing::list(const PairingEnd& tensor, const PairingEnd& view,
                   const std::vector<Interval>& box, Interval tuples, int sweep) {
  Shape wanted{tuples.begin, tuples.end, sweep};
  for (const Part& part : view_.parts) {
    wanted.insert(wanted.end(),
                  {box[part.number].begin, box[part.number].end, view.strides[part.first_mode]});
  }
  if (wanted == listed_) return;
  listed_.clear();
  moving_ = view_.parts[sweep].fold->letters[0];
  bind(tensor_, tensor, nullptr);
  bind(view_, view, &box);
  period_ = std::lcm(tensor_.period, view_.period);
  for (End* end : {&tensor_, &view_}) end->step *= period_ / end->period;
  own_.runs.clear();
  own_.length = 0;
  if (tensor.process || view.process)
    sweep == 0 ? list_rows(box, tuples) : list_columns(box, tuples);
  listed_ = wanted;
}

void Pairing::list_rows(const std::vector<Interval>& box, Interval tuples) {
  const Fold& fastest = *view_.parts[0].fold;
  const Index width = box[view_.parts[0].number].size();
  for (Index next = tuples.begin; next < tuples.end;) {
    set_tuples(box, next);
    // A row ends where its fastest index would pass the next of its fold.
    const Index first = index_of(moving_);
    Index length = std::min(tuples.end - next, width - next % width);
    if (fastest.size() > 1)
      length = std::min(length, index_of(fastest.letters[1]) + (fastest.is_hollow ? 0 : 1) - first);
    const Index end = sweeps_ > 1 ? index_of(view_.parts[1].fold->letters[0]) + 1 : kUnbounded;
    list_row({first, std::min(first + length, end)});
    next += length;
  }
}

/// The tuples whose first index exceeds their second, a plane of those two at a time.
void Pairing::list_columns(const std::vector<Interval>& box, Interval tuples) {
  const Interval across = box[view_.parts[0].number];
  const Interval down = box[view_.parts[1].number];
  const Index plane = across.size() * down.size();
  for (Index corner = tuples.begin / plane * plane; corner < tuples.end; corner += plane) {
    set_tuples(box, corner);
    for (Index column = across.begin; column < across.end; ++column) {
      const auto row_from = [&](Index tuple) {
        const Index before = std::max<Index>(tuple - corner - (column - across.begin), 0);
        return std::min({down.begin + ceil_div(before, across.size()), down.end, column});
      };
      index_of(view_.parts[0].fold->letters[0]) = column;
      list_row({row_from(tuples.begin), row_from(tuples.end)});
    }
  }
}

void Pairing::set_tuples(const std::vector<Interval>& box, Index number) {
  for (const Part& part : view_.parts) {
    set_tuple(part, box[part.number].begin + number % box[part.number].size());
    number /= box[part.number].size();
  }
}

/// The view's tuples are numbered as if it had no phase.
void Pairing::set_tuple(const Part& part, Index number) {
  const Fold& fold = *part.fold;
  if (fold.phase > 1) {
    Fold plain = fold;
    plain.phase = 1;
    const Shape tuple = plain.tuple_at(number);
    for (int place = 0; place < fold.size(); ++place) index_of(fold.letters[place]) = tuple[place];
    return;
  }
  for (int place = fold.size() - 1; place > 0; --place) {
    const Shape& terms = part.terms[place];
    const auto found = std::upper_bound(terms.begin(), terms.end(), number) - 1;
    index_of(fold.letters[place]) = found - terms.begin();
    number -= *found;
  }
  index_of(fold.letters[0]) = number;
}

/// Cuts it into stretches in which the moving index keeps its place among the others.
void Pairing::list_row(Interval row) {
  Index uses = 0;
  for (const Part& part : tensor_.parts)
    uses += std::count(part.fold->letters.begin(), part.fold->letters.end(), moving_);
  for (Index first = row.begin; first < row.end;) {
    Index end = uses > 1 ? first + 1 : row.end;
    for (const char letter : letters_) {
      if (letter != moving_ && index_of(letter) >= first)
        end = std::min(end, std::max(index_of(letter), first + 1));
    }
    index_of(moving_) = first;
    for (const std::string& subset : subsets_) list_stretch({first, end}, subset);
    first = end;
  }
}

void Pairing::list_stretch(Interval stretch, const std::string& subset) {
  Cursor tensor;
  Cursor view;
  Index coefficient = subset.empty() ? 1 : spread_coefficient(subset);
  for (const Part& part : tensor_.parts) {
    const bool is_spread = refolding_->is_spread(*part.fold);
    const std::string& letters = is_spread ? subset : part.fold->letters;
    coefficient *= add_to_cursor(tensor, part, letters);
    if (coefficient == 0) return;
    const auto rises = [&](char a, char b) { return index_of(a) < index_of(b); };
    switch (refolding_->direction) {
      case Refolding::Direction::gather:
        break;
      case Refolding::Direction::scatter:
        // With equal indices, several exchanges give the same term.
        if (!is_spread && letters.size() > 1 && letters[0] != letters[1])
          coefficient *= arrangements(letters, true);
        break;
      case Refolding::Direction::take_rising:
        if (!std::is_sorted(letters.begin(), letters.end(), rises)) return;
        break;
      case Refolding::Direction::take_falling:
        if (!std::is_sorted(letters.rbegin(), letters.rend(), rises)) return;
    }
  }
  for (const Part& part : view_.parts) {
    add_to_cursor(view, part, part.fold->letters);
    if (refolding_->weighted.find(part.fold->letters[0]) != std::string::npos)
      coefficient *= arrangements(part.fold->letters, false);
  }
  const auto is_even = [](const Cursor& cursor) {
    if (cursor.moving == nullptr || cursor.place != 0) return false;
    const ModeMap& map = *cursor.moving->modes[0].map;
    return map.ranks() == 1 || map.is_elemental();
  };
  const bool has_runs = has_runs_ && subset.empty() && is_even(tensor) && is_even(view);
  const Index end = has_runs ? std::min(stretch.end, stretch.begin + period_) : stretch.end;
  for (Index index = stretch.begin; index < end; ++index)
    add_pairs(tensor.at(index), view.at(index),
              has_runs ? ceil_div(stretch.end - index, period_) : 1, coefficient);
}

/// Returns the sign of the element with these letters' indices, or 0 if it is not stored.
Index Pairing::add_to_cursor(Cursor& cursor, const Part& part, const std::string& letters) {
  const Fold& fold = *part.fold;
  PerMode<char> rising;
  Index sign = 1;
  for (int next = 0; next < fold.size(); ++next) {
    int place = next;
    for (; place > 0 && index_of(rising[place - 1]) > index_of(letters[next]); --place) {
      rising[place] = rising[place - 1];
      sign *= fold.sign;
    }
    if (fold.is_hollow && place > 0 && index_of(rising[place - 1]) == index_of(letters[next]))
      return 0;
    rising[place] = letters[next];
  }
  Index base = 0;
  for (int place = 0; place < fold.size(); ++place) {
    if (cursor.moving == nullptr && rising[place] == moving_) {
      cursor.moving = &part;
      cursor.place = place;
      continue;
    }
    const Index index = index_of(rising[place]);
    base += part.term(place, index);
    if (fold.phase > 1)
      cursor.fixed = cursor.fixed + part.modes[place + 1].locate(index % fold.phase);
  }
  if (cursor.moving == &part) {
    cursor.base = base;
  } else {
    cursor.fixed = cursor.fixed + part.modes[0].locate(base);
  }
  return sign;
}

/// The multinomial coefficient of the orders in which these letters' indices can stand; or of the
/// ways in which each value's places can be shared out between the view's folds.
Index Pairing::arrangements(const std::string& letters, bool within_view_folds) {
  Index ways = 1;
  for (std::size_t next = 1; next < letters.size(); ++next) {
    Index equal = 1;
    Index equal_in_fold = 1;
    for (std::size_t earlier = 0; earlier < next; ++earlier) {
      if (index_of(letters[earlier]) != index_of(letters[next])) continue;
      ++equal;
      equal_in_fold += fold_with(refolding_->view, letters[next])->has(letters[earlier]) ? 1 : 0;
    }
    ways = within_view_folds ? ways * equal / equal_in_fold
                             : ways * static_cast<Index>(next + 1) / equal;
  }
  return ways;
}

Index Pairing::spread_coefficient(const std::string& subset) {
  const std::string& all = refolding_->spread;
  std::string rest;
  for (const char letter : all) {
    if (subset.find(letter) == std::string::npos) {
      rest += letter;
    } else if (!refolding_->gathers() && !rest.empty() &&
               index_of(rest.back()) == index_of(letter)) {
      // Subsets with the same indices are one term of the sum.
      return 0;
    }
  }
  const Index sign = fold_with(refolding_->view, all[0])->sign < 0 ? parity(subset + rest, all) : 1;
  return refolding_->gathers() ? sign : sign * arrangements(rest, false);
}

}  // namespace redist::detail
