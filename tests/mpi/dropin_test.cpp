// The drop-in, linked before ScaLAPACK, against ScaLAPACK's own routines.
#include <dlfcn.h>

#include <algorithm>
#include <cmath>

#include "mpi/blacs_matrices.hpp"

namespace redist::testing {
namespace {

/// As the program sees it.
template <class Function>
Function* ours(const std::string& name) {
  Dl_info found{};
  void* address = dlsym(RTLD_DEFAULT, name.c_str());
  EXPECT_TRUE(dladdr(address, &found) != 0 && std::strstr(found.dli_fname, "redist_dropin"))
      << name;
  return reinterpret_cast<Function*>(address);
}

template <class Function>
Function* theirs(const std::string& name) {
  Dl_info found{};
  dladdr(dlsym(RTLD_DEFAULT, "pdgemm_"), &found);
  return reinterpret_cast<Function*>(dlsym(dlopen(found.dli_fname, RTLD_NOW), name.c_str()));
}

using CGemr2d = void(int, int, const void*, int, int, const int*, void*, int, int, const int*, int);

/// ScaLAPACK's Fortran forms call the C ones by name, and so would reach the drop-in.
template <char Type, bool IsOurs>
void by_c_form(const int* m, const int* n, const void* a, const int* ia, const int* ja,
               const int* desca, void* b, const int* ib, const int* jb, const int* descb,
               const int* context) {
  (IsOurs ? ours<CGemr2d> : theirs<CGemr2d>)(std::string("Cp") + Type + "gemr2d")(
      *m, *n, a, *ia, *ja, desca, b, *ib, *jb, descb, *context);
}

template <char Type>
void add_both_forms(std::vector<Gemr2dPair>& routines, int size) {
  routines.push_back({by_c_form<Type, false>, by_c_form<Type, true>, size});
  routines.push_back(
      {by_c_form<Type, false>, ours<Gemr2d>(std::string("p") + Type + "gemr2d_"), size});
}

TEST(DropIn, CopiesGiveIdenticalBytesOnRandomDescriptors) {
  std::vector<Gemr2dPair> routines;
  add_both_forms<'s'>(routines, 4);
  add_both_forms<'d'>(routines, 8);
  add_both_forms<'c'>(routines, 8);
  add_both_forms<'z'>(routines, 16);
  add_both_forms<'i'>(routines, 4);
  expect_identical_copies(routines);
}

using Tran = void(const int*, const int*, const void*, const void*, const int*, const int*,
                  const int*, const void*, void*, const int*, const int*, const int*);
using Geadd = void(const char*, const int*, const int*, const void*, const void*, const int*,
                   const int*, const int*, const void*, void*, const int*, const int*, const int*);

template <class Real>
struct Addition {
  std::string name;
  /// For p?geadd.
  char operation;
  int m;
  int n;
  std::array<Real, 2> alpha{1, 0};
  std::array<Real, 2> beta{};

