// A tensor in the test's own memory, at any strides, beside the whole that it should hold.
#pragma once

#include <deque>

#include "mpi/dense.hpp"

namespace redist::testing {

template <class T>
class Lent {
 public:
  /// value() gives the whole's elements in turn, and must do so alike on all ranks.
  template <class Value>
  Lent(const Layout& layout, const Pick& pick, const Value& value)
      : shape_(layout.shape()),
        room_(held_of(layout), count_of(shape_),
              seeded(pick(0, 999) + (pick(0, 5) == 0 ? world_rank() : 0))),
        gap_(value()),
        memory_(room_.memory.size(), {gap_}) {
    for (Index number = 0; number < detail::volume(shape_); ++number) whole_.push_back(value());
    for_each_element(room_.held,
                     [&](const Shape& local, const Shape& global) { held_at(local) = at(global); });
  }

  View<T> view() { return {&memory_[room_.first].value, room_.strides}; }
  T& at(const Shape& index) { return whole_[number_of(index, shape_)]; }
  /// `point` has an index for each letter from 'a'.
  T& at(const std::string& indices, const Shape& point) {
    Shape index;
    for (const char letter : indices) index.push_back(point[letter - 'a']);
    return at(index);
  }

  /// Collective. The gaps between the elements must be untouched too.
  bool is_right() {
    std::vector<Cell> expected(memory_.size(), {gap_});
    for_each_element(room_.held, [&](const Shape& local, const Shape& global) {
      expected[offset_of(local)].value = at(global);
    });
    return on_all_ranks(expected == memory_);
  }

 private:
  /// So that a vector of booleans has bytes.
  struct Cell {
    T value;
    bool operator==(const Cell&) const = default;
  };

  Index offset_of(const Shape& local) const {
    return std::inner_product(local.begin(), local.end(), room_.strides.begin(), room_.first);
  }
  T& held_at(const Shape& local) { return memory_[offset_of(local)].value; }

  Shape shape_;
  LocalTile<int> room_;
  T gap_;
  std::vector<Cell> memory_;
  std::deque<T> whole_;
};

}  // namespace redist::testing
