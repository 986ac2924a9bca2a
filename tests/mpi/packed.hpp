// Packed tensors beside the full ones that they stand for, and docs/symmetry.md's definition of a
// term written out on those.
#pragma once

#include <deque>

#include "mpi/dense.hpp"
#include "mpi/draw.hpp"
#include "support/algebras.hpp"

namespace redist::testing {

/// Indices with their brackets, as in "[ab]c(ij)".
struct Bracketed {
  struct Group {
    int sign;
    int first;
    int size;
  };

  Bracketed(std::string spelled) : text(std::move(spelled)) {  // NOLINT(*-explicit-*)
    bool is_open = false;
    for (const char next : text) {
      if (next == '[' || next == '(')
        groups.push_back({next == '[' ? -1 : 1, count_of(letters), 0});
      if (std::isalpha(next) == 0) {
        is_open = !is_open;
        continue;
      }
      letters += next;
      if (is_open) ++groups.back().size;
    }
  }

  /// Sorts each group's indices, and returns the sign; 0 if the element is zero.
  int sort(Shape& index) const {
    int sign = 1;
    for (const Group& group : groups) {
      for (int later = group.first; later < group.first + group.size; ++later) {
        for (int earlier = group.first; earlier < later; ++earlier) {
          if (index[earlier] == index[later] && group.sign < 0) sign = 0;
          if (index[earlier] > index[later]) sign *= group.sign;
        }
      }
      std::sort(index.begin() + group.first, index.begin() + group.first + group.size);
    }
    return sign;
  }

  /// What the declaration says of exchanging two indices; 0 for nothing.
  int swap_sign(char x, char y) const {
    const auto uses = [&](char letter) {
      return std::count(letters.begin(), letters.end(), letter);
    };
    if (uses(x) + uses(y) == 0) return 1;
    for (const Group& group : groups) {
      const std::string own = letters.substr(group.first, group.size);
      if (uses(x) == 1 && uses(y) == 1 && own.find(x) != std::string::npos &&
          own.find(y) != std::string::npos)
        return group.sign;
    }
    return 0;
  }

  std::string text;
  std::string letters;
  std::vector<Group> groups;
};

template <class Ring>
typename Ring::T with_sign(int sign, typename Ring::T value) {
  if constexpr (requires { Ring::negate(value); }) {
    if (sign < 0) return Ring::negate(value);
  }
  return sign == 0 ? Ring::zero() : value;
}

template <class Ring>
struct Full {
  using T = typename Ring::T;

  Full(Bracketed declared, Shape extents)
      : indices(std::move(declared)),
        shape(std::move(extents)),
        values(detail::volume(shape), Ring::zero()) {}

  void for_each(const std::function<void(const Shape&)>& visit) const {
    for_each_element(whole(shape), [&](const Shape& index, const Shape&) { visit(index); });
  }
  T& at(const Shape& index) { return values[number_of(index, shape)]; }
  T at(const Shape& index) const { return values[number_of(index, shape)]; }

  /// Keeps the elements with rising indices, and makes the others follow from them.
  void symmetrise() {
    const Full rising = *this;
    for_each([&](const Shape& index) {
      Shape sorted = index;
      const int sign = indices.sort(sorted);
      at(index) = with_sign<Ring>(sign, rising.at(sorted));
    });
  }

  Bracketed indices;
  Shape shape;
  std::vector<T> values;
};

/// The product of `factors`, summed over the exchanges that the target has and it lacks; nothing if
/// it has the opposite symmetry.
template <class Ring>
std::optional<Full<Ring>> term_for(const Full<Ring>& target,
                                   const std::vector<const Full<Ring>*>& factors) {
  std::string letters;
  Shape extents;
  std::vector<const Full<Ring>*> all = factors;
  all.insert(all.begin(), &target);
  for (const Full<Ring>* factor : all) {
    for (std::size_t mode = 0; mode < factor->shape.size(); ++mode) {
      if (letters.find(factor->indices.letters[mode]) != std::string::npos) continue;
      letters += factor->indices.letters[mode];
      extents.push_back(factor->shape[mode]);
    }
  }
  Full<Ring> value(target.indices, target.shape);
  Shape index;
  for_each_element(whole(extents), [&](const Shape& point, const Shape&) {
    const auto index_in = [&](const Full<Ring>& tensor) -> const Shape& {
      index.clear();
      for (const char letter : tensor.indices.letters) index.push_back(point[letters.find(letter)]);
      return index;
    };
    auto product = factors[0]->at(index_in(*factors[0]));
    for (std::size_t next = 1; next < factors.size(); ++next)
      product = Ring::multiply(product, factors[next]->at(index_in(*factors[next])));
    auto& sum = value.at(index_in(value));
    sum = Ring::add(sum, product);
  });
  for (const Bracketed::Group& group : target.indices.groups) {
    std::vector<std::pair<int, int>> respected;
    for (int q = 0; q < group.size; ++q) {
      for (int p = 0; p < q; ++p) {
        int sign = 1;
        for (const Full<Ring>* factor : factors)
          sign *= factor->indices.swap_sign(letters[group.first + p], letters[group.first + q]);
        if (sign == -group.sign) return std::nullopt;
        if (sign == group.sign) respected.emplace_back(p, q);
      }
    }
    Full<Ring> total(target.indices, target.shape);
    Shape order(group.size);
    std::iota(order.begin(), order.end(), 0);
    do {
      if (std::any_of(respected.begin(), respected.end(),
                      [&](const auto& pair) { return order[pair.first] > order[pair.second]; }))
        continue;
      int sign = 1;
      for (int q = 0; q < group.size; ++q) {
        for (int p = 0; p < q; ++p) sign *= order[p] > order[q] ? group.sign : 1;
      }
      total.for_each([&](const Shape& to) {
        index = to;
        for (int p = 0; p < group.size; ++p) index[group.first + p] = to[group.first + order[p]];
        total.at(to) = Ring::add(total.at(to), with_sign<Ring>(sign, value.at(index)));
      });
    } while (std::next_permutation(order.begin(), order.end()));
    value = total;
  }
  return value;
}

/// A distributed tensor, which is packed if it has groups, beside what it should hold.
template <class Ring>
struct Packed {
  using T = typename Ring::T;

