#include "out_of_core/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "contract/language/lowering.hpp"
#include "io/npy_packed.hpp"
#include "io/pending_output.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

NpyHeader read_header(const std::string& path) {
  if (path.empty()) throw InputError("an input's name is empty");
  return read_npy_header(File(path, File::Mode::read));
}

bool would_replace(const std::string& output, const std::string& input) {
  try {
    return std::filesystem::equivalent(destination_of(output), input);
  } catch (const std::filesystem::filesystem_error&) {
    // Then it cannot be written either, which is reported when that is tried.
    return false;
  }
}

/// NumPy stretches an extent of 1 to that of the same index in other operands. Without that mode,
/// the operand has the same bytes and gives the same result.
void drop_stretched_modes(Subscripts& subscripts, std::vector<NpyHeader>& operands) {
  std::vector<std::string> others(operands.size());
  std::string all_others;
  for (std::size_t operand = 0; operand < operands.size(); ++operand) {
    for (std::size_t mode = 0; mode < operands[operand].shape.size(); ++mode) {
      if (operands[operand].shape[mode] != 1) others[operand] += subscripts.operands[operand][mode];
    }
    all_others += others[operand];
  }
  for (std::size_t operand = 0; operand < operands.size(); ++operand) {
    std::string& indices = subscripts.operands[operand];
    for (int mode = count_of(indices) - 1; mode >= 0; --mode) {
      if (!has(all_others, indices[mode]) || has(others[operand], indices[mode])) continue;
      Folds& folds = subscripts.symmetries[operand];
      const auto is_stretched = [&](const Fold& fold) {
        return fold.letters == indices.substr(mode, 1);
      };
      const auto fold = std::find_if(folds.rbegin(), folds.rend(), is_stretched);
      // A mode in a group does not stretch.
      if (fold == folds.rend() || fold_with(folds, indices[mode])->size() > 1) continue;
      folds.erase(fold.base() - 1);
      indices.erase(mode, 1);
      operands[operand].shape.erase(operands[operand].shape.begin() + mode);
    }
  }
}

/// Lowering checks all extents, but would name these modes by letters that the user did not write.
void check_unnamed_extents(const Subscripts& subscripts, const std::vector<NpyHeader>& operands) {
  for (const char index : subscripts.unnamed) {
    std::optional<std::pair<Index, std::size_t>> first;
    for (std::size_t operand = 0; operand < operands.size(); ++operand) {
      const std::size_t mode = subscripts.operands[operand].find(index);
      if (mode == std::string::npos || operands[operand].shape[mode] == 1) continue;
      const Index extent = operands[operand].shape[mode];
      if (!first) first = {extent, operand};
      if (first->first == extent) continue;
      throw InputError(
          fmt::format("a mode under '...' has extent {} in operand {}, but {} in operand {}",
                      first->first, first->second + 1, extent, operand + 1));
    }
  }
}

/// As numpy.result_type, which starts from the highest kind.
Element common_type(const std::vector<NpyHeader>& operands) {
  Element common = element_of<bool>();
  for (const bool inexact : {true, false}) {
    for (const NpyHeader& operand : operands) {
      if (operand.dtype.element().is_inexact() == inexact)
        common = promoted(common, operand.dtype.element());
    }
  }
  return common;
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

/// A, B and C for the usual two operands. T is the dissertation's name for the terms of a sum.
std::string name_of_tensor(std::size_t tensor, std::size_t operands) {
  if (tensor == operands) return operands <= 2 ? "C" : "Z";
  return operands <= 19 ? std::string(1, static_cast<char>('A' + tensor))
                        : fmt::format("A{}", tensor + 1);
}

}  // namespace

FileContraction::FileContraction(const FileRequest& request) {
  for (const std::string& path : request.inputs) {
    tensors.push_back(read_header(path));
    if (request.output && would_replace(*request.output, path)) {
      throw InputError(fmt::format("the output would replace the input {}\nGive it another name.",
                                   printable(path)));
    }
  }
  for (const Shape& shape : request.shapes)
    tensors.push_back({.dtype = request.dtype, .shape = shape});
  std::vector<int> orders;
  for (const NpyHeader& operand : tensors) {
    check_shape(operand.shape, 1);
    orders.push_back(count_of(operand.shape));
  }
  subscripts = parse_subscripts(request.subscripts, orders);
  check_unnamed_extents(subscripts, tensors);
  drop_stretched_modes(subscripts, tensors);
  const bool reorders =
      orders.size() == 1 && !is_packed() && is_within(subscripts.operands[0], subscripts.result);
  for (std::size_t operand = 0; operand < request.inputs.size() && !reorders; ++operand) {
    if (tensors[operand].dtype.element().is_number()) continue;
    throw InputError(
        fmt::format("{} has dtype {}, which cannot be contracted\nConvert the array to booleans, "
                    "integers, or real or complex numbers of up to double precision.",
                    printable(request.inputs[operand]), printable(tensors[operand].dtype.descr())));
  }
  // The name is checked even where nothing is added or multiplied.
  const bool is_logic =
      named_semiring(request.files.semiring, element_of<float>())->name == "or-and";
  algebra = reorders ? Algebra(tensors[0].dtype.element())
                     : named_semiring(request.files.semiring,
                                      is_logic ? element_of<bool>() : common_type(tensors));
  Dtype result = reorders ? tensors[0].dtype : Dtype{algebra.kind, algebra.size};
  result.swapped = false;
  tensors.push_back({.dtype = result, .shape = shape_of_result(subscripts, tensors)});
  for (std::size_t tensor = 0; tensor < tensors.size(); ++tensor) folds_of(tensor);
}

Folds FileContraction::folds_of(std::size_t tensor) const {
  if (!has_groups(subscripts.symmetries[tensor])) return {};
  return with_extents(
      subscripts.symmetries[tensor], tensors[tensor].shape,
      tensor + 1 < tensors.size() ? fmt::format("operand {}", tensor + 1) : "the result");
}

bool FileContraction::is_packed() const {
  return std::any_of(subscripts.symmetries.begin(), subscripts.symmetries.end(), has_groups);
}

Statements FileContraction::lowered(
    Statements empty, const std::vector<std::optional<Distribution>>& distributions) const {
  Lowering lowering(std::move(empty));
  const std::size_t operands = subscripts.operands.size();
  const auto leaf = [&](std::size_t tensor, const std::string& indices) {
    TensorInfo info{name_of_tensor(tensor, operands), tensors[tensor].shape,
                    tensor == operands ? algebra : Algebra(tensors[tensor].dtype.element()),
                    Role::given, distributions.empty() ? std::nullopt : distributions[tensor]};
    info.folds = folds_of(tensor);
    if (!info.folds.empty() && info.distribution)
      info.distribution =
          deal_folds(info.folds, lowering.statements().mesh, *info.distribution).distribution();
    if (!info.folds.empty()) info.shape = stored_shape(info.folds);
    const ModeOrder order = stored_order(tensors[tensor], info.shape);
    info.storage = Storage::contiguous(std::vector<int>(order.begin(), order.end()));
    const auto variable = std::make_shared<Variable>(Variable{info});
    return make_converted(make_leaf(variable, indices), algebra.element());
  };
  Tree product = leaf(0, subscripts.operands[0]);
  for (std::size_t tensor = 1; tensor < operands; ++tensor)
    product = make_product(product, leaf(tensor, subscripts.operands[tensor]));
  lowering.add(*leaf(operands, subscripts.result), Assignment::replaces, *product);
  return lowering.statements();
}

}  // namespace redist::detail
