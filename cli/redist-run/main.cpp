#include <filesystem>

#include "algebra/named.hpp"
#include "mpi_command.hpp"
#include "redist/error.hpp"
#include "run_job.hpp"

namespace redist::cli {
namespace {

Command run_command() {
  Command command{
      .name = "redist-run",
      .usage =
          "Usage: mpirun -n 8 redist-run \"SRC->DST\" --mesh 2x4 (--input FILE | --shape S) "
          "[options]\n"
          "Moves a tensor from one distribution to another, and reports the time taken.",
      .examples =
          "  mpirun -n 8 redist-run \"[(0),(1)]->[(1),(0)]\" --mesh 2x4 --input a.npy --shards out "
          "--check\n"
          "  mpirun -n 2 redist-run \"[(0),()]->[(),(0)]\" --mesh 2 --shape 4096x4096 --repeat 10\n"
          "  mpirun -n 4 redist-run \"[(0),(1)]->[(0,1)]\" --mesh 2x2 --input a.npy --sum 1 "
          "--output b.npy\n"
          "  redist-run \"[(0),()]->[(),(0)]\" --mesh 64 --target-mesh 3 --input old --shards new "
          "--memory 64MiB"};
  add_planning_options(command, Method::fastest);
  auto add = command.options.add_options();
  add("input", takes("a.npy"),
      "the source: a file, which is sparse if it is .mtx or .tns, or a folder of shards; without "
      "it, "
      "doubles numbered in C order");
  add("output", takes("b.npy"), "write the whole result, as .npy, .mtx or .tns");
  add("shards", takes("DIR"), "write each rank's tile as DIR/rank<R>.npy");
  add("reduce", takes("OP"), "what --sum does: sum (default), max, min, product, and, or");
  add("check", "compare every element with the definition");
  add("repeat", takes("N"), "run N times, and report the best and the median");
  add("transport", takes("T"), "auto (default), mpi or shared-memory");
  add("threads", takes("N"), "for each rank's copies (default: the cores that it has to itself)");

  return command;
}

RunRequest read_request(const Arguments& arguments) {
  RunRequest request{.planning = read_planning_request(arguments, Method::fastest),
                     .input = arguments.text("input"),
                     .output = arguments.text("output"),
                     .shards = arguments.text("shards"),
                     .check = arguments.has("check"),
                     .repeat = arguments.integer("repeat", 1, 1'000'000).value_or(1),
                     .monoid = arguments.choice("reduce", detail::monoid_names())};
  if (arguments.has("reduce") && !arguments.has("sum"))
    throw InputError("--reduce needs the modes to reduce\nGive them with --sum, as in --sum 2.");
  if (arguments.has("reduce") && !request.planning.spelled.source.partial.empty())
    throw InputError("--reduce cannot go with a partial source, which names its own reduction");
  if (!request.input && !request.planning.shape) {
    throw InputError(
        "there is no source\nGive a file with --input a.npy, or a shape with --shape 1000x800.");
  }
  request.planning.options.threads = arguments.integer("threads", 1, 1024).value_or(0);
  const std::string transport = arguments.choice("transport", {"auto", "mpi", "shared-memory"});
  if (transport == "mpi") request.planning.options.transport = Transport::mpi;
  if (transport == "shared-memory") request.planning.options.transport = Transport::shared_memory;
  return request;
}

void run(const Arguments& arguments, const detail::Communicator& world) {
  RunRequest request = read_request(arguments);
  std::error_code ignored;
  request.reads_folder =
      !world.all(!std::filesystem::is_directory(request.input.value_or(""), ignored));
  request.reads_folder ? run_folder_job(request, world) : run_job(request, world);
}

}  // namespace
}  // namespace redist::cli

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, redist::cli::run_command, redist::cli::run);
}
