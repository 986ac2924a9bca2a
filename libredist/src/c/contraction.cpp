// The part of redist.h that is in redist::contract.
#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "c/handles.hpp"
#include "contract/language/expression.hpp"
#include "contract/language/subscripts.hpp"
#include "exec/access.hpp"
#include "redist/contract.hpp"

struct redist_tensor {
  redist::Layout layout;
  std::shared_ptr<redist::detail::Variable> variable;
};

namespace redist::detail {
namespace {

/// The operands meet in the type that NumPy would choose, or in the result's if that is wider.
void contract_tensors(const std::string& text, const std::vector<const redist_tensor*>& operands,
                      const redist_tensor& result, const void* alpha, const void* beta,
                      const Options& options) {
  const Algebra& algebra = result.variable->info.algebra;
  Element type = algebra.element();
  std::vector<int> orders;
  for (const redist_tensor* operand : operands) {
    orders.push_back(count_of(given(operand, "operands").layout.shape()));
    type = promoted(type, operand->variable->info.algebra.element());
  }
  Subscripts subscripts;
  Access::state(result.layout).grid->communicator().fail_together([&] {
    subscripts = parse_subscripts(text, orders);
    if (std::ranges::any_of(subscripts.symmetries, has_groups))
      throw InputError("these tensors are not packed, so the subscripts can have no brackets");
    if (type.kind == 'c' && algebra.kind != 'c')
      throw InputError("a product of complex tensors needs a complex result");
  });
  const auto leaf = [&](const redist_tensor& tensor, const std::string& indices) {
    return make_converted(make_leaf(tensor.variable, indices), type);
  };
  const auto is = [&](const void* factor, const Scalar& value) {
    return are_equal_numbers(algebra.element(), factor, value.data());
  };
  const auto scaled = [&](const void* factor, const Tree& tree) {
    if (factor == nullptr || is(factor, algebra->one)) return tree;
    return make_product(make_constant(type, algebra.element(), {factor, algebra.size}), tree);
  };
  Tree value = leaf(*operands[0], subscripts.operands[0]);
  for (std::size_t next = 1; next < operands.size(); ++next)
    value = make_product(value, leaf(*operands[next], subscripts.operands[next]));
  value = scaled(alpha, value);
  const bool adds = is(beta, algebra->one);
  if (beta != nullptr && !adds && !is(beta, algebra->zero))
    value = make_sum(scaled(beta, leaf(result, subscripts.result)), value);
  assign(make_leaf(result.variable, subscripts.result),
         adds ? Assignment::adds : Assignment::replaces, value, &options);
}

}  // namespace
}  // namespace redist::detail

int redist_tensor_borrow(const redist_layout* layout, int64_t type, void* tile,
                         const int64_t* strides, const char* semiring, redist_tensor** tensor) {
  using namespace redist::detail;
  return create(tensor, [&] {
    const redist_layout& own = given(layout, "layout");
    const Element element = element_for(type);
    if (!element.is_number()) throw redist::InputError("only numbers can be contracted");
    const Algebra algebra =
        semiring != nullptr ? named_semiring(semiring, element) : Algebra(element);
    const TileMemory memory =
        borrow_tile(own.layout, element, tile_at(tile, strides, own.order), true);
    return redist_tensor{own.layout, make_variable(own.layout, algebra, memory, "")};
  });
}

int redist_contract(const char* subscripts, int count, const redist_tensor* const* operands,
                    redist_tensor* result, const void* alpha, const void* beta,
                    const redist_options* options) {
  using namespace redist::detail;
  return status_of([&] {
    if (count < 1) throw redist::InputError("a contraction needs an operand");
    contract_tensors(&given(subscripts, "subscripts"),
                     array_of(operands, count, 1 << 10, "operands"), given(result, "result"), alpha,
                     beta, options_or_defaults(options));
  });
}

void redist_tensor_free(redist_tensor* tensor) { delete tensor; }
