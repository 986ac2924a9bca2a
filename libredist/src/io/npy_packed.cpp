#include "io/npy_packed.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <cmath>

#include "algebra/numbers.hpp"
#include "io/rounds.hpp"
#include "redist/error.hpp"
#include "refold/refolder.hpp"

namespace redist::detail {
namespace {

/// There are two such buffers, and the lists of pairs beside them.
constexpr Index kPackedRoundBytes = kRoundBytes / 4;

/// Between a packed tile and the boxes of its file.
class BoxRefolder {
 public:
  BoxRefolder(const NpyHeader& header, const LayoutState& layout, std::byte* tile,
              Refolding::Direction direction)
      : order_(header.memory_order()),
        refolding_{with_letters(layout.folds, plain_letters(count_of(header.shape))),
                   single_modes(header.shape), header.dtype.element(), direction},
        refolder_(layout.grid->communicator(), refolding_, {order_.begin(), order_.end()},
                  *stored_order(header, layout.partition.shape()).begin()),
        rank_(layout.grid->communicator().rank()),
        tensor_{layout.partition, layout.grid->seats(), tile,
                strides_for(layout.local_shape(), stored_order(header, layout.partition.shape()))} {
  }

  /// This rank's part of the round's box.
  Shape extents(const Rounds& rounds) const {
    const Partition partition = rounds.partition();
    return partition.local_shape(partition.mesh().coordinates(rank_));
  }

  void run(const Rounds& rounds, std::byte* buffer) {
    refolder_.run(tensor_, {rounds.partition(), {}, buffer, strides_for(extents(rounds), order_)},
                  rounds.box());
  }

 private:
  Shape strides_for(const Shape& extents, const ModeOrder& order) const {
    const PerMode<Index> strides = contiguous_strides(extents, order, refolding_.algebra.size);
    return {strides.begin(), strides.begin() + order.order};
  }

  ModeOrder order_;
  Refolding refolding_;
  Refolder refolder_;
  int rank_;
  RefoldedTile tensor_;
};

/// The element that differs most from what the symmetry makes of the first of its orbit.
struct Asymmetry {
  double largest_element = 0;
  double difference = 0;
  /// In the file.
  Index position = 0;
  Scalar found{};
  Scalar expected{};

