// What a tensor in sectors stores, and getting elements in and out.
#include <set>

#include "mpi/sectors.hpp"

namespace redist::testing {
namespace {

Declared any_declared(DrawSectors& draw, int most_modes) {
  const std::string letters = draw.some_of("abcdijk", 1, most_modes, false);
  std::string signs(1, "+-"[draw.pick(0, 1)]);
  while (signs.size() < letters.size())
    signs += draw.pick(0, 1) == 0 ? signs.back() : "++--0"[draw.pick(0, 4)];
  return draw.declare(letters, signs, draw.pick(0, 1) == 0 ? draw.no_charge() : draw.any_charge());
}

/// Half of them have blocks that are large enough to be split.
DrawSectors small_or_large(int seed) { return {seed, true, seed % 2 == 0 ? 3 : 22}; }

TEST(SectorStorage, EachAllowedElementIsStoredOnce) {
  for (int seed = 0; seed < cases(40); ++seed) {
    DrawSectors draw = small_or_large(seed);
    const Declared declared = any_declared(draw, seed % 2 == 0 ? 5 : 3);
    const Layout layout = draw.layout_of(declared);
    std::set<Shape> own;
    Full<Reals>(declared.indices, layout.shape()).for_each([&](const Shape& index) {
      Shape sorted = index;
      if (declared.indices.sort(sorted) != 0 && is_allowed(declared.sectors, index) &&
          layout.owner(index) == world_rank())
        own.insert(sorted);
    });
    bool agrees = own.size() == layout.local_size();
    for (std::size_t position = 0; position < layout.local_size(); ++position)
      agrees &= own.erase(layout.index_at(position).value()) == 1;
    ASSERT_TRUE(on_all_ranks(agrees)) << draw.text;
  }
}

TEST(SectorStorage, ElementsAreReadAndWrittenByGlobalIndex) {
  for (int seed = 0; seed < cases(24); ++seed) {
    DrawSectors draw = small_or_large(seed);
    const Declared declared = any_declared(draw, seed % 2 == 0 ? 5 : 3);
    Packed<Reals> known = draw.filled<Reals>(declared);
    const Layout& layout = known.tensor.layout();
    Shape keys;
    std::vector<double> values;
    for (Index key = world_rank(); key < std::ssize(known.full.values); key += world_size()) {
      keys.push_back(key);
      values.push_back(known.full.values[key]);
    }
    std::vector<double> read(keys.size(), 7);
    read_elements(layout, known.tensor.data(), keys, read);
    std::fill_n(known.tensor.data(), known.tensor.local_size(), 9);
    write_elements(layout, known.tensor.data(), keys, values);
    ASSERT_TRUE(known.is_right() && on_all_ranks(read == values)) << draw.text;
  }
}

template <class Ring>
void check_conversions(int seed) {
  DrawSectors draw(
      seed, requires { Ring::negate(Ring::zero()); }, seed % 2 == 0 ? 3 : 16);
  const Declared declared = any_declared(draw, seed % 2 == 0 ? 4 : 3);
  Declared plain{draw.pick(0, 1) == 0 ? declared.indices.letters : declared.indices.text,
                 declared.sectors};
  plain.sectors.signs.assign(plain.sectors.signs.size(), '0');
  Packed<Ring> blocks = draw.filled<Ring>(declared);
  Packed<Ring> dense = draw.filled<Ring>(plain);
  Packed<Ring> again = draw.filled<Ring>(declared);
  const Deadline deadline(draw.text);
  pack(dense.tensor, again.tensor);
  again.full.values = dense.full.values;
  ASSERT_TRUE(again.is_right()) << draw.text;
  unpack(blocks.tensor, dense.tensor);
  redistribute(blocks.tensor, again.tensor);
  dense.full.values = again.full.values = blocks.full.values;
  ASSERT_TRUE(dense.is_right() && again.is_right()) << draw.text;
  Declared shifted = declared;
  shifted.sectors.charge = draw.any_charge();
  Packed<Ring> other = draw.filled<Ring>(shifted);
  pack(blocks.tensor, other.tensor);
  other.full.values = blocks.full.values;
  ASSERT_TRUE(other.is_right()) << draw.text;
}

TEST(SectorStorage, ConvertsToAndFromDenseTensors) {
  for (int seed = 0; seed < cases(36) && !HasFatalFailure(); ++seed)
    seed % 3 == 0 ? check_conversions<Paths>(seed) : check_conversions<Reals>(seed);
}

TEST(SectorStorage, SmallBlocksStayWholeAndLargeOnesAreDealtEvenly) {
  const Grid grid(MPI_COMM_WORLD);
  std::vector<Range> ranges{{480, {100}}};
  for (Index charge = 0; charge < 48; ++charge) ranges.push_back({5, {charge}});
  const Layout layout = Layout::in_sectors(grid, {{ranges, ranges}, "+-"});
  for (Index first = 480; first < 720; first += 5)
    EXPECT_EQ(layout.owner({first, first}), layout.owner({first + 4, first + 4}));
  EXPECT_NEAR(static_cast<double>(layout.local_size()), (480.0 * 480 + 48 * 25) / world_size(),
              48 * 25);
}

TEST(SectorStorage, AFewBlocksOfAHugeTensorTakeNoTime) {
  const Deadline deadline("one flipped spin of 60");
  const Grid grid(MPI_COMM_WORLD);
  const Layout layout = Layout::in_sectors(
      grid, {std::vector<std::vector<Range>>(60, {{1, {0}}, {1, {1}}}), std::string(60, '+'), {1}});
  Index size =
      std::ssize(Tensor<double>(layout).layout().local_shape()) == 1 ? layout.local_size() : -1;
  MPI_Allreduce(MPI_IN_PLACE, &size, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
  EXPECT_EQ(size, 60);
}

TEST(SectorStorage, BadDeclarationsAndCallsAreNamed) {
  const Grid grid(MPI_COMM_WORLD);
  const std::vector<Range> spin{{2, {1}}, {3, {-1}}};
  const auto refusal = [&](const Sectors& sectors, const std::string& symmetry = "") {
    return error_of([&] { Layout::in_sectors(grid, sectors, symmetry); });
  };
  EXPECT_TRUE(mentions(refusal({{spin, spin}, "+"}), "for each of 2 modes"));
  EXPECT_TRUE(mentions(refusal({{spin, spin}, "+*"}), "for each of 2 modes"));
  EXPECT_TRUE(mentions(refusal({{spin, {{2, {1, 0}}}}, "+-"}), "range of mode 1 has 2 components"));
  EXPECT_TRUE(mentions(refusal({{spin, {{-2, {1}}}}, "+-"}), "length -2"));
  EXPECT_TRUE(mentions(refusal({{spin}, "+", {}, {-3}}), "modulus is negative"));
  EXPECT_TRUE(mentions(refusal({{spin}, "+", {INT64_MIN}}), "beyond 2^31"));
  EXPECT_TRUE(mentions(refusal({{spin, spin}, "+-"}, "[ab]"), "differ in their signs"));
  EXPECT_TRUE(
      mentions(refusal({{spin, {{3, {1}}, {2, {-1}}}}, "++"}, "[ab]"), "differ in their ranges"));
  EXPECT_TRUE(mentions(refusal({{{{Index{1} << 40, {0}}}}, "+"}), "the limit is"));
  EXPECT_TRUE(mentions(refusal({}), "needs a mode"));

  Tensor<double> blocks(Layout::in_sectors(grid, {{spin, spin}, "+-"}));
  Tensor<double> raising(Layout::in_sectors(grid, {{spin, spin}, "+-", {2}}));
  Tensor<double> dense({grid, {5, 5}});
  Tensor<double> small({grid, {5, 4}});
  const Shape key = world_rank() == 0 ? Shape{4} : Shape{};
  const std::vector<double> ones(key.size(), 1);
  EXPECT_TRUE(mentions(error_of([&] { write_elements(blocks.layout(), blocks.data(), key, ones); }),
                       "in none of the tensor's blocks"));
  EXPECT_TRUE(mentions(error_of([&] { blocks.layout().owner({4, 0}); }), "no owner"));
  EXPECT_TRUE(mentions(error_of([&] { blocks.layout().local_index(0, 0); }), "index_at"));
  EXPECT_TRUE(mentions(error_of([&] { redistribute(blocks, dense); }), "pack or unpack"));
  EXPECT_TRUE(mentions(error_of([&] { redistribute(blocks, raising); }), "same sectors"));
  EXPECT_TRUE(mentions(error_of([&] { unpack(dense, blocks); }), "call pack"));
  EXPECT_TRUE(mentions(error_of([&] { unpack(blocks, small); }), "shape"));
}

}  // namespace
}  // namespace redist::testing
