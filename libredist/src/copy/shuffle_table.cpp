#include "copy/shuffle_table.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <memory>
#include <new>
#include <string_view>
#include <tuple>
#include <utility>

namespace redist::detail {
namespace {

/// A byte's place in one of the memories.
struct Address {
  int memory;
  int offset;

  bool operator<(const Address& other) const {
    return std::tie(memory, offset) < std::tie(other.memory, other.offset);
  }
};

struct MotifRun {
  Address from;
  Address to;
  int bytes;
};

/// Something of one memory, with the share of that memory's work that comes before it.
template <class T>
struct Timed {
  float time;
  T item;

  bool operator<(const Timed& other) const { return time < other.time; }
};

class TableMaker {
 public:
  TableMaker() {}  // NOLINT: filled as needed.

  bool make(const Motif& motif, const PerMemory<Caching>& caching, ShuffleTable& table) {
    table_ = &table;
    caching_ = &caching;
    table.twins.clear();
    table.picks.clear();
    table.shuffles.clear();
    bundles_.clear();
    lines_.clear();
    known_shuffles_.fill(-1);
    writers_ = 0;
    vectors_.clear();
    if (!list_runs(motif)) return false;
    const bool made =
        for_each_memory(&MotifRun::from, [&](Runs runs) { return take_input(runs); }) &&
        for_each_memory(&MotifRun::to, [&](Runs runs) { return take_output(runs); });
    if (made) put_in_order(motif);
    return made;
  }

 private:
  using Runs = std::span<const MotifRun>;
  /// One of the output's, with the first offset of each pick.
  struct Vector {
    int offset;
    bool is_masked;
    FixedList<ShuffleTable::Pick, 16> picks;

    bool is_twin_of(const Vector& other) const {
      return is_masked == other.is_masked &&
             std::equal(picks.begin(), picks.end(), other.picks.begin(), other.picks.end(),
                        [](const auto& a, const auto& b) {
                          return a.memory == b.memory && a.shuffle == b.shuffle;
                        });
    }
  };

  bool list_runs(const Motif& motif) {
    constexpr Index kFarthest = std::numeric_limits<int>::max() / 2;
    runs_.clear();
    Index bits = 0;
    Index farthest = 0;
    motif.for_each_strand([&](int lane, const Box& box, Index bytes, Index tile, Index in_lane) {
      box.for_each([&](Index tile_step, Index lane_step) {
        Address from{motif.lanes(), static_cast<int>(tile + tile_step)};
        Address to{lane, static_cast<int>(in_lane + lane_step)};
        bits |= from.offset | to.offset | bytes;
        farthest = std::max({farthest, std::abs(tile + tile_step), std::abs(in_lane + lane_step)});
        if (!motif.deals()) std::swap(from, to);
        runs_.add({from, to, static_cast<int>(bytes)});
      });
    });
    const ShuffleKernel& kernel = shuffle_kernel();
    table_->grain = bits % 4 == 0 && kernel.word_vector_bytes > 0 ? 4 : 1;
    width_ = table_->grain == 4 ? kernel.word_vector_bytes : kernel.byte_vector_bytes;
    return width_ > 0 && farthest < kFarthest;
  }

  /// Calls take(the runs of one memory, in its order) while that succeeds.
  template <class Take>
  bool for_each_memory(Address MotifRun::*side, const Take& take) {
    std::sort(runs_.begin(), runs_.end(),
              [&](const MotifRun& a, const MotifRun& b) { return a.*side < b.*side; });
    for (const MotifRun *first = runs_.begin(), *last = first; first != runs_.end(); first = last) {
      while (last != runs_.end() && (last->*side).memory == (first->*side).memory) ++last;
      const int lines = lines_.size();
      const int bundles = bundles_.size();
      if (!take(Runs(first, last))) return false;
      spread(lines_, lines);
      spread(bundles_, bundles);
    }
    return true;
  }

  template <class List>
  static void spread(List& list, int first) {
    for (int at = first; at < list.size(); ++at)
      list.begin()[at].time =
          static_cast<float>(at - first) / static_cast<float>(list.size() - first);
  }

