// Opt-in: scripts/test -C slow -R slow. Needs two ranks and 10 GB of memory.
#include <fstream>
#include <utility>

#include "mpi/world.hpp"
#include "redist/redist.hpp"

namespace redist::testing {
namespace {

constexpr Index kPast31Bits = (Index{1} << 31) + 1001;

/// Calls visit(element, the value that its global index gives it). Mode 0 is dealt in one run or
/// cyclically.
template <class Visit>
void for_each_byte(Tensor<std::uint8_t>& tensor, const Visit& visit) {
  const Layout& layout = tensor.layout();
  const Shape extents = layout.local_shape();
  if (layout.local_size() == 0) return;
  const Index first = layout.global_index(0, 0);
  const Index step = layout.global_index(0, 1) - first;
  for (Index column = 0; column < extents[1]; ++column) {
    const Index salt = layout.global_index(1, column);
    std::uint8_t* data = tensor.data() + column * extents[0];
    for (Index row = 0; row < extents[0]; ++row) {
      const Index h = first + row * step;
      visit(data[row], static_cast<std::uint8_t>(h + 3 * (h >> 8) + 5 * (h >> 16) + 7 * (h >> 24) +
                                                 11 * (h >> 31) + 13 * salt));
    }
  }
}

void move_bytes(const Shape& shape, const char* from, const char* to, bool also_start) {
  const Grid grid(MPI_COMM_WORLD, {2});
  Tensor<std::uint8_t> source({grid, shape, from});
  Tensor<std::uint8_t> target({grid, shape, to});
  for_each_byte(source, [](std::uint8_t& byte, std::uint8_t value) { byte = value; });
  const auto check_and_clear = [&] {
    Index wrong = 0;
    for_each_byte(target, [&](std::uint8_t& byte, std::uint8_t value) {
      wrong += std::exchange(byte, 0) != value ? 1 : 0;
    });
    EXPECT_EQ(wrong, 0);
  };
  for (const Transport transport : {Transport::mpi, Transport::shared_memory}) {
    redistribute(source, target, {.transport = transport});
    check_and_clear();
  }
  if (!also_start) return;
  Redistribution<std::uint8_t>(source.layout(), target.layout())
      .start(source.data(), target.data())
      .wait();
  check_and_clear();
}

TEST(Slow, OneMessageOfMoreThan2To31Elements) {
  move_bytes({kPast31Bits, 1}, "[(),();(0),0]", "[(),();(0),1]", true);
}

TEST(Slow, AnAllToAllOfTilesOfMoreThan2To31Elements) {
  move_bytes({65537, 65539}, "[(0),()]", "[(),(0)]", false);
}

TEST(Slow, AnAllgatherOfOneModeOfMoreThan2To31Indices) {
  move_bytes({kPast31Bits, 1}, "[(0),()]", "[(),()]", false);
}

TEST(Slow, AHundredThousandGridsAndPlansLeakNothing) {
  const auto resident_pages = [] {
    Index total = 0;
    Index resident = 0;
    std::ifstream("/proc/self/statm") >> total >> resident;
    return resident;
  };
  Index warm = 0;
  for (int round = 0; round < 100000; ++round) {
    const Grid grid(MPI_COMM_WORLD, {2});
    Tensor<float> source({grid, {8, 8}, "[(0),()]"});
    Tensor<float> target({grid, {8, 8}, "[(),(0)]"});
    redistribute(source, target);
    if (round == 1000) warm = resident_pages();
  }
  // Even 32 bytes a round would come to 800 pages.
  EXPECT_LT(resident_pages() - warm, 500);
}

}  // namespace
}  // namespace redist::testing
