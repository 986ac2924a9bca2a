#include "verifier/lemmas.hpp"

#include <sstream>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace redist::verifier {
namespace {

using L = Lemma;

struct Entry {
  const char* name;
  const char* parameters;
  const char* claim;
};

Entry entry(Lemma lemma) {
  switch (lemma) {
    case L::def:
      return {"def", "h v", "h = h mod v + v * (h div v), with the remainder in range"};
    case L::pos:
      return {"pos", "a b", "a product of non-negative numbers is non-negative"};
    case L::unit:
      return {"unit", "v", "v * 0 = 0 and v * 1 = 1 * v = v"};
    case L::swap:
      return {"swap", "a b c", "factors commute"};
    case L::assoc:
      return {"assoc", "a b c", "factors associate"};
    case L::dist:
      return {"dist", "v k t", "a product distributes over a sum"};
    case L::r1:
      return {"r1", "v k l", "v * (l - k - 1) = v * l - v * k - v"};
    case L::r2:
      return {"r2", "a y b k", "a * (y + b * k) = a * y + (a * b) * k"};
    case L::mono:
      return {"mono", "v k l", "k < l gives v * k + v <= v * l"};
    case L::prod:
      return {"prod", "a b", "a product of sizes is a size"};
    case L::inj:
      return {"inj", "a x y u w", "x + a * y determines x and y, for x below a"};
    case L::cancel:
      return {"cancel", "a y w", "a size cancels from a product"};
    case L::uniq:
      return {"uniq", "h v x k", "quotient and remainder are unique"};
    case L::range:
      return {"range", "x a y b", "a rank within two lists is below the product of their sizes"};
    case L::split:
      return {"split", "h a b", "dividing by a * b is dividing by a, then by b"};
    case L::peel:
      return {"peel", "h a b x y", "ownership under two lists is ownership under each in turn"};
    case L::shift:
      return {"shift", "h b f a", "an alignment in blocks of b * f is f times as many blocks of b"};
    case L::align:
      return {"align", "k a v u", "an alignment only renames the ranks"};
    case L::weak_mono:
      return {"weak-mono", "v k l", "k <= l gives v * k <= v * l"};
    case L::lemma1_base:
      return {"lemma1-base", "prodB", "Lemma 1, prod(A B) = prod(A) * prod(B), for empty A"};
    case L::lemma1_step:
      return {"lemma1-step", "n prodA prodB prodAB", "Lemma 1 with one more mesh mode before A"};
    case L::lemma2_base:
      return {"lemma2-base", "linB", "Lemma 2, lin(A B) = lin(A) + prod(A) * lin(B), for empty A"};
    case L::lemma2_step:
      return {"lemma2-step", "n c prodA linA linB linAB",
              "Lemma 2 with one more mesh mode before A"};
    case L::count_base:
      return {"count-base", "b v r", "the formula for a rank's count gives 0 at extent 0"};
    case L::count_step:
      return {"count-step", "i b v r",
              "that formula grows by 1 just when the rank holds the next index"};
    case L::product_bounds:
      return {"product-bounds", "lo x hi rest_lo rest rest_hi",
              "bounds on each mode's count multiply to bounds on a piece"};
    case L::sum_bounds:
      return {"sum-bounds", "n lo x hi rest",
              "bounds on each of n counts add up to bounds on their sum"};
    case L::equal_products:
      return {"equal-products", "r l rest_r rest_l",
              "two products are equal only if all factors are, where none on the right is larger"};
    case L::once:
      return {"once", "h a b x y u w", "processes that differ within a list share no index"};
    case L::root:
      return {"root", "a x y u w",
              "a process is at the root of a list just when it is at the root of each part"};
    case L::balance:
      return {"balance", "h extent b v u a",
              "the ranks of a list hold counts that differ by at most one block, are equal where "
              "the list divides the extent, and are not 0 after one full round"};
    case L::lengths:
      return {"lengths", "h start length holders",
              "of consecutive runs, just one holds each index below their end"};
    case L::stripe:
      return {"stripe", "h b v u",
              "rank u holds b indices in every b * v from b * u on, and numbers them in order"};
    case L::end:
      break;
  }
  throw std::logic_error("no such lemma");
}

/// SMT-LIB's operators take at least two arguments.
Term combined(const Terms& terms, const Term& none, Term (*join)(const z3::expr_vector&)) {
  if (terms.size() < 2) return terms.empty() ? none : terms.front();
  z3::expr_vector list(none.ctx());
  for (const Term& term : terms) list.push_back(term);
  return join(list);
}

bool is_axiom(Lemma lemma) { return lemma < L::mono; }

Term axiom_statement(Lemma lemma, const Terms& t) {
  switch (lemma) {
    case L::def:
      return implies(t[1] >= 1,
                     t[0] == t[0] % t[1] + t[1] * (t[0] / t[1]) && within(t[0] % t[1], t[1]));
    case L::pos:
      return implies(t[0] >= 0 && t[1] >= 0, t[0] * t[1] >= 0);
    case L::unit:
      return t[0] * 0 == 0 && t[0] * 1 == t[0] && 1 * t[0] == t[0];
    case L::swap:
      return t[0] * t[1] == t[1] * t[0] && t[0] * (t[1] * t[2]) == t[1] * (t[0] * t[2]);
    case L::assoc:
      return t[0] * (t[1] * t[2]) == (t[0] * t[1]) * t[2];
    case L::dist:
      return t[0] * (t[1] + t[2]) == t[0] * t[1] + t[0] * t[2];
    case L::r1:
      return t[0] * (t[2] - t[1] - 1) == t[0] * t[2] - t[0] * t[1] - t[0];
    default:
      return t[0] * (t[1] + t[2] * t[3]) == t[0] * t[1] + (t[0] * t[2]) * t[3];
  }
}

/// Passes the terms to `function` as separate arguments.
template <std::size_t Count, class Function>
Term with(const Terms& terms, const Function& function) {
  return [&]<std::size_t... I>(std::index_sequence<I...>) { return function(terms.at(I)...); }
  (std::make_index_sequence<Count>());
}

Term balance_statement(const Terms& t, const Term& mine) {
  const auto& [h, extent, b, v, u, a] = std::tie(t[0], t[1], t[2], t[3], t[4], t[5]);
  const Term count = count_held(extent, b, v, mine);
  const Term rounds = extent / b / v;
  // The first part makes count_held the rank's count, by the lemmas on counting.
  const Term counted = within(mine, v) && ((h / b + a) % v == u) == (h / b % v == mine);
  const Term close = b * rounds <= count && count <= b * rounds + b;
  const Term equal = implies(extent % b == 0 && extent / b % v == 0, count == b * rounds);
  return implies(b >= 1 && within(u, v),
                 counted && close && equal && implies(rounds >= 1, count >= 1));
}

/// The statement of a lemma about these terms. If `proof` is given, what proves it is added there.
Term statement(Lemma lemma, const Terms& terms, Argument* proof) {
  const auto use = [proof](Lemma earlier, const auto&... arguments) {
    if (proof != nullptr) proof->use(earlier, arguments...);
  };
  using T = const Term&;
  switch (lemma) {
    case L::mono:
      return with<3>(terms, [&](T v, T k, T l) {
        use(L::pos, v, l - k - 1);
        use(L::r1, v, k, l);
        return implies(v >= 0 && k < l, v * k + v <= v * l);
      });
    case L::prod:
      return with<2>(terms, [&](T a, T b) {
        use(L::mono, a, 0, b);
        use(L::unit, a);
        return implies(a >= 1 && b >= 1, a * b >= 1);
      });
    case L::inj:
      return with<5>(terms, [&](T a, T x, T y, T u, T w) {
        use(L::mono, a, y, w);
        use(L::mono, a, w, y);
        return implies(within(x, a) && within(u, a) && x + a * y == u + a * w, x == u && y == w);
      });
    case L::cancel:
      return with<3>(terms, [&](T a, T y, T w) {
        use(L::inj, a, 0, y, 0, w);
        return implies(a >= 1 && a * y == a * w, y == w);
      });
    case L::uniq:
      return with<4>(terms, [&](T h, T v, T x, T k) {
        use(L::def, h, v);
        use(L::inj, v, x, k, h % v, h / v);
        return implies(within(x, v) && h == x + v * k, h % v == x && h / v == k);
      });
    case L::range:
      return with<4>(terms, [&](T x, T a, T y, T b) {
        use(L::mono, a, y, b);
        use(L::pos, a, y);
        return implies(within(x, a) && within(y, b), within(x + a * y, a * b));
      });
    case L::split:
      return with<3>(terms, [&](T h, T a, T b) {
        const Term low = h % a + a * (h / a % b);
        use(L::def, h, a);
        use(L::def, h / a, b);
        use(L::range, h % a, a, h / a % b, b);
        use(L::r2, a, h / a % b, b, h / a / b);
        use(L::uniq, h, a * b, low, h / a / b);
        return implies(a >= 1 && b >= 1, h % (a * b) == low && h / (a * b) == h / a / b);
      });
    case L::peel:
      return with<5>(terms, [&](T h, T a, T b, T x, T y) {
        use(L::split, h, a, b);
        use(L::def, h, a);
        use(L::inj, a, x, y, h % a, h / a % b);
        return implies(b >= 1 && within(x, a),
                       (h % (a * b) == x + a * y) == (h % a == x && h / a % b == y));
      });
    case L::shift:
      return with<4>(terms, [&](T h, T b, T f, T a) {
        use(L::split, h, b, f);
        use(L::def, h / b, f);
        use(L::dist, f, h / b / f, a);
        use(L::uniq, h / b + f * a, f, h / b % f, h / b / f + a);
        return implies(b >= 1 && f >= 1, h / (b * f) + a == (h / b + f * a) / f);
      });
    case L::align:
      return with<4>(terms, [&](T k, T a, T v, T u) {
        const Term rounds = k / v + a / v;
        use(L::def, k, v);
        use(L::def, a, v);
        use(L::unit, v);
        use(L::dist, v, k / v, a / v);
        use(L::dist, v, rounds, 1);
        use(L::uniq, k + a, v, k % v + a % v, rounds);
        use(L::uniq, k + a, v, k % v + a % v - v, rounds + 1);
        return implies(within(u, v),
                       within(turn(u, a, v), v) && ((k + a) % v == u) == (k % v == turn(u, a, v)));
      });
    case L::weak_mono:
      return with<3>(terms, [&](T v, T k, T l) {
        use(L::mono, v, k, l);
        return implies(v >= 0 && k <= l, v * k <= v * l);
      });
    case L::lemma1_base:
      return with<1>(terms, [&](T prod_b) {
        use(L::unit, prod_b);
        return prod_b == 1 * prod_b;
      });
    case L::lemma1_step:
      return with<4>(terms, [&](T n, T prod_a, T prod_b, T prod_ab) {
        use(L::assoc, n, prod_a, prod_b);
        return implies(prod_ab == prod_a * prod_b, n * prod_ab == (n * prod_a) * prod_b);
      });
    case L::lemma2_base:
      return with<1>(terms, [&](T lin_b) {
        use(L::unit, lin_b);
        return lin_b == 0 + 1 * lin_b;
      });
    case L::lemma2_step:
      return with<6>(terms, [&](T n, T c, T prod_a, T lin_a, T lin_b, T lin_ab) {
        use(L::r2, n, lin_a, prod_a, lin_b);
        return implies(lin_ab == lin_a + prod_a * lin_b,
                       c + n * lin_ab == (c + n * lin_a) + (n * prod_a) * lin_b);
      });
    case L::count_base:
      return with<3>(terms, [&](T b, T v, T r) {
        for (T size : {b, v}) {
          use(L::unit, size);
          use(L::uniq, 0, size, 0, 0);
        }
        return implies(b >= 1 && within(r, v), count_held(b.ctx().int_val(0), b, v, r) == 0);
      });
    case L::count_step:
      return with<4>(terms, [&](T i, T b, T v, T r) {
        for (const auto& [x, size] : {std::pair{i, b}, {i / b, v}}) {
          use(L::def, x, size);
          use(L::unit, size);
          use(L::dist, size, x / size, 1);
          use(L::uniq, x + 1, size, x % size + 1, x / size);
          use(L::uniq, x + 1, size, 0, x / size + 1);
        }
        use(L::dist, b, i / b / v, 1);
        const Term before = count_held(i, b, v, r);
        return implies(b >= 1 && within(r, v),
                       count_held(i + 1, b, v, r) == ite(i / b % v == r, before + 1, before));
      });
    case L::product_bounds:
      return with<6>(terms, [&](T lo, T x, T hi, T rest_lo, T rest, T rest_hi) {
        use(L::pos, lo, rest_lo);
        use(L::weak_mono, lo, rest_lo, rest);
        use(L::weak_mono, rest, lo, x);
        use(L::weak_mono, rest, x, hi);
        use(L::weak_mono, hi, rest, rest_hi);
        for (T factor : {lo, x, hi}) use(L::swap, factor, rest, 1);
        return implies(
            0 <= lo && lo <= x && x <= hi && 0 <= rest_lo && rest_lo <= rest && rest <= rest_hi,
            0 <= lo * rest_lo && lo * rest_lo <= x * rest && x * rest <= hi * rest_hi);
      });
    case L::sum_bounds:
      return with<5>(terms, [&](T n, T lo, T x, T hi, T rest) {
        for (T bound : {lo, hi}) {
          use(L::dist, bound, n, 1);
          use(L::unit, bound);
        }
        return implies(lo <= x && x <= hi && lo * n <= rest && rest <= hi * n,
                       lo * (n + 1) <= x + rest && x + rest <= hi * (n + 1));
      });
    case L::equal_products:
      return with<4>(terms, [&](T r, T l, T rest_r, T rest_l) {
        use(L::weak_mono, r, rest_r, rest_l);
        use(L::weak_mono, rest_l, r, l);
        use(L::cancel, r, rest_r, rest_l);
        use(L::cancel, rest_l, r, l);
        for (T factor : {r, l}) use(L::swap, factor, rest_l, 1);
        return implies(
            1 <= r && r <= l && 1 <= rest_r && rest_r <= rest_l,
            r * rest_r <= l * rest_l && (r * rest_r == l * rest_l) == (r == l && rest_r == rest_l));
      });
    case L::once:
      return with<7>(terms, [&](T h, T a, T b, T x, T y, T u, T w) {
        use(L::inj, a, x, y, u, w);
        return implies(
            within(x, a) && within(u, a) && h % (a * b) == x + a * y && h % (a * b) == u + a * w,
            x == u && y == w);
      });
    case L::root:
      return with<5>(terms, [&](T a, T x, T y, T u, T w) {
        use(L::inj, a, x, y, u, w);
        return implies(within(x, a) && within(u, a),
                       (x + a * y == u + a * w) == (x == u && y == w));
      });
    case L::balance:
      return with<6>(terms, [&](T h, T extent, T b, T v, T u, T a) {
        use(L::align, h / b, a, v, u);
        use(L::def, extent, b);
        use(L::def, extent / b, v);
        use(L::prod, b, extent / b / v);
        return balance_statement(terms, turn(u, a, v));
      });
    case L::lengths:
      return with<4>(terms, [&](T h, T start, T length, T holders) {
        const auto one_if = [](T holds) {
          return ite(holds, holds.ctx().int_val(1), holds.ctx().int_val(0));
        };
        return implies(
            start >= 0 && length >= 0 && holders == one_if(within(h, start)),
            holders + one_if(within(h - start, length)) == one_if(within(h, start + length)));
      });
    case L::stripe:
      return with<4>(terms, [&](T h, T b, T v, T u) {
        const Term past = h - b * u;
        const Term k = h / b;
        use(L::split, past, b, v);
        use(L::def, h, b);
        use(L::def, k, v);
        use(L::dist, b, k - u, u);
        use(L::dist, v, k / v - 1, 1);
        use(L::uniq, past, b, h % b, k - u);
        use(L::uniq, k - u, v, k % v - u, k / v);
        use(L::uniq, k - u, v, k % v - u + v, k / v - 1);
        use(L::mono, b, 0, past / b % v);
        for (T size : {b, v}) use(L::unit, size);
        const Term holds = k % v == u;
        const Term local = b * (past / (b * v)) + past % (b * v);
        return implies(b >= 1 && within(u, v), holds == (past % (b * v) < b) &&
                                                   implies(holds, count_held(h, b, v, u) == local));
      });
    default:
      return axiom_statement(lemma, terms);
  }
}

}  // namespace

