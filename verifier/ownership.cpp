#include "verifier/ownership.hpp"

#include <algorithm>

#include "support/index.hpp"

namespace redist::verifier {
namespace {

using detail::contains;
using detail::Names;
using detail::Side;

/// Rewriting by size() conditions could go on for long in a contrived rule.
constexpr std::size_t kMostProducts = 200;

Names joined(Names a, const Names& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

Names tail(const Names& names, std::size_t first = 1) {
  return {names.begin() + first, names.end()};
}

Names sorted(Names names) {
  std::sort(names.begin(), names.end());
  return names;
}

/// As multisets.
Names without(const Names& all, const Names& some) {
  const Names a = sorted(all);
  const Names b = sorted(some);
  Names rest;
  std::set_difference(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(rest));
  return rest;
}

/// Whether the block size changes, or a shared name follows other names on the two sides. If not,
/// both sides read their digits off h in the same way, and far fewer lemma instances will do.
bool digits_move(const LivePattern& live) {
  const auto& [from, to, sums, free] = live.pattern;
  const Names moved(
      std::mismatch(from.names.begin(), from.names.end(), to.names.begin(), to.names.end()).first,
      from.names.end());
  return !from.block_factors.empty() || !to.block_factors.empty() || free.factor != Side::neither ||
         (detail::name_set(moved) & live.shared) != 0;
}

/// An alignment only renames the ranks of its list (Lemma::align). Without a shared name, an
/// obligation speaks of all ranks of both lists, so it holds for all alignments if for one pair.
bool needs_free_alignments(const LivePattern& live) {
  return live.pattern.free.alignment && live.shared != 0;
}

Dealt dealt_on(Side side, const LivePattern& live, const Argument& argument) {
  const bool has_own = digits_move(live) || needs_free_alignments(live);
  const std::string owner = side == Side::left ? "source_" : "target_";
  Dealt dealt{live.pattern.side(side), argument.variable((has_own ? owner : "") + "alignment"),
              live.pattern.free.lengths == side};
  if (live.pattern.free.factor == side) dealt.side.block_factors.push_back(kFreeFactor);
  return dealt;
}

}  // namespace

Ownership::Ownership(z3::context& context, const detail::Rule& rule, const LivePattern& live)
    : Argument(context),
      rule_(rule),
      live_(live),
      digits_move_(digits_move(live)),
      base_block_(variable("block")),
      source_(dealt_on(Side::left, live, *this)),
      target_(dealt_on(Side::right, live, *this)) {
  assume(base_block_ >= 1);
  if (digits_move_ && !needs_free_alignments(live)) {
    assume(size(source_.side.block_factors) * source_.alignment ==
           size(target_.side.block_factors) * target_.alignment);
  }
  for (const detail::Equation& equation : live.same_size) assume_sizes(equation);
}

void Ownership::assume_sizes(const detail::Equation& equation) {
  assume(size(equation.left) == size(equation.right), "a size() condition");
  const Names left = without(equation.left, equation.right);
  const Names right = without(equation.right, equation.left);
  const Names common = without(equation.left, left);
  equations_.push_back({left, right});
  equations_.push_back({right, left});
  for (const Names& names : {equation.left, equation.right}) relate(names, 0);
  if (common.empty()) return;
  for (const Names& names : {joined(common, left), joined(common, right)}) relate(names, 0);
  show_concatenation(common, left);
  show_concatenation(common, right);
  use(Lemma::cancel, size(common), size(left), size(right));
}

Term Ownership::size(int name) {
  name %= kSecondUse;
  Term n = variable(name == kFreeFactor ? "free_factor" : "size_" + rule_.names[name]);
  assume(n >= 1);
  return n;
}

Term Ownership::size(const Names& names) {
  if (names.empty()) return number(1);
  const Term rest = size(tail(names));
  use(Lemma::prod, size(names[0]), rest);
  if (names.size() == 1) use(Lemma::unit, size(names[0]));
  return size(names[0]) * rest;
}

Term Ownership::block(const Dealt& dealt) {
  if (!digits_move_) return base_block_;
  use(Lemma::prod, base_block_, size(dealt.side.block_factors));
  return base_block_ * size(dealt.side.block_factors);
}

Term Ownership::rank(const Names& names, const Process& process) {
  if (names.empty()) return number(0);
  const Term rest = rank(tail(names), process);
  use(Lemma::range, process.at(names[0]), size(names[0]), rest, size(tail(names)));
  return process.at(names[0]) + size(names[0]) * rest;
}

Process Ownership::peer(const Dealt& dealt, const std::string& tag) {
  const bool is_source = &dealt == &source_;
  Process process;
  for (const int name : dealt.side.names) {
    // A name that is lost or gained without communication may stand for other mesh modes than any
    // name on the other side, so only peers on the same side agree on it.
    std::string owner = is_source ? "sources" : "targets";
    if (contains(live_.shared, name)) owner = "group";
    if (contains(is_source ? live_.over_before : live_.over_after, name)) owner = tag;
    process.emplace(name, variable(owner + "_" + rule_.names[name]));
  }
  assume(in_mesh(process));
  return process;
}

Process Ownership::holder_of(const Term& h) {
  Process process = peer(source_, "p");
  for (std::size_t index = 0; index < source_.side.names.size(); ++index) {
    const int name = source_.side.names[index];
    if (contains(live_.over_before, name)) process.insert_or_assign(name, digit(source_, index, h));
  }
  return process;
}

Term Ownership::digit(const Dealt& dealt, std::size_t index, const Term& h) {
  return quotients(dealt, h)[index] % size(dealt.side.names[index]);
}

Term Ownership::in_mesh(const Process& process) {
  Terms facts;
  for (const auto& [name, coordinate] : process) facts.push_back(within(coordinate, size(name)));
  return all(facts);
}

Terms Ownership::quotients(const Dealt& dealt, const Term& h) {
  Terms result{dealt.has_lengths ? variable("run_of_" + h.to_string())
                                 : h / block(dealt) + dealt.alignment};
  for (const int name : dealt.side.names) {
    use(Lemma::def, result.back(), size(name));
    result.push_back(result.back() / size(name));
  }
  if (!digits_move_) return result;
  // Shows that each is one division of a number that both sides share.
  Names divisors = dealt.side.block_factors;
  const Term shared = h / base_block_ + size(divisors) * dealt.alignment;
  use(Lemma::shift, h, base_block_, size(divisors), dealt.alignment);
  relate(divisors);
  for (const int name : dealt.side.names) {
    if (name == dealt.side.names.back()) break;
    use(Lemma::split, shared, size(divisors), size(name));
    show_concatenation(divisors, {name});
    divisors.push_back(name);
    relate(divisors);
  }
  return result;
}

Term Ownership::owns(const Dealt& dealt, const Process& process, const Term& h) {
  const Names& names = dealt.side.names;
  const Terms rest = quotients(dealt, h);
  for (std::size_t index = 0; index < names.size(); ++index) {
    const Names later = tail(names, index + 1);
    use(Lemma::peel, rest[index], size(names[index]), size(later), process.at(names[index]),
        rank(later, process));
  }
  use(Lemma::def, rest.back(), 1);
  relate(names);
  return rest.front() % size(names) == rank(names, process);
}

/// size(a b) = size(a) * size(b), by Lemma 1's induction.
void Ownership::show_concatenation(const Names& a, const Names& b) {
  use(Lemma::unit, size(b));
  size(joined(a, b));
  for (std::size_t index = 0; index < a.size(); ++index)
    use(Lemma::assoc, size(a[index]), size(tail(a, index + 1)), size(b));
}

void Ownership::relate(Names names, int rewrites) {
  names = plain(names);
  // A bubble sort, with a lemma instance for each swap.
  for (auto at = std::is_sorted_until(names.begin(), names.end()); at != names.end();
       at = std::is_sorted_until(names.begin(), names.end())) {
    use(Lemma::swap, size(at[-1]), size(at[0]), size(Names(at + 1, names.end())));
    std::iter_swap(at - 1, at);
  }
  if (rewrites == 0 || related_.size() >= kMostProducts || !related_.insert(names).second) return;
  for (const detail::Equation& equation : equations_) {
    if (!without(equation.left, names).empty()) continue;
    const Names rest = without(names, equation.left);
    show_concatenation(equation.left, rest);
    show_concatenation(equation.right, rest);
    relate(joined(equation.left, rest), 0);
    relate(joined(equation.right, rest), rewrites - 1);
  }
}

}  // namespace redist::verifier
