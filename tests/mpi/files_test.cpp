// Contractions of files out of core: against a naive loop, and against the system's byte counts.
#include <sys/resource.h>

#include <csignal>
#include <regex>

#include "mpi/dense.hpp"
#include "out_of_core/run.hpp"
#include "support/expect_error.hpp"
#include "support/scratch.hpp"

namespace redist::testing {
namespace {

using detail::Communicator;
using detail::NpyHeader;

/// A folder that all ranks see, and one for each.
class Files : public ::testing::Test {
 protected:
  Files() : folder_(own_.path()) {
    world_.broadcast(folder_, 0);
    output_ = folder_ + "/c.npy";
  }
  ~Files() override { world_.barrier(); }

  template <class T>
  static std::string bytes_of(Dense<T> tensor, bool fortran_order, bool swapped = false) {
    const NpyHeader header{
        {std::is_arithmetic_v<T> ? 'f' : 'c', sizeof(T), swapped}, fortran_order, tensor.shape};
    std::vector<T> values;
    const auto turned = [&](Shape shape) {
      if (!fortran_order) std::reverse(shape.begin(), shape.end());
      return shape;
    };
    for_each_element(whole(turned(tensor.shape)), [&](const Shape& at, const Shape&) {
      values.push_back(tensor.at(turned(at)));
    });
    auto* data = reinterpret_cast<char*>(values.data());
    if (swapped) header.dtype.swap_bytes(reinterpret_cast<std::byte*>(data), header.data_bytes());
    return format_npy_header(header) + std::string(data, data + header.data_bytes());
  }

  std::string save(const std::string& name, const std::string& bytes) const {
    if (world_rank() == 0) own_.write(name, bytes);
    world_.barrier();
    return folder_ + "/" + name;
  }

  template <class T>
  bool output_is(const Dense<T>& expected) const {
    // Compared as numbers, since a zero may have either sign.
    const std::string actual = contents_of(output_);
    const std::string wanted = bytes_of(expected, false);
    const std::size_t start = wanted.size() - expected.values.size() * sizeof(T);
    bool same = actual.size() == wanted.size() && actual.compare(0, start, wanted, 0, start) == 0;
    for (std::size_t at = start; same && at < wanted.size(); at += sizeof(T))
      same = *reinterpret_cast<const T*>(&actual[at]) == *reinterpret_cast<const T*>(&wanted[at]);
    return on_all_ranks(same);
  }

  /// a.npy and b.npy for "ik,jk->ij", and what that gives.
  Dense<double> save_product(Index rows, Index columns, Index terms) {
    Dense<double> a({rows, terms}, 1);
    Dense<double> b({columns, terms}, 2);
    inputs_ = {save("a.npy", bytes_of(a, false)), save("b.npy", bytes_of(b, false))};
    Dense<double> c({rows, columns}, 0);
    for (Index element = 0; element < rows * columns; ++element) {
      c.values[element] = 0;
      for (Index k = 0; k < terms; ++k)
        c.values[element] +=
            a.values[element % rows + k * rows] * b.values[element / rows + k * columns];
    }
    return c;
  }

  FileReport multiply(const Options& options, const FileOptions& files = {}) const {
    return contract_files(MPI_COMM_WORLD, "ik,jk->ij", inputs_, output_, options, files);
  }

  bool leaves_hidden_files() const {
    world_.barrier();
    bool found = false;
    for (const auto& entry : std::filesystem::directory_iterator(own_.path()))
      found |= entry.path().filename().string()[0] == '.';
    return !on_all_ranks(!found);
  }

  template <class T>
  void check_any_scheme(int seed);

