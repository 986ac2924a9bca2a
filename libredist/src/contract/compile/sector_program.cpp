#include "contract/compile/sector_program.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "contract/compile/arena.hpp"
#include "contract/language/laws.hpp"

namespace redist::detail {
namespace {

/// Without a limit, the workspace is the size of the tensors, or this.
constexpr double kLeastWorkspace = 256 << 20;
/// Turns for fewer bytes than this, or than this part of the tensors, would be all overhead.
constexpr double kLeastRoom = 2 << 10;
constexpr double kLeastRoomShare = 1.0 / 256;
/// The part of a step's room that one whole copy may take.
constexpr double kWholeCopyShare = 0.25;
/// Later steps are counted on to share a whole copy's price, up to so many. Some will not need it.
constexpr int kMostSharers = 4;
/// A partial copy's size is an estimate.
constexpr double kCopyMargin = 1.05;
/// Of what a step needs for tables, the part that stays for the next run.
constexpr double kKeptTables = 0.5;
/// Under a limit: the shares of the free memory that steps may count on, until the result fits.
constexpr std::array kSectorRoomShares{0.9, 0.5, 0.2, 0.05, 0.0};

Index whole_bytes(double bytes) {
  return bytes < static_cast<double>(kMaxExtent) ? static_cast<Index>(std::ceil(bytes))
                                                 : kUnbounded;
}

std::vector<std::shared_ptr<const SectorLayout>> layouts_of(const Statements& statements) {
  std::vector<std::shared_ptr<const SectorLayout>> layouts;
  std::map<std::string, std::shared_ptr<const SectorLayout>> known;
  for (const TensorInfo& info : statements.tensors) {
    const Folds folds = with_letters(info.folds, plain_letters(kMaxTensorOrder));
    if (info.sectors) {
      layouts.push_back(info.sectors);
    } else if (info.distribution) {
      layouts.push_back(std::make_shared<SectorLayout>(
          Partition(statements.mesh, *info.distribution, info.shape), folds));
    } else {
      auto& layout =
          known[to_string(folds) + to_string(full_shape(folds)) + to_string(info.charges)];
      if (!layout) layout = std::make_shared<SectorLayout>(statements.mesh, folds, info.charges);
      layouts.push_back(layout);
    }
  }
  return layouts;
}

/// Each named by its first letter in the operation's mentions.
std::pair<Folds, std::string> folds_and_names(const Statements& statements,
                                              const Operation& operation) {
  // Otherwise it treats all its tensors as they are stored.
  if (operation.folds.empty())
    return {with_letters(statements.tensor_of(operation, kTensorC).folds,
                         plain_letters(kMaxTensorOrder)),
            operation.target().indices};
  std::string names;
  for (const Fold& fold : operation.folds) names += fold.letters[0];
  return {operation.folds, names};
}

/// For one that replaces its target. Only the inputs whose laws say more than the target's go on
/// restricting it. Returns whether any does.
bool restrict_replacement(SectorOperation& operation) {
  const SectorOperand& target = operation.operands[kTensorC];
  const std::string indices = letters_of(target.stored);
  TermLaws laws(joined(indices));
  laws.add(target.layout->charges(), indices);
  bool skips = false;
  for (SectorOperand& input : std::span(operation.operands).subspan(kTensorA)) {
    // The rest of a diagonal's tensor must stay as it is.
    input.restricts = input.restricts && joined(indices) == indices &&
                      laws.objection_to(input.layout->charges(), letters_of(input.stored));
    skips |= input.restricts;
  }
  return skips;
}

SectorOperation sector_operation(const SectorProgram& program, const Operation& operation) {
  const Statements& statements = program.statements;
  const Formula& formula = operation.formula;
  const auto [folds, names] = folds_and_names(statements, operation);
  SectorOperation result{.folds = folds, .groups = {}, .operands = {}};
  for (const char name : names) result.groups.push_back(operation.group_of(name));
  const bool sums = std::count(result.groups.begin(), result.groups.end(), kSummed) > 0;
  result.adds = operation.accumulates || sums;
  result.clears = sums && !operation.accumulates;
  result.seconds_a_point = statements.local_prices(operation).seconds_a_point;
  for (int operand = 0; operand < count_of(operation.tensors); ++operand) {
    const Mention& mention = operation.tensors[operand];
    const Algebra& own = statements.tensors[mention.tensor].algebra;
    const bool sums_here = operand == kTensorC && own.element() == formula.algebra.element();
    SectorOperand one{program.layouts[mention.tensor],
                      {},
                      std::vector<std::string>(folds.size()),
                      sums_here ? formula.algebra : own,
                      own};
    for (std::size_t mode = 0; mode < mention.indices.size(); ++mode) {
      const std::size_t fold = names.find(mention.indices[mode]);
      one.letters[fold] = (mention.refolding ? mention.refolding->view[mode] : folds[fold]).letters;
    }
    if (mention.refolding) {
      one.stored = mention.refolding->tensor;
      one.algebra = mention.refolding->algebra;
      one.weighted = mention.refolding->weighted;
    } else {
      std::string letters;
      for (const char name : mention.indices) letters += one.letters[names.find(name)];
      one.stored = with_letters(one.layout->folds(), letters);
    }
    one.restricts = operand == kTensorC ||
                    passes_on_zeros(formula.mapping.get(), operand, own, formula.algebra);
    result.element_size = std::max({result.element_size, own.size, formula.type_of(operand).size});
    result.operands.push_back(std::move(one));
  }
  result.clears |= !result.adds && restrict_replacement(result);
  return result;
}

class SectorCompiler {
 public:
  /// `start` has its layouts and operations.
  explicit SectorCompiler(SectorProgram start)
      : program_(std::move(start)), operations_(program_.statements.operations) {
    const Index count = count_of(operations_);
    for (int tensor = 0; tensor < count_of(program_.layouts); ++tensor) {
      const TensorInfo& info = program_.statements.tensors[tensor];
      const Index bytes =
          saturating_product(program_.layouts[tensor]->largest_tile(), info.algebra.size);
      tenants_.push_back({{count, 0}, info.role == Role::temporary ? bytes : 0});
      program_.given_bytes = saturating_sum(program_.given_bytes, bytes - tenants_.back().bytes);
    }
    for (Index number = 0; number < count; ++number) {
      for (const Mention& mention : operations_[number].tensors) {
        Interval& life = tenants_[mention.tensor].life;
        life = {std::min(life.begin, number), number + 1};
      }
    }
  }

