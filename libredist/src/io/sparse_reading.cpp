#include <numeric>

#include "io/sparse_tensor_file.hpp"

namespace redist::detail {
namespace {

constexpr Index kTextBytesARound = Index{2} << 20;

/// Deals the lines after the header to the ranks, in their order.
class TextRounds {
 public:
  TextRounds(const Communicator& everyone, TextFile& text)
      : everyone_(everyone),
        text_(text),
        next_(text.position()),
        share_(std::clamp<Index>(ceil_div(text.file().size(), everyone.size()), 1,
                                 kTextBytesARound)) {}

  /// Nothing after the last.
  std::optional<std::string> next() { return text_.is_compressed() ? inflated() : read(); }

 private:
  std::optional<std::string> read() {
    if (next_ >= text_.file().size()) return std::nullopt;
    const Index first = next_ + everyone_.rank() * share_;
    next_ += everyone_.size() * share_;
    std::string own;
    everyone_.fail_together([&] { own = text_.lines_starting_in({first, first + share_}); });
    return own;
  }

  std::optional<std::string> inflated() {
    std::string all;
    std::vector<Index> lengths(everyone_.size());
    everyone_.fail_together([&] {
      for (int rank = 0; rank < everyone_.size() && everyone_.rank() == 0; ++rank) {
        const std::string_view lines =
            text_.next_lines(std::min(share_, ceil_div(4 * kTextBytesARound, everyone_.size())));
        lengths[rank] = std::ssize(lines);
        all += lines;
      }
    });
    if (everyone_.all(all.empty())) return std::nullopt;
    const std::vector<Interval> received = laid_end_to_end(everyone_.tell_each(lengths));
    std::string own(received.back().end, '\0');
    everyone_.exchange(1, all.data(), laid_end_to_end(lengths), own.data(), received);
    return own;
  }

  const Communicator& everyone_;
  TextFile& text_;
  Index next_;
  Index share_;
};

/// Adds all ranks' numbers to `total`, and returns what it would be with only those before this
/// rank.
Index add_in_turn(const Communicator& everyone, Index own, Index& total) {
  const std::vector<Index> all = everyone.gather(own);
  const Index before = std::accumulate(all.begin(), all.begin() + everyone.rank(), total);
  total = std::accumulate(all.begin(), all.end(), total);
  return before;
}

/// For each mode of `to`, that of `from`, which may have more of extent 1.
std::vector<int> modes_kept(const Shape& from, const Shape& to) {
  std::vector<int> origins;
  for (int mode = 0, extra = count_of(from) - count_of(to); origins.size() < to.size(); ++mode) {
    if (extra > 0 && from[mode] == 1) {
      --extra;
    } else {
      origins.push_back(mode);
    }
  }
  return origins;
}

}  // namespace

SparseFile read_sparse_file(const Communicator& everyone, const std::string& path,
                            const std::optional<Shape>& shape, const Claim& claim) {
  std::unique_ptr<SparseScan> scan;
  everyone.fail_together([&] { scan = std::make_unique<SparseScan>(path, shape); });
  const SparseHeader& header = scan->header();
  const int order = count_of(header.shape.value_or(Shape{}));
  everyone.require_agreement("the file's size and header",
                             std::to_string(scan->text().file().size()) + " bytes, " +
                                 to_string(header.shape.value_or(Shape{})) + header.type.kind);
  TextRounds rounds(everyone, scan->text());
  TextCounts counts{header.lines};
  std::vector<Nonzeros> parts;
  Index count = 0;
  Shape largest(order, -1);
  while (const std::optional<std::string> text = rounds.next()) {
    TextCounts own;
    std::optional<Nonzeros> entries;
    try {
      entries = scan->entries_in(*text, own);
    } catch (const std::exception&) {
      // It is found again, once the line has its number.
      entries.reset();
    }
    TextCounts before{add_in_turn(everyone, own.lines, counts.lines),
                      add_in_turn(everyone, own.entries, counts.entries)};
    everyone.fail_together([&] {
      const Index first = before.entries;
      if (!entries || first + own.entries > header.entries.value_or(kUnbounded))
        entries = scan->entries_in(*text, before);
      const Nonzeros elements = elements_of(header, std::move(entries.value()), first);
      note_largest(elements, largest);
      // It has had room for the shortest lines.
      parts.emplace_back(order, header.type.size, elements.count())
          .append(elements, {0, elements.count()});
      count += elements.count();
    });
    if (claim) claim(parts.back().bytes(count));
  }
  everyone.maximise(largest);
  const Index total = everyone.sum(count);
  SparseFile file;
  everyone.fail_together([&] {
    file = scan->summary(counts.entries, total, largest);
    Nonzeros all(order, header.type.size, count);
    for (Nonzeros& part : parts) {
      all.append(part, {0, part.count()});
      part = {0, 0};
    }
    file.own = shared(std::move(all));
  });
  return file;
}

void fill_tile(SparseFile file, SparseTile& tile) {
  if (file.count == 0)
    return tile.replace(shared({tile.layout.partition.order(), tile.algebra.size}));
  const GridState& grid = *tile.layout.grid;
  const Partition& partition = tile.layout.partition;
  grid.communicator().fail_together(
      [&] { file.own = rearranged(file.own, modes_kept(file.shape, partition.shape())); });
  SharedNonzeros own =
      gather_tile(grid, {std::move(file.own)}, grid, partition, nullptr, claim_on(grid));
  grid.communicator().fail_together([&] {
    own = tidied(own, file.type, Zeros::kept);
    own = without_zeros(with_values_in(own, file.type, tile.algebra), tile.algebra);
  });
  tile.replace(std::move(own));
}

}  // namespace redist::detail
