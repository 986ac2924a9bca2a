#include "storage/local_kernels.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <span>

#include "storage/blas.hpp"

namespace redist::detail {
namespace {

using Offsets3 = std::array<Index, 3>;

/// GEMM packs a panel as wide as its target, in memory that no limit of ours covers.
constexpr Index kWidestGemm = 3072;

template <class Use>
auto with_type(Element element, const Use& use) {
  if (element.arithmetic == Arithmetic::float32) return use(float{});
  if (element.arithmetic == Arithmetic::float64) return use(double{});
  return element.arithmetic == Arithmetic::complex64 ? use(std::complex<float>{})
                                                     : use(std::complex<double>{});
}

template <class T>
T as(std::complex<double> value) {
  if constexpr (std::is_floating_point_v<T>) {
    return static_cast<T>(value.real());
  } else {
    return static_cast<T>(value);
  }
}

/// Without the library call that rescues infinities, which BLAS does not make either.
template <class T>
T times(T a, T b) {
  if constexpr (std::is_floating_point_v<T>) {
    return a * b;
  } else {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }
}

/// Calls visit(offsets, whether all summed indices are at their first).
template <class Visit>
void for_each_point(std::span<const LocalAxis> loops, Offsets3 at, bool first, const Visit& visit) {
  if (loops.empty()) return visit(at, first);
  const LocalAxis& outer = loops.back();
  for (Index turn = 0; turn < outer.extent; ++turn) {
    for_each_point(loops.first(loops.size() - 1), at,
                   first && (turn == 0 || outer.group != kSummed), visit);
    for (int tensor = 0; tensor < 3; ++tensor) at[tensor] += outer.strides[tensor];
  }
}

template <class T>
BlasMatrix<T> matrix_of(const T* data, const LocalAxis& rows, const LocalAxis& columns,
                        int tensor) {
  const bool by_columns =
      rows.extent == 1 ? columns.strides[tensor] != 1 : rows.strides[tensor] == 1;
  const LocalAxis& slow = by_columns ? columns : rows;
  const LocalAxis& fast = by_columns ? rows : columns;
  return {data, static_cast<int>(std::max(slow.strides[tensor], fast.extent)), !by_columns};
}

template <class T>
void multiply_matrices(const LocalLoops& shape, const std::array<T*, 3>& tiles, T alpha, T beta) {
  // A target that lies by rows is the transposed product, and a single row is a column.
  const bool flips = shape.m.extent == 1 || (shape.n.extent > 1 && shape.m.strides[0] != 1);
  const LocalAxis& m = flips ? shape.n : shape.m;
  const LocalAxis& n = flips ? shape.m : shape.n;
  const int left = flips ? 2 : 1;
  const int right = 3 - left;
  const BlasMatrix<T> a = matrix_of(tiles[left], m, shape.k, left);
  const int rows = static_cast<int>(m.extent);
  const int terms = static_cast<int>(shape.k.extent);
  if (n.extent == 1) {
    const auto step = [](Index stride) { return static_cast<int>(std::max<Index>(stride, 1)); };
    // Some versions of gemv multiply the target by a beta of 0.
    for (int row = 0; row < rows && beta == T{}; ++row) tiles[0][row * m.strides[0]] = T{};
    return gemv(rows, terms, alpha, a, tiles[right], step(shape.k.strides[right]), tiles[0],
                step(m.strides[0]));
  }
  const Index width = ceil_div(n.extent, ceil_div(n.extent, kWidestGemm));
  for (Index first = 0; first < n.extent; first += width) {
    gemm(rows, static_cast<int>(std::min(width, n.extent - first)), terms, alpha, a,
         matrix_of(tiles[right] + first * n.strides[right], shape.k, n, right), beta,
         tiles[0] + first * n.strides[0], static_cast<int>(n.strides[0]));
  }
}

/// One row of plain loops, a stretch at a time.
template <class T>
class Row {
 public:
  Row(const Operation& operation, const LocalAxis& axis, T alpha)
      : operation_(operation), axis_(axis), alpha_(alpha) {}

