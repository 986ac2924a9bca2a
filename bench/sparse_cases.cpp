#include "sparse_cases.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>

#include "product.hpp"
#include "sparse/tile.hpp"

namespace redist::bench {
namespace {

using detail::Communicator;
using detail::Index;
using detail::Shape;
using Sparse = SparseTensor<double>;
using Dense = Tensor<double>;

/// SplitMix64 of the two.
Index drawn(Index row, Index number, Index below) {
  std::uint64_t bits =
      (static_cast<std::uint64_t>(row) * 0x100000001B3U + number + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ bits >> 30U) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27U) * 0x94D049BB133111EBU;
  return static_cast<Index>((bits ^ bits >> 31U) % below);
}

double small_number(Index row, Index number) {
  return static_cast<double>((row + 3 * number) % 4 + 1);
}

MadeMatrix full_matrix(Index rows, Index columns) {
  return {rows, columns, true, [=](Index row, const MadeMatrix::Visit& visit) {
            for (Index column = 0; column < columns; ++column)
              visit(column, small_number(row, column));
          }};
}

/// Each row has one nonzero in each of so many equal stretches.
MadeMatrix random_matrix(Index rows, Index columns, Index in_a_row) {
  in_a_row = std::clamp<Index>(in_a_row, 1, columns);
  return {rows, columns, false, [=](Index row, const MadeMatrix::Visit& visit) {
            for (Index number = 0; number < in_a_row; ++number) {
              const Index first = number * columns / in_a_row;
              visit(first + drawn(row, number, (number + 1) * columns / in_a_row - first),
                    small_number(row, number));
            }
          }};
}

/// The k-th vertex has about n / k edges each way, and vertices are numbered at random.
MadeMatrix power_law_graph(Index n) {
  return {n, n, false, [=](Index row, const MadeMatrix::Visit& visit) {
            for (Index number = 0; number < n / (drawn(row, -1, n) + 1); ++number) {
              const double share = static_cast<double>(drawn(row, number, 1 << 30)) / (1 << 30);
              visit(drawn(static_cast<Index>(std::pow(n, share)), -2, n),
                    small_number(row, number));
            }
          }};
}

/// A tensor as a matrix: its first modes make the row, and the others the column, the first
/// fastest.
struct Matricised {
  Shape shape;
  int row_modes;

  std::pair<Index, Index> place_of(const Index* index) const {
    std::pair<Index, Index> place{};
    for (int mode = detail::count_of(shape) - 1; mode >= 0; --mode) {
      Index& number = mode < row_modes ? place.first : place.second;
      number = number * shape[mode] + index[mode];
    }
    return place;
  }
};

std::shared_ptr<Sparse> sparse_tensor(const MadeMatrix& made, const Matricised& modes,
                                      const Grid& grid, const Communicator& world) {
  std::vector<Index> indices;
  std::vector<double> values;
  for (Index row = world.rank(); row < made.rows; row += world.size()) {
    made.row(row, [&](Index column, double value) {
      Index rest = row + made.rows * column;
      for (const Index extent : modes.shape)
        indices.push_back(std::exchange(rest, rest / extent) % extent);
      values.push_back(value);
    });
  }
  auto tensor = std::make_shared<Sparse>(Layout::sparse(grid, modes.shape));
  tensor->accumulate(indices, values);
  return tensor;
}

/// Calls visit(element, row, column).
template <class Visit>
void for_each_place(Dense& tensor, const Matricised& modes, const Visit& visit) {
  const Shape local = tensor.layout().local_shape();
  Shape index(local.size());
  for (Index at = 0; at < static_cast<Index>(tensor.local_size()); ++at) {
    Index rest = at;
    for (int mode = 0; mode < detail::count_of(local); rest /= local[mode++])
      index[mode] = tensor.layout().global_index(mode, rest % local[mode]);
    const auto [row, column] = modes.place_of(index.data());
    visit(tensor.data()[at], row, column);
  }
}

std::shared_ptr<Dense> dense_tensor(const Matricised& modes, const Grid& grid) {
  auto tensor = std::make_shared<Dense>(Layout(grid, modes.shape));
  for_each_place(*tensor, modes, [](double& element, Index row, Index column) {
    element = small_number(row, column);
  });
  return tensor;
}

double checksum_of(Dense& tensor, const Matricised& modes) {
  double sum = 0;
  for_each_place(tensor, modes, [&](double element, Index row, Index column) {
    sum += element * checksum_weight(row, column);
  });
  return sum;
}

double checksum_of(const Sparse& matrix, const Matricised& /*modes*/) {
  double sum = 0;
  for (std::size_t at = 0; at < matrix.values().size(); ++at)
    sum += matrix.values()[at] *
           checksum_weight(matrix.indices()[2 * at], matrix.indices()[2 * at + 1]);
  return sum;
}

class SparseCases {
 public:
  SparseCases(bool with_peers, const Communicator& world)
      : with_peers_(with_peers), world_(world), grid_(world.get()) {}

