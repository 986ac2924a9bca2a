#include "contract/compile/sparse_program.hpp"

#include <algorithm>

#include "layout/even.hpp"

namespace redist::detail {
namespace {

/// The operations of each part.
std::vector<Interval> parts_of(const Statements& statements) {
  std::vector<Interval> parts;
  bool follows_dense = false;
  for (const Operation& operation : statements.operations) {
    const bool is_dense = !statements.is_sparse(operation);
    if (!is_dense || !follows_dense) parts.push_back({operation.number, operation.number});
    ++parts.back().end;
    follows_dense = is_dense;
  }
  return parts;
}

std::vector<Interval> lives_in(const Statements& statements, const std::vector<Interval>& parts) {
  std::vector<Interval> lives(statements.tensors.size());
  for (int part = 0; part < count_of(parts); ++part) {
    for (Index number = parts[part].begin; number < parts[part].end; ++number) {
      for (const Mention& mention : statements.operations[number].tensors) {
        Interval& life = lives[mention.tensor];
        life = {life.size() == 0 ? part : life.begin, part + 1};
      }
    }
  }
  for (std::size_t tensor = 0; tensor < lives.size(); ++tensor) {
    Interval& life = lives[tensor];
    if (statements.tensors[tensor].role != Role::temporary ||
        (life.size() == 1 && !statements.is_sparse(statements.operations[parts[life.begin].begin])))
      life = {};
  }
  return lives;
}

DensePart dense_part(SparseProgram& program, Interval operations) {
  Statements& all = program.statements;
  DensePart part{operations,
                 {},
                 {.mesh = all.mesh,
                  .seating = all.seating,
                  .options = all.options,
                  .is_single = all.is_single}};
  for (Index number = operations.begin; number < operations.end; ++number) {
    Operation& operation = part.statements.operations.emplace_back(all.operations[number]);
    operation.number -= static_cast<int>(operations.begin);
    for (Mention& mention : operation.tensors) {
      const auto known = std::find(part.tensors.begin(), part.tensors.end(), mention.tensor);
      const int own = static_cast<int>(known - part.tensors.begin());
      if (known == part.tensors.end()) part.tensors.push_back(mention.tensor);
      mention.tensor = own;
    }
  }
  for (const int tensor : part.tensors) {
    TensorInfo& info = all.tensors[tensor];
    const bool is_shared = program.lives[tensor].size() > 0;
    if ((is_shared || info.role != Role::temporary) && !info.distribution)
      info.distribution = even_distribution(all.mesh, info.shape);
    part.statements.tensors.push_back(info);
    if (is_shared) part.statements.tensors.back().role = Role::given;
  }
  part.compiled = compile(part.statements);
  return part;
}

}  // namespace

SparseProgram compile_sparse(const Statements& statements) {
  check_statement_options(statements.options);
  const std::vector<Interval> parts = parts_of(statements);
  SparseProgram program{statements, {}, lives_in(statements, parts)};
  for (std::size_t tensor = 0; tensor < program.lives.size(); ++tensor) {
    TensorInfo& info = program.statements.tensors[tensor];
    if (program.lives[tensor].size() > 0 && !info.is_sparse())
      info.storage = Storage::contiguous(count_of(info.shape));
  }
  for (const Interval& part : parts) {
    if (statements.is_sparse(statements.operations[part.begin])) {
      program.parts.emplace_back(
          plan_sparse_step(program.statements, static_cast<int>(part.begin)));
    } else {
      program.parts.emplace_back(dense_part(program, part));
    }
  }
  // A sum without terms does not mention its operands.
  for (TensorInfo& info : program.statements.tensors) {
    if (!info.distribution && info.role != Role::temporary)
      info.distribution = even_distribution(statements.mesh, info.shape);
  }
  return program;
}

double SparseProgram::flops() const {
  double sum = 0;
  for (const auto& part : parts) {
    const SparseStep* step = std::get_if<SparseStep>(&part);
    sum += step != nullptr ? statements.flops(statements.operations[step->number],
                                              static_cast<double>(step->terms))
                           : std::get<DensePart>(part).compiled.value().flops();
  }
  return sum;
}

}  // namespace redist::detail
