#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "redist/element.hpp"
#include "redist/layout.hpp"
#include "redist/options.hpp"
#include "redist/plan_summary.hpp"
#include "redist/transfer.hpp"
#include "redist/view.hpp"

namespace redist {
namespace detail {

class Engine;

/// Redistribution<T> without the type.
class UntypedRedistribution {
 public:
  UntypedRedistribution(const Layout& from, const Layout& to, const Options& options,
                        Element element);

  void run(const Call& call) const;
  Transfer start(const Call& call) const;
  PlanSummary plan() const;
  std::string describe() const;
  std::int64_t workspace_bytes() const;

 private:
  std::shared_ptr<Engine> engine_;
};

}  // namespace detail

/// A planned move from one layout to another: B = alpha * permute(sum(A)) + beta * B.
/// Making one and calling it are collective over the grid; errors are thrown on every rank.
///
/// A tile is given as a pointer if it is packed with mode 0 fastest, and otherwise as a View or as
/// {pointer, strides}. Source and target must not overlap.
template <class T>
class Redistribution {
 public:
  Redistribution(const Layout& from, const Layout& to, const Options& options = {})
      : untyped_(from, to, options, detail::element_of<T>()) {}

  void operator()(detail::Input<T> source, detail::Output<T> target) const {
    untyped_.run({source, target});
  }

  /// With beta = 0, the target is not read.
  void operator()(detail::Input<T> source, detail::Output<T> target, T alpha,
                  T beta) const requires detail::Number<T> {
    untyped_.run(scaled(source, target, alpha, beta));
  }

  /// Sends the pieces on their way, and leaves the rest to Transfer::wait().
  Transfer start(detail::Input<T> source, detail::Output<T> target) const {
    return untyped_.start({source, target});
  }

  Transfer start(detail::Input<T> source, detail::Output<T> target, T alpha,
                 T beta) const requires detail::Number<T> {
    return untyped_.start(scaled(source, target, alpha, beta));
  }

  PlanSummary plan() const { return untyped_.plan(); }
  /// The plan, as text for people.
  std::string describe() const { return untyped_.describe(); }
  /// What this rank holds for staging and for intermediate tiles.
  std::int64_t workspace_bytes() const { return untyped_.workspace_bytes(); }

 private:
  static detail::Call scaled(detail::TileView source, detail::TileView target, const T& alpha,
                             const T& beta) {
    const bool plain = alpha == T{1} && beta == T{0};
    return {source, target, plain ? nullptr : &alpha, plain ? nullptr : &beta};
  }

  detail::UntypedRedistribution untyped_;
};

}  // namespace redist