  /// c = a b, where the tensors have these letters and shapes.
  template <class Right>
  void product(const MadeMatrix& a, const MadeMatrix& b, const std::array<std::string, 3>& letters,
               const std::array<Matricised, 3>& modes, const std::string& name = "libredist") {
    const double expected = checksum_of_product(a, b);
    const auto left = sparse_tensor(a, modes[0], grid_, world_);
    std::shared_ptr<Right> right;
    if constexpr (std::is_same_v<Right, Dense>) {
      right = dense_tensor(modes[1], grid_);
    } else {
      right = left;
    }
    const auto c = std::make_shared<Right>(
        std::is_same_v<Right, Dense> ? Layout(grid_, modes[2].shape) : left->layout());
    const auto run = [=] {
      (*c)[letters[2]].with({.threads = 1}) = (*left)[letters[0]] * (*right)[letters[1]];
    };
    add(
        name, left, run, [&] { return checksum_of(*c, modes[2]); }, expected);
    if (!with_peers_) return;
    auto place = contenders_.begin();
    for (const auto& [timed, checksum] : graphblas_products(a, b, world_)) {
      require(timed.name, checksum, expected);
      place = contenders_.insert(place, timed) + 1;
    }
  }

  void times_dense(const MadeMatrix& a, Index columns) {
    const Matricised dense{columns == 1 ? Shape{a.rows} : Shape{a.rows, columns}, 1};
    product<Dense>(a, full_matrix(a.rows, columns),
                   {"ik", columns == 1 ? "k" : "kj", columns == 1 ? "i" : "ij"},
                   {Matricised{{a.rows, a.rows}, 1}, dense, dense});
  }

  void ladder(Index o, Index v, double density, const std::string& name) {
    const Matricised amplitudes{{v, v, o, o}, 2};
    product<Dense>(random_matrix(v * v, v * v, std::llround(density * static_cast<double>(v * v))),
                   full_matrix(v * v, o * o), {"abef", "efij", "abij"},
                   {Matricised{{v, v, v, v}, 2}, amplitudes, amplitudes}, name);
  }

  /// ijk,jr,kr->ir
  void order_three(Index n, Index in_a_slice, Index rank) {
    const MadeMatrix slices = random_matrix(n, n * n, in_a_slice);
    const Matricised factor{{n, rank}, 1};
    const MadeMatrix khatri_rao{n * n, rank, true, [=](Index row, const MadeMatrix::Visit& visit) {
                                  for (Index r = 0; r < rank; ++r)
                                    visit(r, small_number(row % n, r) * small_number(row / n, r));
                                }};
    const auto x = sparse_tensor(slices, {{n, n, n}, 1}, grid_, world_);
    const auto b = dense_tensor(factor, grid_);
    const auto c = dense_tensor(factor, grid_);
    const auto a = dense_tensor(factor, grid_);
    add(
        "libredist", x,
        [=] { (*a)["ir"].with({.threads = 1}) = (*x)["ijk"] * (*b)["jr"] * (*c)["kr"]; },
        [&] { return checksum_of(*a, factor); }, checksum_of_product(slices, khatri_rao));
  }

