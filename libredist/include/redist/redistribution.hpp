#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "redist/element.hpp"
#include "redist/layout.hpp"
#include "redist/options.hpp"

namespace redist {

/// A tile in the caller's memory: element (i, j, ...) is data[i * strides[0] + j * strides[1] +
/// ...].
template <class T>
struct View {
  T* data = nullptr;
  std::vector<std::int64_t> strides{};
};

namespace detail {

class Engine;

struct Operand {
  const void* data = nullptr;
  /// Null for a packed tile.
  const std::vector<std::int64_t>* strides = nullptr;
};

struct Call {
  Operand source;
  Operand target;
  /// Both null for a plain move.
  const void* alpha = nullptr;
  const void* beta = nullptr;
  bool conjugate = false;
};

/// Refers to a View<T> or a View<const T> without copying its strides.
template <class T>
struct SourceView : Operand {
  SourceView(const View<T>& view) : Operand{view.data, &view.strides} {}
  SourceView(const View<const T>& view) : Operand{view.data, &view.strides} {}
  SourceView(const T* first, const std::vector<std::int64_t>& steps) : Operand{first, &steps} {}
};

/// Redistribution<T> without the type.
class UntypedRedistribution {
 public:
  UntypedRedistribution(const Layout& from, const Layout& to, const Options& options,
                        Element element);

  void run(const Call& call) const;
  std::string describe() const;
  std::int64_t workspace_bytes() const;

 private:
  std::shared_ptr<Engine> engine_;
};

}  // namespace detail

/// A planned move from one layout to another: B = alpha * permute(sum(A)) + beta * B.
/// Making one and calling it are collective over the grid; errors are thrown on every rank.
template <class T>
class Redistribution {
 public:
  Redistribution(const Layout& from, const Layout& to, const Options& options = {})
      : untyped_(from, to, options, detail::element_of<T>()) {}

  /// Tiles packed with mode 0 fastest. They must not overlap.
  void operator()(const T* source, T* target) const { untyped_.run({{source}, {target}}); }

  /// Tiles with any strides; each rank may have its own.
  void operator()(detail::SourceView<T> source, const View<T>& target) const {
    untyped_.run({source, {target.data, &target.strides}});
  }

  /// With beta = 0, the target is not read.
  void operator()(const T* source, T* target, T alpha, T beta) const requires detail::Number<T> {
    run_scaled({source}, {target}, alpha, beta);
  }

  void operator()(detail::SourceView<T> source, const View<T>& target, T alpha,
                  T beta) const requires detail::Number<T> {
    run_scaled(source, {target.data, &target.strides}, alpha, beta);
  }

  /// The plan, as text for people.
  std::string describe() const { return untyped_.describe(); }
  /// What this rank holds for staging and for intermediate tiles.
  std::int64_t workspace_bytes() const { return untyped_.workspace_bytes(); }

 private:
  void run_scaled(detail::Operand source, detail::Operand target, T alpha, T beta) const {
    const bool plain = alpha == T{1} && beta == T{0};
    untyped_.run({source, target, plain ? nullptr : &alpha, plain ? nullptr : &beta});
  }

  detail::UntypedRedistribution untyped_;
};

}  // namespace redist
