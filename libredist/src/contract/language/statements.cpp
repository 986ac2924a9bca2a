#include "contract/language/statements.hpp"

#include <algorithm>

namespace redist::detail {

std::string joined(std::string_view a, std::string_view b) {
  std::string result;
  for (const std::string_view part : {a, b}) {
    for (const char index : part) {
      if (!has(result, index)) result += index;
    }
  }
  return result;
}

std::string common(std::string_view a, std::string_view b) {
  std::string result(a);
  std::erase_if(result, [&](char index) { return !has(b, index); });
  return result;
}

std::string without(std::string_view a, std::string_view b) {
  std::string result(a);
  std::erase_if(result, [&](char index) { return has(b, index); });
  return result;
}

std::vector<int> places_of(std::string_view wanted, std::string_view indices) {
  std::vector<int> places;
  places.reserve(wanted.size());
  for (const char index : wanted) places.push_back(static_cast<int>(indices.find(index)));
  return places;
}

void TensorInfo::put_in(std::shared_ptr<const SectorLayout> layout) {
  folds = layout->folds();
  shape = stored_shape(folds);
  distribution.reset();
  charges = layout->charges();
  sectors = std::move(layout);
}

std::string Mention::stored_indices(bool stand_ins) const {
  if (!refolding) return indices;
  std::string letters;
  for (const int fold : refolding->unbroken_modes()) {
    const char stand_in = sources_of(count_of(letters)).back();
    letters += fold >= 0 ? indices[fold] : (stand_ins && !has(letters, stand_in) ? stand_in : ' ');
  }
  return letters;
}

std::string Mention::sources_of(int mode) const {
  if (!refolding) return {indices[mode]};
  std::string letters;
  for (const int fold : refolding->sources_of(mode)) letters += indices[fold];
  return letters;
}

Mention stored_mention(int tensor, const Folds& folds) {
  return {tensor, plain_letters(count_of(stored_shape(folds))), nullptr, to_string(folds)};
}

std::string Operation::indices() const {
  std::string all;
  for (const Mention& mention : tensors) all = joined(all, mention.indices);
  return all;
}

int Operation::group_of(char index) const {
  const auto is_in = [&](int tensor) { return has(tensors[tensor].indices, index); };
  if (!is_in(kTensorC)) return kSummed;
  if (tensors.size() < 3 || is_in(kTensorA) == is_in(kTensorB)) return kBatch;
  return is_in(kTensorA) ? kRows : kColumns;
}

double Statements::flops(const Operation& operation, double points) const {
  if (operation.kind != OperationKind::product) return 0;
  return (operation.formula.algebra.kind == 'c' ? 8 : 2) * points;
}

bool Statements::is_sparse(const Operation& operation) const {
  return std::any_of(operation.tensors.begin(), operation.tensors.end(),
                     [&](const Mention& mention) { return tensors[mention.tensor].is_sparse(); });
}

LocalPrices Statements::local_prices(const Operation& operation) const {
  if (operation.kind != OperationKind::product)
    return {static_cast<double>(operation.formula.algebra.size)};
  // Even free arithmetic is left to GEMM.
  return product_prices(operation.formula,
                        std::max(costs().arithmetic(flops(operation, 1)), 1e-13));
}

Shape Statements::extents(const Operation& operation) const {
  const std::string indices = operation.indices();
  Shape result(indices.size());
  for (const Mention& mention : operation.tensors) {
    const Shape shape = shape_of(mention);
    for (std::size_t mode = 0; mode < shape.size(); ++mode)
      result[indices.find(mention.indices[mode])] = shape[mode];
  }
  return result;
}

}  // namespace redist::detail
