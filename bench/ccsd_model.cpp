#include "ccsd_model.hpp"

#include "ccsd/equations.hpp"
#include "contract/language/lowering.hpp"
#include "coupled_cluster/equations.hpp"
#include "coupled_cluster/spaces.hpp"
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
    Target(const Target&) = default;
    ~Target() = default;
    // NOLINTBEGIN(*-assign*,cert-oop54-cpp): these are statements on tensors.
    void operator=(const Expression& value) const { record(Assignment::replaces, value); }
    void operator=(const Target& value) const { record(Assignment::replaces, value); }
    // NOLINTEND(*-assign*,cert-oop54-cpp)
    void operator+=(const Expression& value) const { record(Assignment::adds, value); }
    void operator-=(const Expression& value) const { record(Assignment::adds, -value); }

    void record(Assignment assignment, const Expression& value) const {
      recorder->add(*Trees::of(*this), assignment, *Trees::of(value));
    }
  };

  explicit Symbol(TensorInfo info)
      : variable_(std::make_shared<Variable>(Variable{std::move(info)})) {}
  explicit Symbol(const char* name) : Symbol(TensorInfo{name, {}, element_of<double>()}) {}
  static Symbol packed(std::string_view symmetry, const char* name) {
    Symbol result(name);
    set_symmetry(*result.variable_, symmetry);
    return result;
  }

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

SectorProgram compile_ccsdt(const Mesh& mesh, int occupied, int unoccupied, int irreps) {
  namespace cc = coupled_cluster;
  const auto spaces = cc::Spaces::made_up(occupied, unoccupied, irreps);
  auto tensors = cc::Tensors<Symbol>::made(
      cc::Method::ccsdt, [&](const std::string& kinds, const std::string& name) {
        TensorInfo info{name, {}, element_of<double>(), Role::given, Distribution{}};
        if (kinds.empty()) return Symbol(info);
        const Sectors sectors = spaces.sectors(kinds);
        const Folds folds =
            with_extents(parse_symmetry(cc::Spaces::symmetry(kinds)), shape_of(sectors), name);
        info.put_in(std::make_shared<SectorLayout>(mesh, folds, charges_of(sectors, folds)));
        return Symbol(info);
      });
  Lowering lowering({mesh});
  recorder = &lowering;
  cc::iterate<Symbol>(cc::Method::ccsdt, tensors);
  recorder = nullptr;
  return compile_sectors(lowering.statements());
}

}  // namespace redist::bench
