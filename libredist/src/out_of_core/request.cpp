#include "out_of_core/request.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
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

/// How many letters an operand has; none if that is open.
std::optional<std::size_t> letters_of_operand(std::string_view subscripts, std::size_t operand) {
  subscripts = subscripts.substr(0, subscripts.find('-'));
  for (; operand > 0; --operand)
    subscripts.remove_prefix(std::min(subscripts.find(','), subscripts.size() - 1) + 1);
  subscripts = subscripts.substr(0, subscripts.find(','));
  if (has(subscripts, '.')) return std::nullopt;
  return std::count_if(subscripts.begin(), subscripts.end(),
                       [](unsigned char c) { return std::isalpha(c) != 0; });
}

/// Matrix Market has vectors and scalars only as matrices, and an empty FROSTT file has any order.
Shape shape_as_operand(const SparseFile& file, std::optional<std::size_t> letters) {
  if (!file.has_extents) return file.count == 0 ? Shape(letters.value_or(0)) : file.shape;
  Shape shape = file.shape;
  while (letters && shape.size() > *letters && shape.size() <= 2 &&
         std::count(shape.begin(), shape.end(), 1) > 0)
    shape.erase(std::find(shape.begin(), shape.end(), 1));
  return shape;
}

/// A FROSTT file's largest index gives way to a larger extent of the same letter.
void widen_open_extents(const Subscripts& subscripts, const SparseOperands& sparse,
                        std::vector<NpyHeader>& operands) {
  std::map<char, Index> largest;
  for (std::size_t operand = 0; operand < operands.size(); ++operand) {
    for (std::size_t mode = 0; mode < operands[operand].shape.size(); ++mode) {
      Index& extent = largest[subscripts.operands[operand][mode]];
      extent = std::max(extent, operands[operand].shape[mode]);
    }
  }
  for (std::size_t operand = 0; operand < operands.size(); ++operand) {
    const std::optional<SparseFile>& file = sparse[operand];
    for (std::size_t mode = 0; file && !file->has_extents && mode < operands[operand].shape.size();
         ++mode)
      operands[operand].shape[mode] = largest[subscripts.operands[operand][mode]];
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

bool FileRequest::has_sparse_result() const {
  const std::string name = output.value_or(unwritten_output);
  return name.empty()
             ? !inputs.empty() && std::all_of(inputs.begin(), inputs.end(), sparse_format_of)
             : sparse_format_of(name).has_value();
}

bool FileRequest::has_sparse_files() const {
  return has_sparse_result() || std::any_of(inputs.begin(), inputs.end(), sparse_format_of);
}

std::optional<Shape> FileRequest::shape_given_for(std::size_t input) const {
  if (shapes.empty()) return std::nullopt;
  if (shapes.size() == inputs.size()) return shapes[input];
  const auto is_frostt = [](const std::string& path) {
    return sparse_format_of(path) == SparseFormat::frostt;
  };
  if (std::count_if(inputs.begin(), inputs.end(), is_frostt) != count_of(shapes))
    throw InputError("--shape should be given once for each .tns file, or once for each operand");
  if (!is_frostt(inputs[input])) return std::nullopt;
  return shapes[std::count_if(inputs.begin(), inputs.begin() + static_cast<int>(input), is_frostt)];
}

FileContraction::FileContraction(const FileRequest& request, SparseOperands sparse) {
  sparse.resize(request.inputs.empty() ? request.shapes.size() : request.inputs.size());
  for (const std::string& path : request.inputs) {
    const std::size_t operand = tensors.size();
    const std::optional<SparseFile>& file = sparse[operand];
    tensors.push_back(file ? NpyHeader{.dtype = {file->type.kind, file->type.size},
                                       .shape = shape_as_operand(
                                           *file, letters_of_operand(request.subscripts, operand))}
                           : read_header(path));
    if (const auto given = request.shape_given_for(operand);
        given && !file && given != tensors.back().shape) {
      throw InputError(fmt::format("--shape is {}, but {} has shape {}", to_string(*given),
                                   printable(path), to_string(tensors.back().shape)));
    }
    if (request.output && would_replace(*request.output, path)) {
      throw InputError(fmt::format("the output would replace the input {}\nGive it another name.",
                                   printable(path)));
    }
  }
  while (tensors.size() < sparse.size())
    tensors.push_back({.dtype = request.dtype, .shape = request.shapes[tensors.size()]});
  std::vector<int> orders;
  for (const std::optional<SparseFile>& file : sparse) {
    const Shape& shape = tensors[orders.size()].shape;
    file ? check_extents(shape) : check_shape(shape, 1);
    orders.push_back(count_of(shape));
    nonzeros.push_back(file ? std::optional(file->count) : std::nullopt);
  }
  nonzeros.push_back(request.has_sparse_result() ? std::optional<Index>(0) : std::nullopt);
  subscripts = parse_subscripts(request.subscripts, orders);
  widen_open_extents(subscripts, sparse, tensors);
  check_unnamed_extents(subscripts, tensors);
  drop_stretched_modes(subscripts, tensors);
  const bool reorders = orders.size() == 1 && !is_packed() && !request.has_sparse_files() &&
                        is_within(subscripts.operands[0], subscripts.result);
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
  if (nonzeros[tensor])
    throw InputError(
        "a tensor in a sparse file cannot be packed\nLeave out its brackets; a Matrix Market file "
        "states its own symmetry.");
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
    TensorInfo info{
        name_of_tensor(tensor, operands), tensors[tensor].shape,
        tensor == operands || nonzeros[tensor] ? algebra : Algebra(tensors[tensor].dtype.element()),
        Role::given, distributions.empty() ? std::nullopt : distributions[tensor]};
    info.folds = folds_of(tensor);
    if (!info.folds.empty() && info.distribution)
      info.distribution =
          deal_folds(info.folds, lowering.statements().mesh, *info.distribution).distribution();
    if (!info.folds.empty()) info.shape = stored_shape(info.folds);
    const ModeOrder order = stored_order(tensors[tensor], info.shape);
    info.storage = Storage::contiguous(std::vector<int>(order.begin(), order.end()));
    if (const std::optional<Index>& count = nonzeros[tensor])
      info.storage = Storage::sparse(*count, info.shape);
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
