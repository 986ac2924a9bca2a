// Options, algebras and kept plans.
#include "arrays.hpp"
#include "c/set_option.hpp"
#include "redist/redistribution.hpp"

namespace redist::python {
namespace {

using detail::Algebra;
using Move = detail::UntypedRedistribution;
using Factor = std::optional<nb::bytes>;

struct HeldTransfer {
  HeldTransfer(nb::handle from, nb::handle to) : source(from), target(to) {}
  HeldTransfer(const HeldTransfer&) = delete;
  HeldTransfer& operator=(const HeldTransfer&) = delete;
  ~HeldTransfer() {
    const nb::gil_scoped_release release;
    transfer = {};
  }

  HeldArray source;
  HeldArray target;
  Transfer transfer;
};

/// False, with nothing done, if an array's strides are not whole elements.
bool run(const Move& move, nb::handle from, nb::handle to, const Factor& alpha,
         const Factor& beta) {
  const HeldArray source(from);
  const HeldArray target(to);
  if (!source.is_regular() || !target.is_regular()) return false;
  const std::array factors{scalar_of(alpha), scalar_of(beta)};
  const nb::gil_scoped_release release;
  move.run({source.view(), target.view(), factors[0].data(), factors[1].data()});
  return true;
}

HeldTransfer* start(const Move& move, nb::handle from, nb::handle to, const Factor& alpha,
                    const Factor& beta) {
  auto held = std::make_unique<HeldTransfer>(from, to);
  const std::array factors{scalar_of(alpha), scalar_of(beta)};
  {
    const nb::gil_scoped_release release;
    held->transfer = move.start(
        {held->source.view(), held->target.view(), factors[0].data(), factors[1].data()});
  }
  return held.release();
}

/// Makes the call that the other ranks are in throw on all. A good call so needs no check of its
/// own.
void spoil(const Move& move) {
  detail::TileView impossible(nullptr, std::vector<std::int64_t>());
  impossible.stride_count = -1;
  move.run({impossible, impossible});
}

}  // namespace

void bind_moves(nb::module_& module) {
  nb::class_<Options>(module, "Options").def(nb::init<>()).def("set", detail::set_option);

  nb::class_<Algebra>(module, "Algebra")
      .def_static("ordinary",
                  [](std::int64_t size, char kind) {
                    return Algebra({size, kind});
                  })
      .def("semiring",
           [](const Algebra& type, std::string_view name) {
             return detail::named_semiring(name, type.element());
           })
      .def("monoid",
           [](const Algebra& type, std::string_view name) {
             return detail::named_monoid(name, type.element());
           })
      .def("carried_over", [](const Algebra& algebra, const Algebra& type) {
        return detail::carried_over(algebra, type.element());
      });

  nb::class_<HeldTransfer>(module, "Transfer")
      .def(
          "wait", [](HeldTransfer& held) { held.transfer.wait(); }, WithoutGil())
      .def(
          "test", [](HeldTransfer& held) { return held.transfer.test(); }, WithoutGil());

  const auto with_factors = [](auto& type, const char* name, auto function) {
    type.def(name, function, nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none());
  };
  nb::class_<Move> move(module, "Redistribution");
  with_factors(move, "run", run);
  with_factors(move, "start", start);
  move.def_static(
          "make",
          [](const Layout& from, const Layout& to, const Options& options, const Algebra& algebra,
             const Algebra& written) { return Move(from, to, options, algebra, written); },
          WithoutGil())
      .def("spoil", spoil, WithoutGil())
      .def("describe", &Move::describe)
      .def("certificate", &Move::certificate, WithoutGil())
      .def("workspace_bytes", &Move::workspace_bytes);
}

}  // namespace redist::python
