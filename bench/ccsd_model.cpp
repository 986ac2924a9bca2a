#include "ccsd_model.hpp"

#include "ccsd/equations.hpp"
#include "contract/language/lowering.hpp"
#include "layout/even.hpp"

namespace redist::bench {
namespace {

using namespace detail;

/// The equations make their temporaries from a name alone, so those cannot be told where to record.
thread_local Lowering* recorder = nullptr;

/// Stands in for a tensor or a temporary, and has no memory.
class Symbol {
 public:
  struct Target : Expression<double> {
    explicit Target(const Tree& leaf) : Expression(leaf) {}
    // NOLINTNEXTLINE(misc-unconventional-assign-operator): a statement on tensors.
    void operator=(const Expression& value) const {
      recorder->add(*Trees::of(*this), Assignment::replaces, *Trees::of(value));
    }
  };

  explicit Symbol(TensorInfo info)
      : variable_(std::make_shared<Variable>(Variable{std::move(info)})) {}
  explicit Symbol(const char* name) : Symbol(TensorInfo{name, {}, element_of<double>()}) {}

  Target operator[](std::string_view indices) const {
    return Target(make_leaf(variable_, indices));
  }
  const Variable& variable() const { return *variable_; }

 private:
  std::shared_ptr<Variable> variable_;
};

}  // namespace

Compiled compile_ccsd(const Mesh& mesh, Index occupied, Index unoccupied, bool together) {
  const auto make = [&](std::string_view kinds, const std::string& name) {
    Shape shape;
    for (const char kind : kinds) shape.push_back(kind == 'o' ? occupied : unoccupied);
    return Symbol({name, shape, element_of<double>(), Role::given, even_distribution(mesh, shape),
                   Storage::contiguous(count_of(shape))});
  };
  const auto integrals = ccsd::Integrals<Symbol>::made(make);
  const ccsd::Amplitudes<Symbol> now{make("vo", "t"), make("vvoo", "T")};
  ccsd::Amplitudes<Symbol> next{make("vo", "t_next"), make("vvoo", "T_next")};
  Symbol energy = make("", "E");

  Lowering lowering({mesh});
  recorder = &lowering;
  ccsd::iterate<Symbol>(integrals, now, next, energy);
  recorder = nullptr;
  for (const Symbol* constant : integrals.all()) lowering.make_constant(constant->variable());
  Statements statements = lowering.statements();
  for (std::size_t tensor = 0; tensor < statements.tensors.size() && !together; ++tensor) {
    TensorInfo& info = statements.tensors[tensor];
    if (lowering.variables()[tensor]) info.distribution = even_distribution(mesh, info.shape);
  }
  return compile(statements, together);
}

}  // namespace redist::bench
