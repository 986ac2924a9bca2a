// Run on 6 ranks: a 3-D Fourier transform by pencils. Each transpose brings the next axis to the
// front, whole and contiguous, ready for one-dimensional transforms.
#include <cmath>
#include <complex>
#include <numbers>
#include <redist/redist.hpp>

namespace {

using Complex = std::complex<double>;
using Field = redist::Tensor<Complex>;

Complex wave(std::int64_t phase, std::int64_t length) {
  return std::polar(
      1.0, 2 * std::numbers::pi * static_cast<double>(phase) / static_cast<double>(length));
}

/// Stands in for an FFT library's batched transform along mode 0.
void transform_pencils(Field& field) {
  const std::int64_t n = field.layout().shape()[0];
  for (Complex* pencil = field.data(); pencil != field.data() + field.local_size(); pencil += n) {
    const std::vector<Complex> in(pencil, pencil + n);
    for (std::int64_t k = 0; k < n; ++k) {
      pencil[k] = 0;
      for (std::int64_t j = 0; j < n; ++j) pencil[k] += in[j] * wave(-j * k, n);
    }
  }
}

template <class Visit>
void for_each(Field& field, Visit visit) {
  const redist::Layout& layout = field.layout();
  const std::vector<std::int64_t> n = layout.local_shape();
  for (std::int64_t at = 0; at < n[0] * n[1] * n[2]; ++at) {
    visit(at % n[0], layout.global_index(1, at / n[0] % n[1]),
          layout.global_index(2, at / n[0] / n[1]), field.data()[at]);
  }
}

bool run() {
  const std::int64_t nx = 12;
  const std::int64_t ny = 9;
  const std::int64_t nz = 10;
  const redist::Grid grid(MPI_COMM_WORLD, {2, 3});
  Field xyz({grid, {nx, ny, nz}, "[(),(0):block,(1):block]"});
  Field yxz({grid, {ny, nx, nz}, "[(),(0):block,(1):block]"});
  Field zxy({grid, {nz, nx, ny}, "[(),(0):block,(1):block]"});
  for_each(xyz, [&](auto x, auto y, auto z, Complex& value) {
    value = wave(2 * x, nx) * wave(7 * y, ny) * wave(3 * z, nz);
  });

  transform_pencils(xyz);
  redist::redistribute(xyz, yxz, {.permute = {1, 0, 2}});  // within mesh mode 0
  transform_pencils(yxz);
  redist::redistribute(yxz, zxy, {.permute = {2, 1, 0}});  // within mesh mode 1
  transform_pencils(zxy);

  // A plane wave becomes a single peak.
  bool right = true;
  for_each(zxy, [&](auto z, auto x, auto y, Complex value) {
    right =
        right && std::abs(value - Complex(x == 2 && y == 7 && z == 3 ? nx * ny * nz : 0)) < 1e-9;
  });
  return right;
}

}  // namespace

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  const bool right = run();
  MPI_Finalize();
  return right ? 0 : 1;
}