  const Communicator world_ = Communicator::duplicate(MPI_COMM_WORLD);
  const Scratch own_;
  std::string folder_;
  std::string output_;
  std::vector<std::string> inputs_;
};

/// Those that suit the number of ranks; fewer at a low effort.
std::vector<OutOfCore> six_methods() {
  const int side = static_cast<int>(std::lround(std::sqrt(world_size())));
  std::vector<OutOfCore> methods;
  for (int number = side * side == world_size() ? 1 : 3; number <= 6; ++number)
    methods.push_back(static_cast<OutOfCore>(number));
  methods.resize(std::min(count_of(methods), cases(6)));
  return methods;
}

/// Any method that can serve, with any loop order and any tiles.
detail::Scheme any_scheme(const Pick& pick, const detail::OutOfCoreStep& step) {
  std::vector<detail::Scheme> schemes;
  for (const auto& candidate : step.candidates) {
    if (candidate.scheme) schemes.push_back(*candidate.scheme);
  }
  detail::Scheme scheme = schemes[pick(0, count_of(schemes) - 1)];
  if (scheme.common > detail::kTensorC) scheme.spread(scheme.method, world_size(), pick(1, 2));
  const std::vector<int> order = any_permutation(pick, 3);
  for (int group = 0; group < detail::kGroups; ++group) {
    if (group > 0) scheme.loops[group] = order[group - 1] + 1;
    Shape lengths;
    for (const Index extent : step.product.extents[group])
      lengths.push_back(std::max<Index>(detail::ceil_div(extent, pick(1, 2 + group)), 1));
    scheme.cut(group, {step.product.extents[group], lengths});
  }
  return scheme;
}

template <class T>
void Files::check_any_scheme(int seed) {
  const Pick pick = seeded(seed * 100 + world_size());
  const Shape extents = any_shape(pick, pick(2, 5), 3000);
  std::vector<std::pair<Dense<T>, std::string>> operands;
  detail::FileRequest request{.subscripts = "",
                              .files = {.scratch = pick(0, 1) == 0 ? own_.path() : ""}};
  const auto tensor_for = [&](const std::string& indices) {
    Shape shape;
    for (const char index : indices) shape.push_back(extents[index - 'a']);
    return Dense<T>(shape, count_of(operands));
  };
  std::string letters;
  for (int count = std::array{2, 2, 2, 2, 1, 3}[pick(0, 5)]; count > 0; --count) {
    std::string indices;
    for (const int letter : any_permutation(pick, count_of(extents)))
      indices += static_cast<char>('a' + letter);
    indices.resize(pick(count_of(indices) / 2, std::min(count_of(indices), 4)));
    if (pick(0, 7) == 0) indices += indices[0];
    operands.emplace_back(tensor_for(indices), indices);
    request.inputs.push_back(
        save(std::to_string(count) + ".npy",
             bytes_of(operands.back().first, pick(0, 1) == 0, pick(0, 5) == 0)));
    request.subscripts += indices + (count > 1 ? "," : "->");
    letters = detail::joined(letters, indices);
  }
  std::string kept;
  for (const int place : any_permutation(pick, count_of(letters)))
    kept += pick(0, 2) > 0 ? letters.substr(place, 1) : "";
  request.subscripts += kept;
  request.options = {.transport = pick(0, 2) == 0 ? Transport::mpi : Transport::automatic,
                     .ranks_per_node = pick(0, 3) == 0 ? 2 : 0};
  Dense<T> expected = tensor_for(kept);
  std::fill(expected.values.begin(), expected.values.end(), T{});
  add_einsum(expected, kept, T{1}, operands);

  const detail::FileContraction contraction(request);
  detail::OutOfCorePlan plan = plan_out_of_core(contraction.lowered({}), contraction.tensors,
                                                world_size(), {}, 1 << 20, OutOfCore::automatic);
  for (detail::OutOfCoreStep& step : plan.steps) step.scheme = any_scheme(pick, step);
  const std::string name = "seed " + std::to_string(seed) + "\n" + describe(plan);
  const Deadline deadline(name);
  detail::GridState grid(MPI_COMM_WORLD, {world_size()});
  detail::Draft output(world_, output_);
  const Traffic counted = run_out_of_core(plan, request, grid, output);
  output.commit();
  ASSERT_TRUE(output_is(expected)) << name;
  ASSERT_EQ(counted, plan.traffic()) << name;
}

TEST_F(Files, AnySchemeGivesTheNaiveResultAndMovesThePredictedBytes) {
  for (int seed = 0; seed < cases(40) && !HasFailure(); ++seed)
    seed % 3 == 0 ? check_any_scheme<std::complex<float>>(seed) : check_any_scheme<double>(seed);
  EXPECT_FALSE(leaves_hidden_files());
}

/// As the kernel and MPI's profiling interface have counted for this rank.
Traffic observed_traffic() {
  std::ifstream file("/proc/self/io");
  Traffic traffic{.sent = static_cast<double>(mpi_bytes_sent())};
  std::string key;
  file >> key >> traffic.read >> key >> traffic.written;
  return traffic;
}

TEST_F(Files, TheSystemSeesThePredictedBytesOfEachMethod) {
  const Dense<double> expected = save_product(301, 280, 330);
  for (const OutOfCore method : six_methods()) {
    SCOPED_TRACE(detail::name_of(method));
    const Deadline deadline("traffic");
    std::optional<Traffic> before;
    Traffic after;
    const auto observe = [&](double done) {
      if (!before) before = observed_traffic();
      if (done == 1) after = observed_traffic();
    };
    const FileReport report = multiply({.transport = Transport::mpi, .memory_limit = 96 << 10},
                                       {method, own_.path(), observe});
    EXPECT_TRUE(output_is(expected));
    EXPECT_TRUE(mentions(report.description, std::string(detail::name_of(method)) + ", with"));
    EXPECT_EQ(report.counted, report.predicted);
    for (const auto part : {&Traffic::read, &Traffic::written, &Traffic::sent}) {
      const Index seen = world_.sum(std::llround(after.*part - before.value().*part));
      // The kernel counts what goes through sockets as read and written too.
      if ((after.read == 0 || !world_is_one_node()) && part != &Traffic::sent) continue;
      EXPECT_NEAR(static_cast<double>(seen), report.predicted.*part, 0.01 * report.predicted.*part);
    }
  }
}

TEST_F(Files, GoesOutOfCoreByItselfAndNamesTheLeastMemory) {
  const Dense<double> expected = save_product(120, 110, 130);
  EXPECT_FALSE(multiply({}).out_of_core);
  EXPECT_TRUE(output_is(expected));
  const std::string refusal = error_of([&] { multiply({.memory_limit = 100}); });
  std::smatch match;
  ASSERT_TRUE(std::regex_search(refusal, match, std::regex("need ([0-9]+) bytes"))) << refusal;
  const Index least = std::stoll(match[1]);
  EXPECT_TRUE(mentions(error_of([&] { multiply({.memory_limit = least - 1}); }), match[0]));
  save("c.npy", "earlier");
  std::vector<double> parts;
  const auto note = [&](double done) { parts.push_back(done); };
  EXPECT_TRUE(multiply({.memory_limit = least}, {.progress = note}).out_of_core);
  EXPECT_TRUE(output_is(expected));
  EXPECT_TRUE(std::is_sorted(parts.begin(), parts.end()));
  ASSERT_GT(parts.size(), 10U);
  EXPECT_GT(parts[parts.size() - 2], 0.9);
  EXPECT_EQ(parts.back(), 1);
}

TEST_F(Files, AFailureOfOneRankMidwayReachesAllAndLosesNothing) {
  save_product(120, 110, 130);
  save("c.npy", "earlier");
  const std::string input = contents_of(inputs_[0]);
  const auto usual_action = std::signal(SIGXFSZ, SIG_IGN);
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const auto fill_disk = [&] {
    const rlimit none{0, usual.rlim_max};
    setrlimit(RLIMIT_FSIZE, &none);
  };
  const std::vector<std::pair<std::function<void()>, std::string>> faults{
      {fill_disk, "File too large"},
      {[] { throw std::runtime_error("cancelled"); }, "cancelled"},
      {[] { throw Traffic(); }, "the progress function has thrown"},
      {[&] { std::filesystem::resize_file(inputs_[0], 128); }, "has become shorter"}};
  for (const OutOfCore method : six_methods()) {
    for (const auto& fault : faults) {
      const Deadline deadline(std::string(detail::name_of(method)) + ": " + fault.second);
      const auto strike = [&](double done) {
        if (done > 0 && world_rank() == world_size() - 1) fault.first();
      };
      const std::string error = error_of<Error>([&] {
        multiply({.memory_limit = 16 << 10}, {method, own_.path(), strike});
      });
      setrlimit(RLIMIT_FSIZE, &usual);
      EXPECT_TRUE(mentions(error, fault.second)) << detail::name_of(method);
      EXPECT_EQ(contents_of(output_), "earlier");
      EXPECT_FALSE(leaves_hidden_files());
      save("a.npy", input);
    }
  }
  (void)std::signal(SIGXFSZ, usual_action);
  const std::string scratch = world_rank() == world_size() - 1 ? output_ + "/scratch" : own_.path();
  EXPECT_TRUE(
      mentions(error_of([&] { multiply({.memory_limit = 16 << 10}, {.scratch = scratch}); }),
               "c.npy/scratch: Not a directory"));
  EXPECT_FALSE(leaves_hidden_files());
}

}  // namespace
}  // namespace redist::testing