  void run(bool is_ours, const Matrix& a, const Real* from, const Matrix& c, Real* to) const {
    const auto with = [&](auto* routine, auto... first) {
      routine(first..., &m, &n, alpha.data(), from, &a.first[0], &a.first[1], a.descriptor.data(),
              beta.data(), to, &c.first[0], &c.first[1], c.descriptor.data());
    };
    if (name.ends_with("geadd_"))
      return with((is_ours ? ours<Geadd> : theirs<Geadd>)(name), &operation);
    with((is_ours ? ours<Tran> : theirs<Tran>)(name));
  }
};

/// Small whole numbers, so that no result is rounded.
template <class Real>
std::vector<Real> numbers_of(const Matrix& matrix) {
  return {matrix.bytes.begin(), matrix.bytes.begin() + count_of(matrix.bytes) / sizeof(Real)};
}

template <class Real>
void expect_equal_sums(const std::vector<std::string>& names) {
  for (int seed = 0; seed < cases(200); ++seed) {
    const Deadline deadline("PBLAS, seed " + std::to_string(seed));
    const Pick pick = seeded(seed * 100 + world_size());
    const Context grid(pick, any_permutation(pick, world_size()), pick(0, 2) > 0);
    const std::string& name = names[seed % names.size()];
    const int size = (name[1] == 'c' || name[1] == 'z' ? 2 : 1) * static_cast<int>(sizeof(Real));
    const auto [m, n] = any_size(pick, seed, size);
    const auto scalar = [&] {
      return std::array<Real, 2>{static_cast<Real>(pick(-1, 2)),
                                 pick(0, 3) == 3 ? Real{1} : Real{0}};
    };
    const Addition<Real> call{
        name, name.ends_with("geadd_") ? "NnTtC"[pick(0, 4)] : 'T', m, n, scalar(), scalar()};
    const bool transposes = std::toupper(call.operation) != 'N';
    const Matrix a(pick, grid, transposes ? n : m, transposes ? m : n, size, seed);
    const Matrix c(pick, grid, m, n, size, -seed - 1);
    std::array results{numbers_of<Real>(c), numbers_of<Real>(c)};
    // Nothing in C is read then.
    if (call.beta[0] == 0 && call.beta[1] == 0)
      std::ranges::for_each(results,
                            [](auto& numbers) { std::ranges::fill(numbers, Real{INFINITY}); });
    for (int which = 0; which < 2 && grid.handle >= 0; ++which)
      call.run(which == 1, a, numbers_of<Real>(a).data(), c, results[which].data());
    ASSERT_TRUE(on_all_ranks(results[0] == results[1])) << name << ", seed " << seed;
  }
}

TEST(DropIn, TranspositionsAndSumsAreEqualOnRandomDescriptors) {
  expect_equal_sums<float>({"pstran_", "pctranu_", "pctranc_", "psgeadd_", "pcgeadd_"});
  expect_equal_sums<double>({"pdtran_", "pztranu_", "pztranc_", "pdgeadd_", "pzgeadd_"});
}

TEST(DropIn, OverlappingMatricesGetScalapacksResult) {
  const Deadline deadline("overlap");
  const Pick pick = seeded(world_size());
  const Context grid(pick, any_permutation(pick, world_size()), true);
  const Matrix a(pick, grid, 41, 41, 8, 1);
  Matrix shifted = a;
  ++shifted.first[0];
  std::array results{numbers_of<double>(a), numbers_of<double>(a)};
  const int size = 40;
  for (const int which : {0, 1}) {
    double* both = results[which].data();
    Addition<double>{"pdtran_", 'T', size, size}.run(which == 1, a, both, shifted, both);
    (which == 1 ? by_c_form<'d', true>
                : by_c_form<'d', false>)(&size, &size, both, &a.first[0], &a.first[1],
                                         a.descriptor.data(), both, &shifted.first[0],
                                         &shifted.first[1], a.descriptor.data(), &grid.handle);
  }
  EXPECT_TRUE(on_all_ranks(results[0] == results[1]));
  EXPECT_FALSE(on_all_ranks(results[1] == numbers_of<double>(a)));
}

std::vector<int> reported_errors;

}  // namespace

/// The PBLAS report through this, and their own testers replace it likewise.
extern "C" [[gnu::visibility("default")]] void PB_Cabort(
    int /*context*/, char* /*routine*/, int info) {  // NOLINT(readability-identifier-naming)
  reported_errors.push_back(info);
}

namespace {

TEST(DropIn, BadArgumentsAreReportedAsByThePblas) {
  const Deadline deadline("bad arguments");
  const Pick pick = seeded(world_size());
  const Context grid(pick, any_permutation(pick, world_size()), true);
  const Matrix a(pick, grid, 20, 20, 8, 1);
  for (const auto& [entry, value] : {std::pair{0, 7}, {2, 5}, {4, 0}, {7, 99}, {8, 0}}) {
    Matrix c = a;
    c.descriptor[entry] = value;
    std::vector<double> target = numbers_of<double>(c);
    reported_errors.clear();
    for (const bool is_ours : {false, true}) {
      Addition<double>{"pdgeadd_", 'T', 20, 20}.run(is_ours, a, numbers_of<double>(a).data(), c,
                                                    target.data());
    }
    ASSERT_EQ(reported_errors.size(), 2U) << entry;
    EXPECT_EQ(reported_errors[0], reported_errors[1]);
    EXPECT_EQ(target, numbers_of<double>(a));
  }
}

}  // namespace
}  // namespace redist::testing