  /// The first runs, as far as they follow each other on one side with gaps of at most `gap`.
  static Runs joined(Runs runs, Address MotifRun::*side, Index gap) {
    std::size_t count = 1;
    while (count < runs.size() && (runs[count].*side).offset <= end_of(runs[count - 1], side) + gap)
      ++count;
    return runs.first(count);
  }

  static int end_of(const MotifRun& run, Address MotifRun::*side) {
    return (run.*side).offset + run.bytes;
  }

  /// Lists its lines, whatever their alignment. Those that find no room are not fetched ahead.
  void fetch(Runs stretch, Address MotifRun::*side, int step = kLine) {
    const auto [memory, begin] = stretch.front().*side;
    const int last = end_of(stretch.back(), side) - 1;
    if (!(*caching_)[memory].is_cold) return;
    for (int at = begin; at < last + step && lines_.has_room(1); at += step)
      lines_.add({0, {memory, std::min(at, last)}});
  }

  /// Picks are loaded from between an input's first byte and its last.
  bool take_input(Runs runs) {
    int& last = last_loads_[runs[0].from.memory];
    last = end_of(runs.back(), &MotifRun::from) - width_;
    if (last < runs[0].from.offset) return false;
    const Index gap = (*caching_)[runs[0].from.memory].gaps_follow
                          ? std::max(2 * Index{runs[runs.size() / 2].bytes}, kLine)
                          : kLine;
    for (Runs stretch; !runs.empty(); runs = runs.subspan(stretch.size()))
      fetch(stretch = joined(runs, &MotifRun::from, gap), &MotifRun::from);
    return true;
  }

  bool take_output(Runs runs) {
    const int memory = runs[0].to.memory;
    const bool has_gaps = joined(runs, &MotifRun::to, 0).size() < runs.size();
    while (!runs.empty()) {
      Runs stretch = joined(runs, &MotifRun::to, 0);
      const int bytes = end_of(stretch.back(), &MotifRun::to) - runs[0].to.offset;
      if (bytes < width_) stretch = joined(runs, &MotifRun::to, kLine);
      runs = runs.subspan(stretch.size());
      if ((*caching_)[memory].streams && bytes >= kShortestStream) {
        // Only the partial lines at its ends are read.
        if (has_gaps) fetch(stretch, &MotifRun::to, bytes);
        if (!close_bundle(memory) || !take_streamed(stretch)) return false;
      } else {
        fetch(stretch, &MotifRun::to);
        if (!take_stored(stretch, bytes < width_)) return false;
      }
    }
    return close_bundle(memory);
  }

  bool is_bundle_full() const {
    return Index{vectors_.size()} * width_ == ShuffleTable::kBundleBytes;
  }

  /// The excess of a last vector does no harm in a writer's buffer.
  bool take_streamed(Runs runs) {
    const int end = end_of(runs.back(), &MotifRun::to);
    const int writer = writers_++ % ShuffleTable::kWriters;
    for (int at = runs[0].to.offset; at < end; at += width_) {
      if (!add_vector(runs, at, false)) return false;
      const int bytes = std::min(at + width_, end) - vectors_.begin()->offset;
      if ((is_bundle_full() || at + width_ >= end) &&
          !close_bundle(runs[0].to.memory, writer, bytes))
        return false;
    }
    return true;
  }

  /// Without masks, a last vector overlaps the one before it.
  bool take_stored(Runs runs, bool is_masked) {
    if (is_masked && !shuffle_kernel().can_mask) return false;
    const int end = end_of(runs.back(), &MotifRun::to);
    for (int at = runs[0].to.offset; at < end; at = (vectors_.end() - 1)->offset + width_) {
      if (is_bundle_full() && !close_bundle(runs[0].to.memory)) return false;
      if (!add_vector(runs, is_masked ? at : std::min(at, end - width_), is_masked)) return false;
    }
    return true;
  }

