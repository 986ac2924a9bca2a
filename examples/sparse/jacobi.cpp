// Solves A x = b by Jacobi's iteration, x += (b - A x) / diag(A), with A sparse.
#include "command_line.hpp"

namespace sparse_example {
namespace {

using Tensor = redist::Tensor<double>;

/// The residual may grow or stall for so many iterations, or as many as A has rows.
constexpr Index kPatience = 1000;

cli::Command command() {
  cli::Command result{
      .name = "jacobi",
      .usage =
          "Usage: mpirun -n 4 jacobi a.mtx b.npy --output x.npy [options]\n"
          "Solves A x = b by Jacobi's iteration, which converges if A is diagonally dominant.",
      .examples = "  mpirun -n 4 jacobi a.mtx b.npy --output x.npy --tolerance 1e-6"};
  auto add = result.options.add_options();
  add("output", cli::takes("x.npy"), "write the solution");
  add("tolerance", cli::takes("X"), "of |b - A x| / |b| (default 1e-11)");
  add("iterations", cli::takes("N"), "at most (default 100000)");
  return result;
}

Tensor diagonal_of(const redist::SparseTensor<double>& a, const Communicator& world) {
  Tensor d(redist::Layout(a.layout().grid(), {side_of(a)}));
  d["i"] = a["ii"];
  world.fail_together([&] {
    const double* zero = std::find(d.data(), d.data() + d.local_size(), 0);
    if (zero == d.data() + d.local_size()) return;
    throw InputError(
        fmt::format("row {} has zero on the diagonal, which Jacobi's iteration divides by",
                    d.layout().global_index(0, zero - d.data()) + 1));
  });
  return d;
}

void run(const cli::Arguments& arguments, const Communicator& world) {
  const std::string output = checked_output(arguments, 2, world);
  const double tolerance = arguments.real("tolerance", 0, 1).value_or(1e-11);
  const int most = arguments.integer("iterations", 1, 1 << 30).value_or(100000);
  const redist::Grid grid(world.get());
  const auto a = redist::load<redist::SparseTensor<double>>(grid, arguments.operands()[0]);
  const auto b = redist::load<Tensor>(grid, arguments.operands()[1]);
  const std::vector<Index> shape = b.layout().shape();
  if (shape.empty() || shape.size() > 2 || shape[0] != side_of(a))
    throw InputError(
        fmt::format("A has {} rows, but b has shape ({})", side_of(a), fmt::join(shape, ", ")));
  const Tensor d = diagonal_of(a, world);
  // There may be several right-hand sides.
  const std::string i = shape.size() == 1 ? "i" : "ik";
  const std::string j = shape.size() == 1 ? "j" : "jk";
  Tensor x(b.layout());
  Tensor r(b.layout());
  r[i] = b[i];
  const redist::Program<double> iteration(grid, [&] {
    x[i] += r[i] / d["i"];
    r[i] = b[i] - a["ij"] * x[j];
  });
  const double size = norm(b[i]);
  if (!std::isfinite(size)) throw InputError("b has elements that are not finite");
  double residual = size > 0 ? 1 : 0;
  std::pair least{residual, 0};
  int done = 0;
  for (; !(residual <= tolerance); least = std::min(least, {residual, ++done})) {
    if (done == most || !std::isfinite(residual) ||
        done - least.second > std::max(kPatience, side_of(a))) {
      throw redist::Error(fmt::format(
          "the iteration does not converge: |b - A x| / |b| is {:.3g} after {} iterations\n{}",
          residual, done,
          least.second == done
              ? "It is still falling; allow more with --iterations."
              : "A may not be diagonally dominant, or --tolerance may be too small."));
    }
    iteration();
    residual = norm(r[i]) / size;
  }
  save(x, output);
  say(world,
      fmt::format("converged after {} iterations: |b - A x| / |b| is {:.3g}\n", done, residual));
}

}  // namespace
}  // namespace sparse_example

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, sparse_example::command, sparse_example::run);
}
