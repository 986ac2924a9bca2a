#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "redist/algebra.hpp"
#include "redist/layout.hpp"
#include "redist/options.hpp"
#include "redist/plan_summary.hpp"
#include "redist/transfer.hpp"
#include "redist/view.hpp"

namespace redist {
namespace detail {

class Engine;
class Repacking;

/// Redistribution<T> without the type.
class UntypedRedistribution {
 public:
  /// Sums in `algebra`, and then converts to and scales in `written`.
  UntypedRedistribution(const Layout& from, const Layout& to, const Options& options,
                        const Algebra& algebra, const Algebra& written);

  void run(const Call& call) const;
  Transfer start(const Call& call) const;
  PlanSummary plan() const;
  std::string describe() const;
  std::string certificate() const;
  std::int64_t workspace_bytes() const;

 private:
  /// One of the two.
  std::shared_ptr<Engine> engine_;
  std::shared_ptr<Repacking> repacking_;
};

}  // namespace detail

/// A planned move from one layout to another: B = alpha * permute(sum(A)) + beta * B.
/// Making one and calling it are collective over the grid; errors are thrown on every rank.
///
/// A tile is given as a pointer if it is contiguous with mode 0 fastest, and otherwise as a View or
/// as {pointer, strides}. Source and target must not overlap.
///
/// If the target's number type U is another, the sums are converted as they are written.
template <class T, class U = T>
class Redistribution {
  static_assert(detail::Converts<T, U>,
                "only numbers convert, and complex ones only to complex ones");

 public:
  Redistribution(const Layout& from, const Layout& to, const Options& options = {})
      : untyped_(from, to, options, detail::element_of<T>(), detail::element_of<U>()) {}

  /// The modes in options.sum are reduced by the monoid.
  Redistribution(const Layout& from, const Layout& to, const Options& options,
                 const Monoid<T>& monoid)
      : untyped_(from, to, options, detail::Algebras::of(monoid),
                 detail::carried_over(detail::Algebras::of(monoid), detail::element_of<U>())) {}

  void operator()(detail::Input<T> source, detail::Output<U> target) const {
    untyped_.run({source, target});
  }

  /// With beta = 0, the target is not read.
  void operator()(detail::Input<T> source, detail::Output<U> target, U alpha,
                  U beta) const requires detail::Number<U> {
    untyped_.run({source, target, &alpha, &beta});
  }

  /// Sends the pieces on their way, and leaves the rest to Transfer::wait().
  Transfer start(detail::Input<T> source, detail::Output<U> target) const {
    return untyped_.start({source, target});
  }

  Transfer start(detail::Input<T> source, detail::Output<U> target, U alpha,
                 U beta) const requires detail::Number<U> {
    return untyped_.start({source, target, &alpha, &beta});
  }

  PlanSummary plan() const { return untyped_.plan(); }
  /// The plan, as text for people.
  std::string describe() const { return untyped_.describe(); }
  /// The plan as JSON, with all that `redist-verify --plan` needs to prove it. Not collective.
  std::string certificate() const { return untyped_.certificate(); }
  /// What this rank holds for staging and for intermediate tiles.
  std::int64_t workspace_bytes() const { return untyped_.workspace_bytes(); }

 private:
  detail::UntypedRedistribution untyped_;
};

}  // namespace redist