  /// The next from `at` on; drops the runs before it. Each pick starts at the lowest address that
  /// is still wanted.
  bool add_vector(Runs& runs, int at, bool is_masked) {
    while (end_of(runs[0], &MotifRun::to) <= at) runs = runs.subspan(1);
    at = std::max(at, runs[0].to.offset);
    const int grain = table_->grain;
    FixedList<std::pair<Address, int>, 16> wanted;
    for (const MotifRun& run : runs) {
      if (run.to.offset >= at + width_) break;
      const int stop = std::min(end_of(run, &MotifRun::to), at + width_);
      for (int to = std::max(run.to.offset, at); to < stop; to += grain) {
        // Only a target that overlaps itself has more.
        if (!wanted.has_room(1)) return false;
        wanted.add({{run.from.memory, run.from.offset + to - run.to.offset}, to - at});
      }
    }
    std::sort(wanted.begin(), wanted.end());
    Vector vector;
    vector.offset = at;
    vector.is_masked = is_masked;
    for (const auto* next = wanted.begin(); next != wanted.end();) {
      const int memory = next->first.memory;
      const int start = std::min(next->first.offset, last_loads_[memory]);
      ShuffleTable::Shuffle shuffle;
      shuffle.fill(-1);
      for (; next != wanted.end() && next->first < Address{memory, start + width_}; ++next) {
        const std::int32_t from = (next->first.offset - start) / grain;
        if (grain == 4) {
          std::memcpy(&shuffle[next->second], &from, sizeof from);
        } else {
          shuffle[next->second] = static_cast<std::int8_t>(from);
        }
      }
      if (!table_->shuffles.has_room(1)) return false;
      vector.picks.add({static_cast<std::uint16_t>(memory), number_of(shuffle), {start}});
    }
    vectors_.add(vector);
    return true;
  }

  /// Equal shuffles are kept once, so that they stay in the cache.
  std::uint16_t number_of(const ShuffleTable::Shuffle& shuffle) {
    const std::string_view bytes(reinterpret_cast<const char*>(shuffle.data()), shuffle.size());
    for (std::size_t place = std::hash<std::string_view>{}(bytes);; ++place) {
      std::int16_t& known = known_shuffles_[place % known_shuffles_.size()];
      if (known < 0) {
        known = static_cast<std::int16_t>(table_->shuffles.size());
        table_->shuffles.add(shuffle);
      }
      if (table_->shuffles.begin()[known] == shuffle) return known;
    }
  }

  bool close_bundle(int memory, int writer = 0, int streamed_bytes = 0) {
    if (vectors_.size() == 0) return true;
    ShuffleTable::Bundle bundle{.offset = vectors_.begin()->offset,
                                .memory = static_cast<std::uint8_t>(memory),
                                .writer = static_cast<std::uint8_t>(writer),
                                .streamed_bytes = static_cast<std::int16_t>(streamed_bytes),
                                .first_pick = table_->picks.size(),
                                .first_twins = table_->twins.size(),
                                .end_twins = 0,
                                .fetches = 0};
    for (Vector& vector : vectors_) {
      if (vector.picks.size() > 0 && !take_twins(vector, bundle.offset)) return false;
    }
    vectors_.clear();
    bundle.end_twins = table_->twins.size();
    if (!bundles_.has_room(1)) return false;
    bundles_.add({0, bundle});
    return true;
  }

  /// Of this vector, and later ones of the bundle, which it leaves without picks. Places that stay
  /// empty repeat the first.
  bool take_twins(Vector& first, int origin) {
    if (!table_->twins.has_room(1) || !table_->picks.has_room(first.picks.size())) return false;
    ShuffleTable::Twins twins{
        1, static_cast<std::uint8_t>(first.picks.size()), first.is_masked, {}};
    twins.offsets.fill(first.offset - origin);
    for (ShuffleTable::Pick& pick : first.picks) pick.offsets.fill(int{pick.offsets[0]});
    for (Vector* other = &first + 1;
         other != vectors_.end() && twins.vectors < ShuffleTable::kTwins; ++other) {
      if (!other->is_twin_of(first)) continue;
      for (int pick = 0; pick < twins.picks; ++pick)
        first.picks.begin()[pick].offsets[twins.vectors] = other->picks.begin()[pick].offsets[0];
      twins.offsets[twins.vectors++] = other->offset - origin;
      other->picks.clear();
    }
    table_->twins.add(twins);
    for (const ShuffleTable::Pick& pick : first.picks) table_->picks.add(pick);
    return true;
  }