  /// Of a file in the page cache.
  void reading(const MadeMatrix& made, const std::string& folder) {
    const Matricised modes{{made.rows, made.columns}, 1};
    const std::string path = fmt::format("{}/redist-bench-{}.mtx", folder, world_.sum(getpid()));
    const std::shared_ptr<void> removal(nullptr, [path](void*) { unlink(path.c_str()); });
    const auto matrix = sparse_tensor(made, modes, grid_, world_);
    const double expected = total(checksum_of(*matrix, modes));
    // Values with all their digits, too near the whole numbers to change the rounded checksum.
    (*matrix)["ij"].transform([](double& value) { value += 1e-12 / 3; });
    save(*matrix, path);
    const auto read = [matrix, path, removal, grid = grid_] { *matrix = load<Sparse>(grid, path); };
    add(
        "libredist", nullptr, read, [&] { return std::round(checksum_of(*matrix, modes)); },
        expected);
  }

  std::vector<Timed>& contenders() { return contenders_; }

 private:
  double total(double own) const {
    MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_SUM, world_.get());
    return own;
  }

  /// This relies on the weights' being a product of one for the row and one for the column.
  double checksum_of_product(const MadeMatrix& a, const MadeMatrix& b) const {
    double sum = 0;
    for (Index i = world_.rank(); i < a.rows; i += world_.size())
      a.row(i, [&](Index k, double x) {
        b.row(k, [&](Index j, double y) { sum += x * y * checksum_weight(i, j); });
      });
    return total(sum);
  }

  void require(const std::string& name, double checksum, double expected) const {
    if (total(checksum) != expected) throw Error(name + " gives a wrong result");
  }

  void add(const std::string& name, const std::shared_ptr<Sparse>& operand,
           const std::function<void()>& run, const std::function<double()>& checksum,
           double expected) {
    peak_resident_bytes();
    run();
    std::array peak{static_cast<Index>(peak_resident_bytes().value_or(0))};
    world_.maximise(peak);
    require(name, checksum(), expected);
    contenders_.push_back({name, 1, run, PeakMemory{static_cast<double>(peak[0])}});
    if (!operand || name != "libredist") return;
    contenders_.push_back({"libredist, after a change", 1, [=] {
                             detail::AnyTensors::of(*operand).sparse->forms.clear();
                             run();
                           }});
  }

  bool with_peers_;
  const Communicator& world_;
  Grid grid_;
  std::vector<Timed> contenders_;
};

}  // namespace

std::vector<Timed> sparse_contenders(const std::string& name, double scale, bool with_peers,
                                     const std::string& folder, const Communicator& world) {
  const auto scaled = [&](double extent, int order = 1) {
    return std::max<Index>(std::llround(extent * std::pow(scale, 1.0 / order)), 1);
  };
  const Index million = scaled(1e6);
  const Index n = scaled(1e5);
  const Index v = scaled(80, 4);
  SparseCases cases(with_peers && name != "P8", world);
  if (name == "P1") cases.times_dense(random_matrix(million, million, 16), 1);
  if (name == "P2") cases.times_dense(random_matrix(n, n, 16), 64);
  if (name == "P3") {
    const Matricised square{{n, n}, 1};
    cases.product<Sparse>(random_matrix(n, n, 8), random_matrix(n, n, 8), {"ik", "kj", "ij"},
                          {square, square, square});
  }
  if (name == "P4") cases.ladder(16, v, 0.01, "libredist");
  if (name == "P5") cases.times_dense(power_law_graph(million), 1);
  if (name == "P6") cases.order_three(scaled(1e4), 1000, 32);
  if (name == "P7") cases.reading(random_matrix(million, million, 10), folder);
  if (name == "P8") {
    const auto dense = std::make_shared<Product>(
        Grid(world.get()), std::array<std::string, 3>{"abef", "efij", "abij"},
        Product::Extents{{'a', v}, {'b', v}, {'e', v}, {'f', v}, {'i', 16}, {'j', 16}});
    cases.contenders().push_back({"dense", 1, [dense] { dense->run(); }});
    for (const int percent : {3, 10, 20, 30, 50})
      cases.ladder(16, v, 0.01 * percent, fmt::format("{}% nonzero", percent));
  }
  return cases.contenders();
}

}  // namespace redist::bench