  /// Under a limit, a step may use `share` of what is free.
  SectorProgram run(double share) {
    const auto limit = program_.statements.options.memory_limit;
    const auto given = static_cast<double>(program_.given_bytes);
    rooms_.assign(operations_.size(),
                  limit ? static_cast<double>(*limit) - given : std::max(given, kLeastWorkspace));
    for (const Tenant& tenant : limit ? tenants_ : std::vector<Tenant>{})
      take_room(tenant.life, static_cast<double>(tenant.bytes));
    for (double& room : rooms_)
      room = std::max({limit ? room * share : room, kLeastRoom, kLeastRoomShare * given});
    for (int number = 0; number < count_of(operations_); ++number) choose_step(number);
    place();
    return program_;
  }

 private:
  void take_room(Interval steps, double bytes) {
    for (Index step = steps.begin; step < steps.end; ++step) rooms_[step] -= bytes;
  }

  /// How many steps from this one on could use one whole copy.
  int sharers(int number, int operand) const {
    const int tensor = operations_[number].tensors[operand].tensor;
    int count = 1;
    for (int later = number + 1; later < count_of(operations_) && count < kMostSharers; ++later) {
      const Operation& operation = operations_[later];
      const bool reads = std::any_of(operation.tensors.begin() + 1, operation.tensors.end(),
                                     [&](const Mention& input) { return input.tensor == tensor; });
      const bool writes = operation.target().tensor == tensor;
      if (operand == kTensorC ? reads || (writes && !operation.accumulates) : writes) break;
      count += reads || writes ? 1 : 0;
    }
    return count;
  }

  /// The whole copy that is still good for this operand and can stay until this step, or -1.
  int lasting_copy(int number, int operand) const {
    const auto open = open_.find(operations_[number].tensors[operand].tensor);
    if (open == open_.end()) return -1;
    const SectorProgram::WholeCopy& copy = program_.whole_copies[open->second];
    const bool suits =
        operand == kTensorC ? copy.collects && operations_[number].accumulates : !copy.collects;
    const bool fits = std::all_of(rooms_.begin() + std::min<Index>(copy.life.end, number),
                                  rooms_.begin() + number,
                                  [&](double room) { return room >= copy.operand.bytes(); });
    return suits && fits ? open->second : -1;
  }