  /// All memories go forward together, and the fetches stay kLookahead bytes in front.
  void put_in_order(const Motif& motif) {
    std::sort(lines_.begin(), lines_.end());
    std::sort(bundles_.begin(), bundles_.end());
    // The first lane's bundle reads the tile as far as those of all lanes do.
    const Index reach = motif.deals() ? (motif.lanes() - 1) * ShuffleTable::kBundleBytes : 0;
    const auto lead =
        static_cast<int>(std::min<Index>(lines_.size(), (kLookahead + reach) / kLine));
    table_->writers = std::min(writers_, ShuffleTable::kWriters);
    table_->lines.clear();
    for (int number = lead; number < lead + lines_.size(); ++number) {
      ShuffleTable::Line line = lines_.begin()[number % lines_.size()].item;
      if (number >= lines_.size()) line.memory += motif.lanes() + 1;
      table_->lines.add(line);
    }
    table_->bundles.clear();
    int twins = 0;
    int fetched = 0;
    for (auto [time, bundle] : bundles_) {
      const int count = bundle.end_twins - bundle.first_twins;
      twins += count;
      const int due = lines_.size() * twins / table_->twins.size() - fetched;
      bundle.fetches = static_cast<int>(ceil_div(std::max(due, 0), count));
      fetched += bundle.fetches * count;
      table_->bundles.add(bundle);
    }
  }

  ShuffleTable* table_;
  const PerMemory<Caching>* caching_;
  /// Bytes in a vector.
  int width_;
  int writers_;
  FixedList<MotifRun, kMostMotifRuns> runs_;
  PerMemory<int> last_loads_;
  /// Of the bundle that is being filled.
  FixedList<Vector, ShuffleTable::kBundleBytes / 16> vectors_;
  FixedList<Timed<ShuffleTable::Bundle>, 1024> bundles_;
  FixedList<Timed<ShuffleTable::Line>, 4096> lines_;
  std::array<std::int16_t, 1024> known_shuffles_;
};

/// The tables that a thread used last. Their room takes memory only as far as it is filled.
class TableCache {
 public:
  TableCache() {}  // NOLINT: filled as needed.

  /// Null if there is no memory for it.
  static TableCache* of_this_thread() {
    thread_local const std::unique_ptr<TableCache> cache(new (std::nothrow) TableCache);
    return cache.get();
  }

  const ShuffleTable* table_for(const Motif& motif, const PerMemory<Caching>& caching, Index laps) {
    Entry& entry = entry_for(motif, caching);
    if (entry.laps < kLapsATable && (entry.laps += laps) >= kLapsATable)
      entry.serves = maker_.make(motif, caching, entry.table);
    return entry.serves ? &entry.table : nullptr;
  }

 private:
  /// A move needs a few for each of its sweeps, and others for its last slab.
  static constexpr int kEntries = 32;

  struct Entry {
    Motif motif{false, 0};
    PerMemory<Caching> caching;
    const ShuffleKernel* kernel;
    Index laps;
    bool serves;
    ShuffleTable table;
  };

  Entry& entry_for(const Motif& motif, const PerMemory<Caching>& caching) {
    const ShuffleKernel* kernel = &shuffle_kernel();
    const auto by_recency = entries_.begin();
    auto found = std::find_if(by_recency, by_recency + size_, [&](const Entry* entry) {
      return entry->motif == motif && entry->kernel == kernel &&
             std::memcmp(&entry->caching, &caching, (motif.lanes() + 1) * sizeof(Caching)) == 0;
    });
    if (found == by_recency + size_) {
      if (size_ < kEntries) {
        *found = new (&room_[size_++ * sizeof(Entry)]) Entry;
      } else {
        --found;
      }
      Entry& entry = **found;
      entry.motif = motif;
      entry.caching = caching;
      entry.kernel = kernel;
      entry.laps = 0;
      entry.serves = false;
    }
    std::rotate(by_recency, found, found + 1);
    return **by_recency;
  }

  int size_ = 0;
  std::array<Entry*, kEntries> entries_;
  TableMaker maker_;
  alignas(Entry) std::array<std::byte, kEntries * sizeof(Entry)> room_;
};

}  // namespace

const ShuffleTable* shuffle_table_for(const Motif& motif, const PerMemory<Caching>& caching,
                                      Index laps) {
  TableCache* cache = TableCache::of_this_thread();
  return cache != nullptr && motif.fits() ? cache->table_for(motif, caching, laps) : nullptr;
}

void prepare_to_weave() { TableCache::of_this_thread(); }

}  // namespace redist::detail
