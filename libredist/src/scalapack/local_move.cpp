#include "scalapack/local_move.hpp"

#include <complex>
#include <cstring>

#include "copy/copier.hpp"

namespace redist::detail {
namespace {

/// Up to here, a plain loop ends before the tuned kernels have been chosen and loaded.
constexpr Index kMostLoopedElements = 1024;

template <class Visit>
auto with_pblas_type(Element element, const Visit& visit) {
  if (element.kind == 'c')
    return element.size == 8 ? visit(std::complex<float>{}) : visit(std::complex<double>{});
  return element.size == 4 ? visit(float{}) : visit(double{});
}

template <class T>
void add_by_loop(const MatrixCall& call, const LocalPart& part, const LocalPart& b) {
  const T alpha = *static_cast<const T*>(call.alpha);
  const T beta = *static_cast<const T*>(call.beta);
  const auto times = [](T factor, T value) { return factor == T{1} ? value : factor * value; };
  const Index down = b.strides[call.mode_in_b(0)] / Index{sizeof(T)};
  for (Index column = 0; column < part.extents[1]; ++column) {
    const T* from = reinterpret_cast<const T*>(part.data + column * part.strides[1]);
    T* to = reinterpret_cast<T*>(b.data + column * b.strides[call.mode_in_b(1)]);
    for (Index row = 0; row < part.extents[0]; ++row) {
      T term = from[row];
      if constexpr (!std::is_floating_point_v<T>) term = call.conjugates ? std::conj(term) : term;
      term = times(alpha, term);
      to[row * down] = beta == T{} ? term : term + times(beta, to[row * down]);
    }
  }
}

}  // namespace

bool is_zero(Element element, const void* number) {
  return with_pblas_type(element,
                         [&]<class T>(T zero) { return *static_cast<const T*>(number) == zero; });
}

void write_to_b(const MatrixCall& call, const LocalPart& part) {
  if (part.size() == 0) return;
  const LocalPart b = call.part(1);
  if (part.size() <= kMostLoopedElements) {
    if (call.element.is_number())
      return with_pblas_type(call.element, [&]<class T>(T) { add_by_loop<T>(call, part, b); });
    for (Index column = 0; column < part.extents[1]; ++column) {
      std::memcpy(b.data + column * b.strides[1], part.data + column * part.strides[1],
                  part.extents[0] * call.element.size);
    }
    return;
  }
  const Algebra algebra(call.element);
  Box box;
  for (int mode = 0; mode < 2; ++mode)
    box.add({part.extents[mode], part.strides[mode], b.strides[call.mode_in_b(mode)]});
  Scaling scaling = scaling_by(algebra, call.alpha, call.beta);
  scaling.conjugate = call.conjugates && algebra.kind == 'c';
  Copier(algebra).copy(box, part.data, b.data, {scaling.is_plain() ? nullptr : &scaling});
}

}  // namespace redist::detail
