// Expressions, statements and programs.
#include <nanobind/stl/function.h>

#include "arrays.hpp"
#include "contract/language/expression.hpp"
#include "contract/language/subscripts.hpp"
#include "redist/error.hpp"
#include "tensors.hpp"

namespace redist::python {
namespace {

struct Term {
  detail::Tree tree;
};

struct TemporaryTensor {
  std::shared_ptr<detail::Variable> variable;
};

/// The plans of statements whose targets are new each time, and so could not keep them.
struct KeptStatements {
  std::shared_ptr<detail::CompiledStatements> compiled;
};

Term leaf_of(HeldTensor& tensor, std::string_view indices) {
  if (!tensor.variable) {
    tensor.variable = tensor.sparse
                          ? make_variable(tensor.layout, tensor.sparse->tile(), tensor.name)
                          : make_variable(tensor.layout, tensor.algebra, tensor.dense, tensor.name);
  }
  return {make_leaf(tensor.variable, indices)};
}

void assign_to(const Term& target, bool adds, const Term& value, const Options* options,
               KeptStatements* kept) {
  const auto swap_kept = [&] {
    if (kept != nullptr) kept->compiled.swap(target.tree->variable->compiled);
  };
  swap_kept();
  try {
    assign(target.tree, adds ? detail::Assignment::adds : detail::Assignment::replaces, value.tree,
           options);
  } catch (...) {
    swap_kept();
    throw;
  }
  swap_kept();
}

nb::bytes total_of(const Term& term) {
  detail::Scalar sum;
  {
    const nb::gil_scoped_release release;
    sum = detail::sum_of({term.tree}, nullptr);
  }
  return nb::bytes(sum.data(), term.tree->element.size);
}

template <class Wide>
double norm_as(const detail::Tree& tree) {
  return norm(detail::Trees::expression<Wide>(make_converted(tree, detail::element_of<Wide>())));
}

/// Each operand's letters, and last the result's.
std::vector<std::string> letters_in(std::string_view text, const std::vector<int>& orders) {
  detail::Subscripts subscripts = detail::parse_subscripts(text, orders);
  if (std::ranges::any_of(subscripts.symmetries, detail::has_groups))
    throw InputError("subscripts can have no brackets here\nA tensor's layout gives its symmetry.");
  subscripts.operands.push_back(subscripts.result);
  return subscripts.operands;
}

detail::UntypedProgram record(const Grid& grid, const std::function<void()>& statements,
                              const std::vector<Term>& constants, const Options& options) {
  std::vector<detail::Tree> trees;
  trees.reserve(constants.size());
  for (const Term& constant : constants) trees.push_back(constant.tree);
  const nb::gil_scoped_release release;
  return {grid, statements, trees, options};
}

}  // namespace

void bind_statements(nb::module_& module) {
  using detail::Algebra;
  using detail::UntypedProgram;
  module.def("parse_subscripts", letters_in);
  nb::class_<KeptStatements>(module, "KeptStatements").def(nb::init<>());

  nb::class_<TemporaryTensor>(module, "Temporary")
      .def_static("make", [](const std::string& name, const Algebra& algebra, bool has_algebra,
                             std::string_view symmetry) {
        TemporaryTensor temporary{make_temporary(name, algebra, has_algebra)};
        if (!symmetry.empty()) set_symmetry(*temporary.variable, symmetry);
        return temporary;
      });

  nb::class_<Term>(module, "Term")
      .def_static("leaf", leaf_of)
      .def_static("leaf",
                  [](const TemporaryTensor& tensor, std::string_view indices) {
                    return Term{make_leaf(tensor.variable, indices)};
                  })
      .def_static("constant",
                  [](const Algebra& type, const nb::bytes& value) {
                    return Term{make_constant(type.element(), type.element(), scalar_of(value))};
                  })
      .def("converted",
           [](const Term& x, const Algebra& type) {
             return Term{make_converted(x.tree, type.element())};
           })
      .def("add", [](const Term& x, const Term& y) { return Term{make_sum(x.tree, y.tree)}; })
      .def("subtract", [](const Term& x,
                          const Term& y) { return Term{make_sum(x.tree, make_negative(y.tree))}; })
      .def("multiply",
           [](const Term& x, const Term& y) { return Term{make_product(x.tree, y.tree)}; })
      .def("divide",
           [](const Term& x, const Term& y) { return Term{make_quotient(x.tree, y.tree)}; })
      .def("negative", [](const Term& x) { return Term{make_negative(x.tree)}; })
      .def("conjugate",
           [](const Term& x) {
             return x.tree->element.kind == 'c' ? Term{make_conjugate(x.tree)} : x;
           })
      .def("assign", assign_to, nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(),
           WithoutGil())
      .def("total", total_of)
      .def(
          "norm",
          [](const Term& x) {
            return x.tree->element.kind == 'c' ? norm_as<std::complex<double>>(x.tree)
                                               : norm_as<double>(x.tree);
          },
          WithoutGil());

  nb::class_<UntypedProgram>(module, "Program")
      .def_static("record", record)
      .def("run", &UntypedProgram::run, WithoutGil())
      .def("describe", &UntypedProgram::describe)
      .def("flops", &UntypedProgram::flops);
}

}  // namespace redist::python