  Packed(const Bracketed& indices, const Layout& layout, const Pick& values)
      : full(indices, layout.shape()), tensor(layout, Ring::algebra()) {
    for (T& value : full.values) value = Ring::any(values);
    full.symmetrise();
    for (std::size_t position = 0; position < tensor.local_size(); ++position)
      tensor.data()[position] = expected_at(position);
  }

  Indexed<T> indexed() { return tensor[full.indices.letters]; }

  /// Collective. Padding must stay zero.
  bool is_right() const {
    bool right = true;
    for (std::size_t position = 0; position < tensor.local_size(); ++position)
      right &= tensor.data()[position] == expected_at(position);
    return on_all_ranks(right);
  }

  T expected_at(std::size_t position) const {
    const auto index = tensor.layout().index_at(position);
    return index ? full.at(*index) : Ring::zero();
  }

  Full<Ring> full;
  Tensor<T> tensor;
};

/// Draws groups and layouts over the letters a to d, of one extent, and i to k, of another.
class DrawPacked : public DrawLayouts {
 public:
  /// `sign` is that of most groups; 0 for any.
  DrawPacked(int seed, int sign, bool has_signs = true)
      : DrawLayouts(seed, 1, 1),
        sign_(sign),
        has_signs_(has_signs),
        extents_{pick(0, 19) == 0 ? pick(0, 2) : pick(3, 6), pick(1, 5)} {}

  Shape shape(const std::string& letters) const {
    Shape result;
    for (const char letter : letters) result.push_back(extents_[letter < 'i' ? 0 : 1]);
    return result;
  }

  /// Up to `most` of these letters, mostly those of one extent side by side.
  std::string some_of(const std::string& letters, int least, int most, bool may_repeat) {
    std::string result;
    for (const int place : any_permutation(pick, count_of(letters))) result += letters[place];
    result.resize(std::min(pick(least, most), count_of(letters)));
    if (may_repeat && !result.empty() && pick(0, 7) == 0)
      result.insert(pick(0, count_of(result)), 1, result[0]);
    if (pick(0, 4) > 0)
      std::stable_partition(result.begin(), result.end(), [&](char c) { return c < 'i'; });
    return result;
  }

  Bracketed grouped(const std::string& letters) {
    std::string result;
    for (std::size_t first = 0, end = 1; first < letters.size(); first = end++) {
      while (end < letters.size() && (letters[end] < 'i') == (letters[first] < 'i') &&
             pick(0, 3) > 0)
        ++end;
      const int sign = sign_ != 0 && pick(0, 9) > 0 ? sign_ : 2 * pick(0, 1) - 1;
      const std::string brackets = end == first + 1 ? "" : (sign < 0 && has_signs_ ? "[]" : "()");
      result += std::string(brackets).insert(brackets.size() / 2, letters, first, end - first);
    }
    return result;
  }

  /// The default one, one that deals whole groups, or a cyclic one.
  Layout packed(const Bracketed& indices, const Shape& extents) {
    const Mesh mesh(grid().mesh());
    const Layout even = Layout::packed(grid(), extents, indices.text);
    const int how = pick(0, 2);
    Shape dealt = extents;
    for (auto group = indices.groups.rbegin(); how == 1 && group != indices.groups.rend();
         ++group) {
      const Index n = dealt[group->first];
      dealt.erase(dealt.begin() + group->first + 1, dealt.begin() + group->first + group->size);
      dealt[group->first] = choose(group->sign < 0 ? n : n + group->size - 1, group->size);
    }
    const Forms forms = how == 1 && pick(0, 1) == 0 ? Forms::all : Forms::elemental;
    Layout result = how == 0
                        ? even
                        : Layout::packed(grid(), extents, indices.text,
                                         to_string(any_distribution(pick, mesh, dealt, forms)));
    text += " " + indices.text + result.distribution() + detail::to_string(extents);
    return result;
  }
  Layout packed(const Bracketed& indices) { return packed(indices, shape(indices.letters)); }

  static Index choose(Index n, Index k) { return k == 0 ? 1 : choose(n - 1, k - 1) * n / k; }

 private:
  int sign_;
  bool has_signs_;
  std::array<Index, 2> extents_;
};

/// Plainly, as a program, or in the least memory.
template <class T>
void run_any_way(DrawPacked& draw, Options options,
                 const std::function<void(const Options*)>& statement) {
  const int how = draw.pick(0, 3);
  draw.text += ", way " + std::to_string(how);
  const Deadline deadline(draw.text);
  if (how == 0) {
    options.memory_limit = 0;
    // With nothing to hold, that is enough.
    bool has_run = false;
    const Index least = least_memory([&] {
      statement(&options);
      has_run = true;
    });
    options.memory_limit = least + least * draw.pick(0, 2) / 8;
    if (!has_run) statement(&options);
  } else if (how == 1) {
    Program<T>(
        draw.grid(), [&] { statement(nullptr); }, {}, options)();
  } else {
    statement(&options);
  }
}

}  // namespace redist::testing