Term turn(const Term& rank, const Term& alignment, const Term& ranks) {
  const Term ahead = rank - alignment % ranks;
  return ite(ahead >= 0, ahead, ahead + ranks);
}

Term count_held(const Term& extent, const Term& block, const Term& ranks, const Term& turn) {
  const Term last = extent / block % ranks;
  return block * (extent / block / ranks) +
         ite(turn < last, block, ite(turn == last, extent % block, turn.ctx().int_val(0)));
}

Term Argument::all(const Terms& facts) const {
  return combined(facts, context_.bool_val(true),
                  [](const z3::expr_vector& list) { return mk_and(list); });
}

Term Argument::any(const Terms& facts) const {
  return combined(facts, context_.bool_val(false),
                  [](const z3::expr_vector& list) { return mk_or(list); });
}

Term Argument::count(const Terms& facts) const {
  Terms ones;
  for (const Term& fact : facts) ones.push_back(ite(fact, number(1), number(0)));
  return combined(ones, number(0), [](const z3::expr_vector& list) { return sum(list); });
}

void Argument::assume(const Term& fact, std::string label) {
  if (known_.insert(fact.id()).second) facts_.push_back({fact, std::move(label)});
}

void Argument::instantiate(Lemma lemma, const Terms& arguments) {
  if (lemma >= first_forbidden_) throw std::logic_error("a lemma is used before it is proved");
  assume(statement(lemma, arguments, nullptr), std::string("lemma ") + entry(lemma).name);
}

Obligation Argument::conclude(std::string name, std::string claim, const Term& conclusion) const {
  return {std::move(name), std::move(claim), false, facts_, conclusion};
}

std::vector<Obligation> lemma_obligations(z3::context& context) {
  std::vector<Obligation> obligations;
  for (int index = 0; index < static_cast<int>(L::end); ++index) {
    const auto lemma = static_cast<Lemma>(index);
    Argument proof(context, lemma);
    Terms parameters;
    std::istringstream names(entry(lemma).parameters);
    for (std::string name; names >> name;) parameters.push_back(proof.variable(name));
    const Term conclusion = statement(lemma, parameters, &proof);
    obligations.push_back(proof.conclude(entry(lemma).name, entry(lemma).claim, conclusion));
    obligations.back().nonlinear = is_axiom(lemma);
  }
  return obligations;
}

}  // namespace redist::verifier
