#include "contract_request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "contract/lowering.hpp"
#include "contract/subscripts.hpp"
#include "layout/even.hpp"
#include "layout/rank_order.hpp"
#include "layout/scanner.hpp"
#include "plan/report.hpp"
#include "planning_options.hpp"
#include "redist/error.hpp"

namespace redist::cli {
namespace {

using namespace detail;  // NOLINT(google-build-using-namespace): this file wires those parts up.

NpyHeader read_header(const std::string& path) {
  const auto fail = [&](const std::string& cause) {
    return InputError(fmt::format("cannot read {}: {}", printable(path), cause));
  };
  std::error_code error;
  const auto bytes = static_cast<Index>(std::filesystem::file_size(path, error));
  if (error) throw fail(error.message());
  std::string start(std::min(bytes, kMaxNpyHeader), '\0');
  if (!std::ifstream(path, std::ios::binary).read(start.data(), count_of(start)))
    throw fail(std::strerror(errno));
  try {
    NpyHeader header = parse_npy_header(start, bytes);
    const bool is_floating = header.dtype.kind == 'f' || header.dtype.kind == 'c';
    if (is_floating && header.dtype.element().arithmetic != Arithmetic::none) return header;
    throw InputError(
        fmt::format("its dtype '{}' cannot be contracted\nConvert the array to float32, float64, "
                    "complex64 or complex128.",
                    header.dtype.descr()));
  } catch (const InputError& cause) {
    throw fail(cause.what());
  }
}

/// As numpy.result_type.
Dtype common_type(const std::vector<NpyHeader>& operands) {
  bool is_complex = false;
  Index real_size = 4;
  for (const NpyHeader& operand : operands) {
    is_complex |= operand.dtype.kind == 'c';
    real_size = std::max(real_size, operand.dtype.size / (operand.dtype.kind == 'c' ? 2 : 1));
  }
  return is_complex ? Dtype{'c', 2 * real_size} : Dtype{'f', real_size};
}

Shape shape_of_result(const Subscripts& subscripts, const std::vector<NpyHeader>& operands) {
  Shape shape;
  for (const char index : subscripts.result) {
    const auto first =
        std::find_if(subscripts.operands.begin(), subscripts.operands.end(),
                     [&](const std::string& indices) { return has(indices, index); });
    shape.push_back(operands[first - subscripts.operands.begin()].shape[first->find(index)]);
  }
  return shape;
}

/// A variant says what stays where it is, which needs the tensors to be somewhere.
std::optional<Distribution> distribution_of(const ContractRequest& request, const Mesh& mesh,
                                            std::size_t tensor, const Shape& shape) {
  const std::vector<std::string>& texts = request.distributions;
  if (!texts.empty()) {
    const Distribution given = parse_distribution(texts[texts.size() == 1 ? 0 : tensor], mesh);
    return Partition(mesh, given, shape).distribution();
  }
  if (request.options.variant == Variant::automatic || count_of(shape) != mesh.order())
    return std::nullopt;
  Distribution usual;
  for (int mode = 0; mode < mesh.order(); ++mode) usual.modes.push_back({{mode}});
  return usual;
}

/// A, B and C for the usual two operands. T is the dissertation's name for the terms of a sum.
std::string name_of_tensor(std::size_t tensor, std::size_t operands) {
  if (tensor == operands) return operands <= 2 ? "C" : "Z";
  return operands <= 19 ? std::string(1, static_cast<char>('A' + tensor))
                        : fmt::format("A{}", tensor + 1);
}

}  // namespace

Command contract_command() {
  Command command{
      .name = "redist-contract",
      .usage =
          "Usage: mpirun -n 4 redist-contract SUBSCRIPTS a.npy b.npy... --output c.npy [options]\n"
          "       redist-contract SUBSCRIPTS --shape S --shape S... --mesh M --dry-run [options]\n"
          "Computes numpy.einsum(SUBSCRIPTS, a, b...) on all ranks together.",
      .examples =
          "  mpirun -n 4 redist-contract \"abef,efij->abij\" v.npy t.npy --output z.npy\n"
          "  mpirun -n 3 redist-contract \"ij,jk,kl->il\" a.npy b.npy c.npy --output d.npy "
          "--memory 1GiB\n"
          "  redist-contract \"ik,kj->ij\" --shape 9000x9000 --shape 9000x9000 --mesh 4x4x4 "
          "--dry-run"};
  auto add = command.options.add_options();
  add("output", takes("c.npy"), "write the result");
  add("dry-run", "only print the algorithm and its costs; needs no mpirun");
  add("shape", po::value<std::vector<std::string>>()->value_name("80x80"),
      "for a dry run without files: once for each operand");
  add("dtype", takes("T"),
      "for such operands: float64 (default), float32, complex64 or complex128");
  add("mesh", takes("2x2"), "the process mesh (default: chosen for the number of ranks)");
  add("distribution", po::value<std::vector<std::string>>()->value_name("D"),
      "once for all tensors, or for each operand and then the result (default: chosen)");
  add("variant", takes("V"),
      "auto (default), stationary-a, stationary-b, stationary-c, 2.5d or 3d");
  add("memory", takes("SIZE"), "limit on a rank's operands, result and workspace");
  add("method", takes("M"), "for the redistributions, as in redist-plan (default fastest)");
  add_price_options(command);
  return command;
}

ContractRequest read_contract_request(const Arguments& arguments) {
  const std::vector<std::string>& words = arguments.operands();
  if (words.empty())
    throw InputError("no subscripts are given\nGive ones such as \"ik,kj->ij\", or see --help.");
  const std::vector<std::string> variants{"auto",         "stationary-a", "stationary-b",
                                          "stationary-c", "2.5d",         "3d"};
  const std::string dtype =
      arguments.choice("dtype", {"float64", "float32", "complex64", "complex128"});
  ContractRequest request{
      .subscripts = words[0],
      .inputs = {words.begin() + 1, words.end()},
      .shapes = {},
      .dtype = {dtype[0], std::stoi(dtype.substr(dtype.find_first_of("136"))) / 8},
      .output = arguments.text("output"),
      .mesh = arguments.parsed("mesh", parse_mesh),
      .distributions = arguments.texts("distribution"),
      .options = read_price_options(arguments)};
  for (const std::string& text : arguments.texts("shape"))
    request.shapes.push_back(parse_shape(text));
  request.options.variant = static_cast<Variant>(
      std::find(variants.begin(), variants.end(), arguments.choice("variant", variants)) -
      variants.begin());
  request.options.memory_limit = arguments.parsed("memory", parse_bytes);
  request.options.method = arguments.parsed("method", parse_method).value_or(Method::fastest);

  if (request.inputs.empty() == request.shapes.empty())
    throw InputError(
        "give a .npy file for each operand, or with --dry-run a --shape for each instead");
  if (arguments.has("dtype") && request.shapes.empty())
    throw InputError("--dtype is for operands given by --shape; files have their own");
  if (!arguments.has("dry-run") && request.inputs.empty())
    throw InputError("--shape gives no data, so it needs --dry-run");
  if (!arguments.has("dry-run") && !request.output)
    throw InputError("--output is missing\nName the result's file, or give --dry-run.");
  const std::size_t tensors = request.inputs.size() + request.shapes.size() + 1;
  if (request.distributions.size() > 1 && request.distributions.size() != tensors) {
    throw InputError(fmt::format(
        "--distribution is given {} times, but the operands and the result are {} tensors",
        request.distributions.size(), tensors));
  }
  return request;
}

std::vector<NpyHeader> operand_headers(const ContractRequest& request) {
  std::vector<NpyHeader> headers;
  for (const std::string& path : request.inputs) headers.push_back(read_header(path));
  for (const Shape& shape : request.shapes)
    headers.push_back({.dtype = request.dtype, .shape = shape});
  return headers;
}

Contraction derive_contraction(const ContractRequest& request,
                               const std::vector<NpyHeader>& operands, int ranks,
                               const Nodes& nodes) {
  const Mesh mesh = request.mesh.value_or(even_mesh(ranks));
  std::vector<int> orders;
  for (const NpyHeader& operand : operands) {
    check_shape(operand.shape, 1);
    orders.push_back(count_of(operand.shape));
  }
  const Subscripts subscripts = parse_subscripts(request.subscripts, orders);
  const NpyHeader result{.dtype = common_type(operands),
                         .shape = shape_of_result(subscripts, operands)};

  Lowering lowering({mesh,
                     {.nodes = nodes.cut(mesh.processes(), request.options.ranks_per_node)},
                     result.dtype.element(),
                     request.options});
  const auto leaf = [&](std::size_t tensor, const NpyHeader& header, const std::string& indices) {
    const ModeOrder order = header.memory_order();
    const auto variable = std::make_shared<Variable>(
        Variable{{name_of_tensor(tensor, operands.size()), header.shape, Role::given,
                  distribution_of(request, mesh, tensor, header.shape),
                  std::vector<int>(order.begin(), order.end())}});
    return make_leaf(variable, indices);
  };
  Tree product = make_constant(1);
  for (std::size_t tensor = 0; tensor < operands.size(); ++tensor)
    product = make_product(product, leaf(tensor, operands[tensor], subscripts.operands[tensor]));
  lowering.add(*leaf(operands.size(), result, subscripts.result), false, *product);

  Statements statements = lowering.statements();
  Compiled compiled = compile(statements);
  const NodePlacement placement = compiled.placement();
  if (!placement.node_mesh.empty()) {
    Seating& seating = statements.seating;
    seating.source = seating.target =
        seats_of(mesh, {.node_mesh = placement.node_mesh}, mesh.processes(), seating.nodes);
    compiled = compile(statements);
  }
  return {compiled, statements.operations, result, placement};
}

std::string describe(const Contraction& contraction) {
  const NodePlacement& placement = contraction.placement;
  std::string text = describe(contraction.compiled);
  if (placement.node_mesh.empty()) return text;
  const auto size = static_cast<double>(contraction.result.dtype.size);
  return text + fmt::format("placement    node mesh {}: {} between nodes instead of {}\n",
                            fmt::join(placement.node_mesh, "x"),
                            format_bytes(size * placement.volume_after),
                            format_bytes(size * placement.volume_before));
}

}  // namespace redist::cli