  void run(const std::array<T*, 3>& tiles, bool accumulates) {
    for (Index done = 0; done < axis_.extent; done += kStretch) {
      const Index count = std::min(kStretch, axis_.extent - done);
      const std::size_t inputs = operation_.tensors.size() - 1;
      const T* x = inputs > 0 ? contiguous(tiles[1] + done * axis_.strides[1], 1, count) : nullptr;
      const T* y = inputs > 1 ? contiguous(tiles[2] + done * axis_.strides[2], 2, count) : x;
      const T* values = evaluate(x, y, count);
      T* target = tiles[0] + done * axis_.strides[0];
      if (axis_.group != kSummed) {
        store(values, count, target, accumulates);
      } else {
        const T sum = std::accumulate(values, values + count, T{});
        store(&sum, 1, target, accumulates || done > 0);
      }
    }
  }

 private:
  static constexpr Index kStretch = 256;

  const T* contiguous(const T* first, int tensor, Index count) {
    if (axis_.strides[tensor] == 1) return first;
    for (Index i = 0; i < count; ++i) buffers_[tensor][i] = first[i * axis_.strides[tensor]];
    return buffers_[tensor].data();
  }

  const T* evaluate(const T* x, const T* y, Index count) {
    T* result = buffers_[0].data();
    if (operation_.kind == OperationKind::product) {
      for (Index i = 0; i < count; ++i) result[i] = times(x[i], y[i]);
    } else if (operation_.kernel) {
      operation_.kernel(count, x, y, result);
    } else if (x == nullptr) {
      std::fill_n(result, count, T{1});
    } else {
      return x;
    }
    return result;
  }

  void store(const T* values, Index count, T* target, bool accumulates) const {
    const auto along = [&](Index stride) {
      const T alpha = alpha_;
      const bool scales = alpha != T{1};
      for (Index i = 0; i < count; ++i) {
        const T value = scales ? times(alpha, values[i]) : values[i];
        target[i * stride] = accumulates ? target[i * stride] + value : value;
      }
    };
    // A constant stride lets the loop vectorise.
    return axis_.strides[0] == 1 ? along(1) : along(axis_.strides[0]);
  }

  const Operation& operation_;
  const LocalAxis& axis_;
  T alpha_;
  std::array<std::array<T, kStretch>, 3> buffers_{};
};

template <class T>
void compute_as(const Operation& operation, const LocalLoops& shape, const LocalTiles& tiles,
                T alpha, bool accumulates) {
  const auto tiles_at = [&](const Offsets3& at) {
    std::array<T*, 3> result{};
    for (std::size_t tensor = 0; tensor < operation.tensors.size(); ++tensor)
      result[tensor] = reinterpret_cast<T*>(tiles[tensor]) + at[tensor];
    return result;
  };
  if (std::any_of(shape.loops.begin(), shape.loops.end(),
                  [](const LocalAxis& axis) { return axis.extent == 0; })) {
    // A sum of no terms.
    std::vector<LocalAxis> of_target = shape.loops;
    std::erase_if(of_target, [](const LocalAxis& axis) { return axis.group == kSummed; });
    if (!accumulates)
      for_each_point(of_target, {}, true, [&](const Offsets3& at, bool) {
        reinterpret_cast<T*>(tiles[0])[at[0]] = T{};
      });
  } else if (shape.uses_blas) {
    for_each_point(shape.loops, {}, !accumulates, [&](const Offsets3& at, bool first) {
      multiply_matrices(shape, tiles_at(at), alpha, first ? T{} : T{1});
    });
  } else {
    Row<T> row(operation, shape.loops[0], alpha);
    for_each_point(std::span(shape.loops).subspan(1), {}, !accumulates,
                   [&](const Offsets3& at, bool first) { row.run(tiles_at(at), !first); });
  }
}

}  // namespace

void compute(const Operation& operation, const LocalLoops& loops, const LocalTiles& tiles,
             Element element, std::complex<double> alpha, bool accumulates) {
  with_type(element,
            [&]<class T>(T) { compute_as(operation, loops, tiles, as<T>(alpha), accumulates); });
}

Scalar::Scalar(std::complex<double> value, Element element) {
  with_type(element, [&]<class T>(T) {
    const T typed = as<T>(value);
    std::memcpy(bytes.data(), &typed, sizeof typed);
  });
}

std::complex<double> read_scalar(const std::byte* bytes, Element element) {
  return with_type(element, [&]<class T>(T) {
    return static_cast<std::complex<double>>(*reinterpret_cast<const T*>(bytes));
  });
}

}  // namespace redist::detail
