// ScaLAPACK's own names. docs/scalapack.md is the manual.
//
// Whatever is not served goes on to the next library's routine, with its arguments as they are. So
// errors are reported in that library's own way.
#include <algorithm>
#include <chrono>

#include "dropin/next_library.hpp"
#include "dropin/tally.hpp"
#include "redist/error.hpp"
#include "scalapack/routines.hpp"

namespace redist::detail {
namespace {

/// The next library may call these names again, as its Fortran forms do.
thread_local bool is_passing_on = false;

template <class Serve, class PassOn>
void dispatch(const char* routine, Index element_size, int m, int n, const Serve& serve,
              const PassOn& pass_on) {
  if (is_passing_on) return pass_on();
  static const bool kIsOff = is_switched_on("REDIST_DROPIN_OFF");
  static const bool kReports = is_switched_on("REDIST_DROPIN_REPORT");
  const auto start = std::chrono::steady_clock::now();
  bool was_served = !kIsOff;
  try {
    was_served = was_served && serve();
  } catch (const Error&) {
    was_served = false;
  }
  if (!was_served) {
    is_passing_on = true;
    pass_on();
    is_passing_on = false;
  }
  if (!kReports) return;
  count_call(routine, was_served,
             saturating_product(Index{std::max(m, 0)} * std::max(n, 0), element_size),
             std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}

template <class Function, class... Arguments>
void call_next(Function* /*own*/, void* next, Arguments... arguments) {
  reinterpret_cast<Function*>(next)(arguments...);
}

}  // namespace
}  // namespace redist::detail

using redist::detail::add_matrix;
using redist::detail::call_next;
using redist::detail::copy_matrix;
using redist::detail::dispatch;
using redist::detail::Element;
using redist::detail::next_function;

#define REDIST_PASS_ON(name, ...)                    \
  [&] {                                              \
    static void* const kNext = next_function(#name); \
    call_next(name, kNext, __VA_ARGS__);             \
  }

#define REDIST_GEMR2D(name, size)                                                                  \
  extern "C" void name##_(const int* m, const int* n, const void* a, const int* ia, const int* ja, \
                          const int* desca, void* b, const int* ib, const int* jb,                 \
                          const int* descb, const int* context) {                                  \
    dispatch(                                                                                      \
        #name, size, *m, *n,                                                                       \
        [&] {                                                                                      \
          copy_matrix(size, m, n, {a, ia, ja, desca}, {b, ib, jb, descb}, context);                \
          return true;                                                                             \
        },                                                                                         \
        REDIST_PASS_ON(name##_, m, n, a, ia, ja, desca, b, ib, jb, descb, context));               \
  }                                                                                                \
  extern "C" void C##name(int m, int n, const void* a, int ia, int ja, const int* desca, void* b,  \
                          int ib, int jb, const int* descb, int context) {                         \
    dispatch(                                                                                      \
        #name, size, m, n,                                                                         \
        [&] {                                                                                      \
          copy_matrix(size, &m, &n, {a, &ia, &ja, desca}, {b, &ib, &jb, descb}, &context);         \
          return true;                                                                             \
        },                                                                                         \
        REDIST_PASS_ON(C##name, m, n, a, ia, ja, desca, b, ib, jb, descb, context));               \
  }

#define REDIST_ADD_PARAMETERS                                                                 \
  const int *m, const int *n, const void *alpha, const void *a, const int *ia, const int *ja, \
      const int *desca, const void *beta, void *c, const int *ic, const int *jc, const int *descc
#define REDIST_ADD_ARGUMENTS m, n, alpha, a, ia, ja, desca, beta, c, ic, jc, descc
#define REDIST_ADD(element, operation)                                             \
  [&] {                                                                            \
    return add_matrix(element, operation, *m, *n, alpha, {a, ia, ja, desca}, beta, \
                      {c, ic, jc, descc});                                         \
  }

#define REDIST_TRAN(name, element, operation)                               \
  extern "C" void name##_(REDIST_ADD_PARAMETERS) {                          \
    dispatch(#name, (element).size, *m, *n, REDIST_ADD(element, operation), \
             REDIST_PASS_ON(name##_, REDIST_ADD_ARGUMENTS));                \
  }

// The PBLAS are written in C, and ignore the length that Fortran passes with a text.
#define REDIST_GEADD(name, element)                                          \
  extern "C" void name##_(const char* operation, REDIST_ADD_PARAMETERS) {    \
    dispatch(#name, (element).size, *m, *n, REDIST_ADD(element, *operation), \
             REDIST_PASS_ON(name##_, operation, REDIST_ADD_ARGUMENTS));      \
  }

constexpr Element kFloat{4, 'f'};
constexpr Element kDouble{8, 'f'};
constexpr Element kFloatComplex{8, 'c'};
constexpr Element kDoubleComplex{16, 'c'};

REDIST_GEMR2D(psgemr2d, 4)
REDIST_GEMR2D(pdgemr2d, 8)
REDIST_GEMR2D(pcgemr2d, 8)
REDIST_GEMR2D(pzgemr2d, 16)
REDIST_GEMR2D(pigemr2d, 4)

REDIST_TRAN(pstran, kFloat, 'T')
REDIST_TRAN(pdtran, kDouble, 'T')
REDIST_TRAN(pctranu, kFloatComplex, 'T')
REDIST_TRAN(pztranu, kDoubleComplex, 'T')
REDIST_TRAN(pctranc, kFloatComplex, 'C')
REDIST_TRAN(pztranc, kDoubleComplex, 'C')

REDIST_GEADD(psgeadd, kFloat)
REDIST_GEADD(pdgeadd, kDouble)
REDIST_GEADD(pcgeadd, kFloatComplex)
REDIST_GEADD(pzgeadd, kDoubleComplex)