  template <class T>
  void note(const T* in_file, const T* by_symmetry, Index count, Index first) {
    using Wide = std::conditional_t<element_of<T>().kind == 'c', std::complex<double>, double>;
    const auto size = [](Wide value) {
      return std::max(std::abs(std::real(value)), std::abs(std::imag(value)));
    };
    const auto is_nan = [](Wide value) {
      return std::isnan(std::real(value)) || std::isnan(std::imag(value));
    };
    double largest = largest_element;
    for (Index i = 0; i < count; ++i) {
      const auto a = static_cast<Wide>(in_file[i]);
      if (size(a) > largest && std::isfinite(size(a))) largest = size(a);
      if (in_file[i] == by_symmetry[i]) continue;
      const auto b = static_cast<Wide>(by_symmetry[i]);
      const double gap = std::is_integral_v<T> || is_nan(a - b) ? HUGE_VAL : size(a - b);
      if (gap <= difference || (is_nan(a) && is_nan(b))) continue;
      *this = {0, gap, first + i, Scalar::of(in_file[i]), Scalar::of(by_symmetry[i])};
    }
    largest_element = largest;
  }
};

/// Two thirds of the digits of the largest element must agree.
double tolerance_of(Element number) {
  const Index real_size = number.kind == 'c' ? number.size / 2 : number.size;
  return std::exp2(-2.0 / 3 * (real_size == 2 ? 10 : (real_size == 4 ? 23 : 52)));
}

void check_symmetry(const Asymmetry& worst, const File& file, const NpyHeader& header,
                    const LayoutState& layout) {
  const Communicator& everyone = layout.grid->communicator();
  // Numbers that are not negative compare as their bits do.
  std::array largest{std::bit_cast<Index>(worst.largest_element),
                     std::bit_cast<Index>(worst.difference)};
  everyone.maximise(largest);
  const Element type = header.dtype.element();
  if (std::bit_cast<double>(largest[1]) <= tolerance_of(type) * std::bit_cast<double>(largest[0]))
    return;
  std::array<Index, 1> finder{std::bit_cast<Index>(worst.difference) == largest[1] ? everyone.rank()
                                                                                   : -1};
  everyone.maximise(finder);
  std::string message;
  if (finder[0] == everyone.rank()) {
    Shape index(header.shape.size());
    Index rest = worst.position;
    for (const int mode : header.memory_order()) {
      index[mode] = rest % header.shape[mode];
      rest /= header.shape[mode];
    }
    message = fmt::format(
        "{} does not have the symmetry {}: element ({}) is {}, where the symmetry gives {}\nLeave "
        "out the brackets, or give the array that symmetry first.",
        file.name(), to_string(layout.folds), fmt::join(index, ", "), to_string(worst.found, type),
        to_string(worst.expected, type));
  }
  everyone.broadcast(message, static_cast<int>(finder[0]));
  throw InputError(message);
}

}  // namespace

ModeOrder stored_order(const NpyHeader& header, const Shape& stored_shape) {
  NpyHeader stored = header;
  stored.shape = stored_shape;
  return stored.memory_order();
}

// The first element of each orbit in the file is kept, so that the others can be checked in one
// pass.
void read_npy_packed(const File& file, const NpyHeader& header, const LayoutState& layout,
                     std::byte* tile) {
  const Communicator& everyone = layout.grid->communicator();
  BoxRefolder packer(header, layout, tile,
                     header.fortran_order ? Refolding::Direction::take_falling
                                          : Refolding::Direction::take_rising);
  BoxRefolder unpacker(header, layout, tile, Refolding::Direction::gather);
  Rounds rounds(header, everyone.size(), kPackedRoundBytes);
  const Buffer read = layout.grid->allocate(rounds.buffer_bytes());
  const Buffer unpacked = layout.grid->allocate(rounds.buffer_bytes());
  const Index size = header.dtype.size;
  Asymmetry worst;
  for (; !rounds.done(); rounds.advance()) {
    const Index count = volume(packer.extents(rounds));
    const Index offset = rounds.offset(everyone.rank());
    everyone.fail_together([&] { file.read(offset, read.data(), count * size); });
    if (header.dtype.swapped) header.dtype.swap_bytes(read.data(), count * size);
    if (header.dtype.kind == 'b')
      std::replace_if(
          read.data(), read.data() + count, [](std::byte truth) { return truth != std::byte{0}; },
          std::byte{1});
    packer.run(rounds, read.data());
    unpacker.run(rounds, unpacked.data());
    with_number_type(header.dtype.element(), [&]<class T>(T) {
      worst.note(reinterpret_cast<const T*>(read.data()),
                 reinterpret_cast<const T*>(unpacked.data()), count,
                 (offset - header.data_offset) / size);
    });
  }
  check_symmetry(worst, file, header, layout);
}

void write_npy_packed(const Draft& draft, const NpyHeader& header, const LayoutState& layout,
                      std::byte* tile) {
  NpyHeader format = header;
  const std::unique_ptr<File> file = draft.open_to_write(format);
  const Communicator& everyone = layout.grid->communicator();
  BoxRefolder unpacker(format, layout, tile, Refolding::Direction::gather);
  Rounds rounds(format, everyone.size(), kPackedRoundBytes);
  const Buffer buffer = layout.grid->allocate(rounds.buffer_bytes());
  for (; !rounds.done(); rounds.advance()) {
    unpacker.run(rounds, buffer.data());
    everyone.fail_together([&] {
      file->write(rounds.offset(everyone.rank()), buffer.data(),
                  volume(unpacker.extents(rounds)) * format.dtype.size);
    });
  }
  draft.close(*file);
}

}  // namespace redist::detail
