#include "contract/language/subscripts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "contract/language/statements.hpp"
#include "plan/report.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

constexpr std::string_view kLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
constexpr char kEllipsis = '.';
constexpr std::string_view kBrackets = "[]()";

std::string read_indices(Scanner& scanner) {
  std::string indices;
  const std::string known = std::string(kLetters) + std::string(kBrackets);
  while (without(indices, kBrackets).size() <= kMaxTensorOrder + 1 &&
         indices.size() <= std::size_t{4} * kMaxTensorOrder) {
    const auto letter = std::find_if(known.begin(), known.end(), [&](const char& c) {
      return scanner.accept({&c, 1});
    });
    if (letter != known.end()) {
      indices += *letter;
    } else if (!has(indices, kEllipsis) && scanner.accept("...")) {
      indices += kEllipsis;
    } else {
      return indices;
    }
  }
  scanner.fail(scanner.position(),
               fmt::format("a tensor has more than {} indices", kMaxTensorOrder));
}

void expand(std::string& indices, std::string_view letters) {
  if (has(indices, kEllipsis)) indices.replace(indices.find(kEllipsis), 1, letters);
}

/// Gives the letters that the longest ellipsis stands for. The others take the last of them.
std::string expand_ellipses(Subscripts& subscripts, const std::vector<int>& orders,
                            std::string_view text) {
  std::vector<int> lengths;
  for (std::size_t operand = 0; operand < orders.size(); ++operand) {
    const std::string& indices = subscripts.operands[operand];
    const int named = count_of(common(indices, kLetters));
    if (named > orders[operand] || (named < orders[operand] && !has(indices, kEllipsis))) {
      throw InputError(fmt::format("operand {} has {}, but its subscripts name {}", operand + 1,
                                   counted(orders[operand], "mode"), named));
    }
    lengths.push_back(orders[operand] - named);
  }
  std::string spare(kLetters);
  std::erase_if(spare, [&](char letter) { return has(text, letter); });
  const std::size_t longest = *std::max_element(lengths.begin(), lengths.end());
  if (longest > spare.size())
    throw InputError(
        fmt::format("the operands have more than {} different indices", kLetters.size()));
  spare.resize(longest);
  for (std::size_t operand = 0; operand < orders.size(); ++operand)
    expand(subscripts.operands[operand], spare.substr(longest - lengths[operand]));
  return spare;
}

Subscripts with_symmetries(Subscripts subscripts) {
  for (std::size_t tensor = 0; tensor <= subscripts.operands.size(); ++tensor) {
    std::string& indices =
        tensor < subscripts.operands.size() ? subscripts.operands[tensor] : subscripts.result;
    indices = letters_of(subscripts.symmetries.emplace_back(parse_symmetry(indices)));
  }
  return subscripts;
}

}  // namespace

Subscripts parse_subscripts(std::string_view text, const std::vector<int>& orders) {
  Scanner scanner(text);
  Subscripts result{{read_indices(scanner)}, ""};
  while (scanner.accept(",")) result.operands.push_back(read_indices(scanner));
  const bool is_explicit = scanner.accept("->") || scanner.accept("→");
  if (is_explicit) result.result = read_indices(scanner);
  scanner.expect_end("Subscripts are letters, as in \"ik,kj->ij\".");
  if (result.operands.size() != orders.size()) {
    throw InputError(fmt::format(
        "the subscripts are for {}, but {} given", counted(count_of(result.operands), "operand"),
        orders.size() == 1 ? "1 is" : fmt::format("{} are", orders.size())));
  }
  const std::string written = fmt::format("{}", fmt::join(result.operands, ""));
  result.unnamed = expand_ellipses(result, orders, text);
  const std::string& batch = result.unnamed;
  if (!is_explicit) {
    result.result = batch;
    for (const char letter : kLetters) {
      if (std::count(written.begin(), written.end(), letter) == 1) result.result += letter;
    }
    return with_symmetries(result);
  }
  if (!batch.empty() && !has(result.result, kEllipsis))
    throw InputError("the operands have modes under '...', but the result has no '...'");
  for (const char index : without(result.result, kBrackets)) {
    if (index != kEllipsis && !has(written, index))
      throw InputError(fmt::format("the result's index '{}' is in no operand", index));
    if (std::count(result.result.begin(), result.result.end(), index) > 1)
      throw InputError(fmt::format("the result repeats index '{}'", index));
  }
  expand(result.result, batch);
  return with_symmetries(result);
}

}  // namespace redist::detail
