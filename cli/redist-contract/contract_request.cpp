#include "contract_request.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/numbers.hpp"
#include "out_of_core/scheme.hpp"
#include "plan/report.hpp"
#include "planning_options.hpp"

namespace redist::cli {
namespace {

/// --method takes the names of both kinds.
void read_method(const std::string& name, detail::FileRequest& request) {
  if (const std::optional<OutOfCore> method = detail::parse_out_of_core(name)) {
    request.files.method = *method;
    return;
  }
  try {
    request.options.method = detail::parse_method(name);
  } catch (const InputError& error) {
    throw InputError(fmt::format(
        "--method: {}\nOut of core, they are batch, and inside- or outside- with rotation, "
        "replication or accumulation.",
        error.what()));
  }
}

}  // namespace

Command contract_command() {
  Command command{
      .name = "redist-contract",
      .usage =
          "Usage: mpirun -n 4 redist-contract SUBSCRIPTS a.npy b.npy... --output c.npy [options]\n"
          "       redist-contract SUBSCRIPTS --shape S --shape S... --mesh M --dry-run [options]\n"
          "Computes numpy.einsum(SUBSCRIPTS, a, b...) on all ranks, also on files larger than "
          "memory.\nIndices in brackets are antisymmetric, and those in parentheses symmetric.\n"
          "Files named .mtx (Matrix Market) or .tns (FROSTT), also with .gz, are sparse.",
      .examples =
          "  mpirun -n 4 redist-contract \"abef,efij->abij\" v.npy t.npy --output z.npy\n"
          "  mpirun -n 4 redist-contract \"[ab][ef],[ef][ij]->[ab][ij]\" v.npy t.npy --output "
          "z.npy\n"
          "  mpirun -n 4 redist-contract \"ik,kj->ij\" a.mtx b.npy --output c.npy\n"
          "  mpirun -n 4 redist-contract \"ik,jk->ij\" a.npy b.npy --output c.npy "
          "--memory 64MiB --scratch /tmp\n"
          "  redist-contract \"ik,kj->ij\" --shape 9000x9000 --shape 9000x9000 --mesh 4x4x4 "
          "--dry-run"};
  auto add = command.options.add_options();
  add("output", takes("c.npy"), "write the result");
  add("semiring", takes("S"),
      "plus-times (default), min-plus, max-plus, max-min, max-times or or-and");
  add("symmetry-preserving",
      "multiply symmetric operands with fewer multiplications, less accurately");
  add("dry-run", "only print the algorithm and its costs; needs no mpirun");
  add("shape", po::value<std::vector<std::string>>()->value_name("80x80"),
      "once for each .tns file; or for a dry run without files, once for each operand");
  add("dtype", takes("T"),
      "for such operands: float64 (default), or another NumPy name such as int32 or bool");
  add("mesh", takes("2x2"), "the process mesh (default: chosen for the number of ranks)");
  add("distribution", po::value<std::vector<std::string>>()->value_name("D"),
      "once for all tensors, or for each operand and then the result (default: chosen)");
  add("variant", takes("V"),
      "auto (default), stationary-a, stationary-b, stationary-c, 2.5d or 3d");
  add("memory", takes("SIZE"), "limit for each rank; what does not fit is done out of core");
  add("scratch", takes("DIR"), "for a rank's own files out of core (default: beside the output)");
  add("method", takes("M"),
      "out of core: inside- or outside- with rotation, replication or accumulation, or batch; in "
      "core: as in redist-plan");
  add("progress", "show progress out of core even if there is no terminal");
  add_price_options(command);
  return command;
}

detail::FileRequest read_contract_request(const Arguments& arguments) {
  const std::vector<std::string>& words = arguments.operands();
  if (words.empty())
    throw InputError("no subscripts are given\nGive ones such as \"ik,kj->ij\", or see --help.");
  const std::vector<std::string> variants{"auto",         "stationary-a", "stationary-b",
                                          "stationary-c", "2.5d",         "3d"};
  const detail::Element number =
      detail::number_named(
          arguments.has("dtype") ? arguments.choice("dtype", detail::number_names()) : "float64")
          .value();
  detail::FileRequest request{
      .subscripts = words[0],
      .inputs = {words.begin() + 1, words.end()},
      .dtype = {number.kind, number.size},
      .output = arguments.has("dry-run") ? std::nullopt : arguments.text("output"),
      .options = read_price_options(arguments),
      .files = {.scratch = arguments.text("scratch").value_or(""),
                .semiring = arguments.text("semiring").value_or("plus-times")},
      .mesh = arguments.parsed("mesh", detail::parse_mesh),
      .distributions = arguments.texts("distribution"),
      .unwritten_output = arguments.text("output").value_or("")};
  for (const std::string& text : arguments.texts("shape"))
    request.shapes.push_back(detail::parse_shape(text));
  request.options.variant = static_cast<Variant>(
      std::find(variants.begin(), variants.end(), arguments.choice("variant", variants)) -
      variants.begin());
  request.options.symmetry_preserving = arguments.has("symmetry-preserving");
  request.options.memory_limit = arguments.parsed("memory", parse_bytes);
  if (const auto method = arguments.text("method")) read_method(*method, request);

  if (request.inputs.empty() == request.shapes.empty() &&
      std::none_of(request.inputs.begin(), request.inputs.end(), detail::sparse_format_of))
    throw InputError(
        "give a .npy file for each operand, or with --dry-run a --shape for each instead");
  if (arguments.has("dtype") && !request.inputs.empty())
    throw InputError("--dtype is for operands given by --shape; files have their own");
  if (!arguments.has("dry-run") && request.inputs.empty())
    throw InputError("--shape gives no data, so it needs --dry-run");
  if (!arguments.has("dry-run") && !request.output)
    throw InputError("--output is missing\nName the result's file, or give --dry-run.");
  const std::size_t tensors = std::max(request.inputs.size(), request.shapes.size()) + 1;
  if (request.distributions.size() > 1 && request.distributions.size() != tensors) {
    throw InputError(fmt::format(
        "--distribution is given {} times, but the operands and the result are {} tensors",
        request.distributions.size(), tensors));
  }
  return request;
}

}  // namespace redist::cli
