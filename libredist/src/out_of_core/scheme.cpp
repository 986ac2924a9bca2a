#include "out_of_core/scheme.hpp"

#include <algorithm>
#include <cmath>

#include "support/scanner.hpp"

namespace redist::detail {
namespace {

constexpr std::array<std::string_view, 8> kOutOfCoreNames{
    "automatic",           "inside-rotation",     "outside-rotation",     "inside-replication",
    "outside-replication", "inside-accumulation", "outside-accumulation", "batch"};

}  // namespace

std::string_view name_of(OutOfCore method) { return kOutOfCoreNames.at(static_cast<int>(method)); }

std::optional<OutOfCore> parse_out_of_core(std::string_view name) {
  std::string plain = lower_case(name);
  std::replace_if(
      plain.begin(), plain.end(), [](char c) { return c == '_' || c == '/'; }, '-');
  const auto* found = std::find(kOutOfCoreNames.begin(), kOutOfCoreNames.end(), plain);
  if (found == kOutOfCoreNames.end()) return std::nullopt;
  return static_cast<OutOfCore>(found - kOutOfCoreNames.begin());
}

void Scheme::spread(OutOfCore chosen, int rank_count, int common_tensor) {
  method = chosen;
  ranks = rank_count;
  common = common_tensor;
  const bool rotates = common < 0 && method != OutOfCore::batch;
  side = rotates ? static_cast<int>(std::lround(std::sqrt(ranks))) : 1;
  ranks_on_ = {1, side, side, side};
  if (!rotates) ranks_on_[common < 0 ? kBatch : group_missing_from(common)] = ranks;
}

void Scheme::cut(int group, const Tiling& into) {
  tilings[group] = into;
  turns_[group] = ceil_div(into.tiles, ranks_on_[group]);
}

bool Scheme::is_outside() const {
  return method == OutOfCore::outside_rotation || method == OutOfCore::outside_replication ||
         method == OutOfCore::outside_accumulation;
}

Index Scheme::visits(int tensor) const {
  const int missing = group_missing_from(tensor);
  for (int depth = kGroups - 1; loops[depth] != missing; --depth) {
    if (turns(loops[depth]) > 1) return turns(missing);
  }
  return 1;
}

bool Scheme::reads_ahead(int tensor) const {
  if (is_shared_inside(tensor)) return tensor != kTensorC;
  if (tensor == kTensorC && visits(tensor) == 1 && rounds() == 1) return false;
  // Only a tile that changes in every turn is worth a second buffer.
  for (int depth = kGroups - 1; depth >= 0; --depth) {
    if (turns(loops[depth]) > 1) return loops[depth] != group_missing_from(tensor);
  }
  return false;
}

double Scheme::own_tiles(int tensor) const {
  double product = 1;
  for (int group = 0; group < kGroups; ++group)
    product *= group == group_missing_from(tensor) ? 1 : static_cast<double>(turns(group));
  return product;
}

Index Scheme::tile(int tensor) const {
  Index product = 1;
  for (int group = 0; group < kGroups; ++group) {
    if (group != group_missing_from(tensor))
      product = saturating_product(product, tilings[group].size);
  }
  return product;
}

Index Scheme::share(int tensor) const {
  return tensor == common ? ceil_div(tile(tensor), ranks) : tile(tensor);
}

double Scheme::scratch(int tensor) const {
  return passes(tensor).scratch_writes > 0 ? own_tiles(tensor) * static_cast<double>(kept(tensor))
                                           : 0;
}

std::array<Index, 2> Scheme::buffers(const FileProduct& product, int tensor) const {
  if (tensor == kTensorC && product.copies()) return {0, 0};
  const Index part = tensor == common ? share(tensor) : 0;
  const Index whole = tensor == common ? saturating_product(part, ranks) : tile(tensor);
  return {whole, reads_ahead(tensor) && !is_shared_inside(tensor) ? whole : part};
}

Passes Scheme::passes(int tensor) const {
  const auto times = static_cast<double>(visits(tensor));
  const double shifts = side - 1;
  if (tensor == common && is_outside()) return {1, times, tensor == kTensorC ? times : 1, 1};
  const double shared = tensor == common ? times : 0;
  if (tensor == kTensorC) return {1, times * rounds() - 1, times * rounds() - 1, shared};
  if (rounds() > 1) return {times + 1, shifts * times + shifts - 1, shifts, shifts};
  return {times, 0, 0, shared + shifts * static_cast<double>(turns(group_missing_from(tensor)))};
}

double Scheme::sent_in_a_move(int tensor) const {
  return static_cast<double>(share(tensor)) * (tensor == common ? ranks - 1 : 1);
}

Index memory_of(const FileProduct& product, const Scheme& scheme) {
  Index bytes = 0;
  for (int tensor = 0; tensor < count_of(product.tensors); ++tensor) {
    for (const Index buffer : scheme.buffers(product, tensor))
      bytes = saturating_sum(
          bytes, product.tensors[tensor].storage.capacity(buffer, product.algebra().element()));
  }
  return bytes;
}

Traffic traffic_of(const FileProduct& product, const Scheme& scheme) {
  Traffic sum;
  for (int tensor = 0; tensor < count_of(product.tensors); ++tensor) {
    const StoredTensor& stored = product.tensors[tensor];
    const Passes passes = scheme.passes(tensor);
    const double in_scratch = product.bytes(tensor, stored.elements) *
                              (tensor == scheme.common && scheme.is_outside() ? scheme.ranks : 1);
    sum += {passes.scratch_reads * in_scratch, passes.scratch_writes * in_scratch,
            passes.moves * scheme.own_tiles(tensor) *
                product.bytes(tensor, scheme.sent_in_a_move(tensor)) * scheme.ranks};
    (tensor == kTensorC ? sum.written : sum.read) +=
        passes.file * product.file_bytes(tensor, stored.elements);
  }
  return sum;
}

}  // namespace redist::detail