  void choose_step(int number) {
    SectorProgram::Step& step = program_.steps[number];
    const std::vector<SectorOperand>& operands = step.operation.operands;
    SectorRoom room{rooms_[number]};
    for (int operand = 0; operand < count_of(operands); ++operand) {
      const SectorLayout& layout = *operands[operand].layout;
      const bool can_collect =
          step.operation.adds && layout.distribution().replicated(layout.mesh()) == 0;
      if (operands[operand].bytes() > kWholeCopyShare * rooms_[number] ||
          (operand == kTensorC && !can_collect))
        continue;
      room.whole_shares[operand] =
          lasting_copy(number, operand) >= 0 ? 0 : 1.0 / sharers(number, operand);
      room.bytes -= operands[operand].bytes();
    }
    step.choice = choose(step.operation, program_.statements.costs(), room);
    rooms_[number] -= step.choice.bytes;
    for (int operand = count_of(operands) - 1; operand >= 0; --operand) note_use(number, operand);
  }

  void note_use(int number, int operand) {
    SectorProgram::Step& step = program_.steps[number];
    const int tensor = operations_[number].tensors[operand].tensor;
    int copy = lasting_copy(number, operand);
    if (copy < 0) open_.erase(tensor);
    if (step.choice.uses[operand].reach != Reach::whole_copy) return;
    if (copy < 0) {
      copy = open_[tensor] = count_of(program_.whole_copies);
      program_.whole_copies.push_back(
          {tensor, operand == kTensorC, step.operation.operands[operand], {number, number}});
    }
    SectorProgram::WholeCopy& whole = program_.whole_copies[copy];
    take_room({whole.life.end, number + 1}, whole.operand.bytes());
    whole.life.end = number + 1;
    step.whole_copies[operand] = copy;
  }

  void place() {
    std::vector<Tenant> all = tenants_;
    for (const SectorProgram::WholeCopy& copy : program_.whole_copies)
      all.push_back({copy.life, whole_bytes(copy.operand.bytes())});
    double kept_tables = 0;
    double passing_tables = 0;
    for (int number = 0; number < count_of(operations_); ++number) {
      const SectorChoice& choice = program_.steps[number].choice;
      double tables = choice.bytes;
      for (const SectorChoice::Use& use : choice.uses) {
        all.push_back({{number, number + 1}, whole_bytes(kCopyMargin * use.copy_bytes)});
        tables -= use.copy_bytes;
      }
      const double kept = volume(choice.turns) == 1 ? kKeptTables * tables : 0;
      kept_tables += kept;
      passing_tables = std::max(passing_tables, tables - kept);
    }
    program_.table_bytes = whole_bytes(kept_tables + passing_tables);
    const std::vector<Interval> places = place_in_arena(all);
    for (const Interval& place : places)
      program_.arena_bytes = std::max(program_.arena_bytes, place.end);
    auto next = places.begin();
    while (program_.offsets.size() < tenants_.size()) program_.offsets.push_back(next++->begin);
    for (SectorProgram::WholeCopy& copy : program_.whole_copies) copy.offset = next++->begin;
    for (SectorProgram::Step& step : program_.steps) {
      for (std::size_t operand = 0; operand < step.choice.uses.size(); ++operand)
        step.rooms[operand] = *next++;
    }
  }

  SectorProgram program_;
  const std::vector<Operation>& operations_;
  /// By tensor. Only temporaries take room.
  std::vector<Tenant> tenants_;
  /// By step, what is still free.
  std::vector<double> rooms_;
  /// By tensor, its latest whole copy, unless that is out of date.
  std::map<int, int> open_;
};

}  // namespace

SectorProgram compile_sectors(const Statements& statements) {
  check_statement_options(statements.options);
  SectorProgram start{statements, layouts_of(statements)};
  for (const Operation& operation : statements.operations)
    start.steps.push_back({sector_operation(start, operation)});
  const auto limit = statements.options.memory_limit;
  Index least = kUnbounded;
  for (const double share : kSectorRoomShares) {
    SectorProgram program = SectorCompiler(start).run(share);
    least = program.peak_bytes();
    if (!limit || least <= *limit) return program;
  }
  throw MemoryShortage(least, limit.value_or(0));
}

double SectorProgram::flops() const {
  double sum = 0;
  for (std::size_t number = 0; number < steps.size(); ++number)
    sum += statements.flops(statements.operations[number], steps[number].choice.points);
  return sum;
}

Cost SectorProgram::communication() const {
  Cost sum;
  const auto add = [&](const SectorChoice::Use& use) {
    sum.messages = saturating_sum(sum.messages, whole_bytes(use.messages));
    sum.volume += use.moved_bytes;
  };
  for (const WholeCopy& copy : whole_copies) add(whole_copy_of(copy.operand));
  for (const Step& step : steps)
    std::for_each(step.choice.uses.begin(), step.choice.uses.end(), add);
  return sum;
}

}  // namespace redist::detail
