// redist.h, on top of the C++ interface.
#include <fmt/format.h>

#include <algorithm>

#include "c/handles.hpp"
#include "c/set_option.hpp"
#include "layout/mesh.hpp"
#include "support/scanner.hpp"
#include "transport/communicator.hpp"

using namespace redist::detail;
using redist::InputError;

struct redist_plan {
  UntypedRedistribution move;
  int source_order;
  int target_order;
  redist::PlanSummary summary = move.plan();
  std::string text = move.describe();
  /// Made when it is first asked for.
  std::string certificate{};
};

struct redist_transfer {
  redist::Transfer transfer;
};

namespace {

Call call_for(const redist_plan& plan, const void* source, const Index* source_strides,
              void* target, const Index* target_strides, const void* alpha, const void* beta) {
  return {tile_at(source, source_strides, plan.source_order),
          tile_at(target, target_strides, plan.target_order), alpha, beta};
}

int access(ElementOperation operation, const redist_layout* layout, Index type, const void* tile,
           const Index* strides, Index count, const Index* keys, const void* values) {
  return status_of([&] {
    const redist_layout& tensor = given(layout, "layout");
    access_elements(tensor.layout,
                    {operation, element_for(type), tile_at(tile, strides, tensor.order), keys,
                     count, values, count});
  });
}

/// Converting a handle before MPI_Init would abort.
MPI_Comm from_fortran(MPI_Fint communicator) {
  return mpi_is_running() ? MPI_Comm_f2c(communicator) : MPI_COMM_NULL;
}

}  // namespace

int redist_memory_allocate(int64_t bytes, void** memory) {
  if (memory != nullptr) *memory = nullptr;
  return status_of([&] {
    void*& place = given(memory, "memory");
    if (bytes < 0) throw InputError("the number of bytes is negative");
    place = allocate_shared(bytes, 1);
  });
}

void redist_memory_free(void* memory) { free_shared(memory); }

int redist_grid_create(MPI_Comm communicator, int order, const int* mesh, const int* ranks,
                       redist_grid** grid) {
  return create(grid, [&] {
    const std::vector<int> sizes = array_of(mesh, order, kMaxMeshOrder, "mesh");
    if (ranks == nullptr) return redist_grid{{communicator, sizes}};
    return redist_grid{
        {communicator, sizes, array_of(ranks, Mesh(sizes).processes(), kMaxProcesses, "ranks")}};
  });
}

int redist_grid_create_fortran(MPI_Fint communicator, int order, const int* mesh, const int* ranks,
                               redist_grid** grid) {
  return redist_grid_create(from_fortran(communicator), order, mesh, ranks, grid);
}

int redist_grid_from_cartesian(MPI_Comm communicator, redist_grid** grid) {
  return create(grid, [&] { return redist_grid{redist::Grid::from_cartesian(communicator)}; });
}

int redist_grid_from_cartesian_fortran(MPI_Fint communicator, redist_grid** grid) {
  return redist_grid_from_cartesian(from_fortran(communicator), grid);
}

int redist_grid_named(MPI_Comm communicator, const char* mesh, redist_grid** grid) {
  return create(
      grid, [&] { return redist_grid{redist::Grid::named(communicator, &given(mesh, "mesh"))}; });
}

int redist_grid_named_fortran(MPI_Fint communicator, const char* mesh, redist_grid** grid) {
  return redist_grid_named(from_fortran(communicator), mesh, grid);
}

int redist_grid_coordinates(const redist_grid* grid, int* coordinates) {
  return status_of([&] {
    std::vector<int> place = given(grid, "grid").grid.coordinates();
    place.resize(grid->grid.mesh().size(), -1);
    if (!place.empty()) std::copy(place.begin(), place.end(), &given(coordinates, "coordinates"));
  });
}

void redist_grid_free(redist_grid* grid) { delete grid; }

int redist_layout_create(const redist_grid* grid, int order, const int64_t* shape,
                         const char* distribution, redist_layout** layout) {
  return create(layout, [&] {
    return redist_layout{
        {given(grid, "grid").grid, array_of(shape, order, kMaxTensorOrder, "shape"),
         &given(distribution, "distribution")},
        order};
  });
}

int redist_layout_order(const redist_layout* layout, int* order) {
  return status_of([&] { given(order, "order") = given(layout, "layout").order; });
}

int redist_layout_local_shape(const redist_layout* layout, int64_t* extents) {
  return status_of([&] {
    const Shape shape = given(layout, "layout").layout.local_shape();
    if (!shape.empty()) std::copy(shape.begin(), shape.end(), &given(extents, "extents"));
  });
}

int redist_layout_local_size(const redist_layout* layout, int64_t* size) {
  return status_of([&] {
    given(size, "size") = static_cast<Index>(given(layout, "layout").layout.local_size());
  });
}

int redist_layout_global_index(const redist_layout* layout, int mode, int64_t local,
                               int64_t* global) {
  return status_of(
      [&] { given(global, "global") = given(layout, "layout").layout.global_index(mode, local); });
}

int redist_layout_local_index(const redist_layout* layout, int mode, int64_t global,
                              int64_t* local) {
  return status_of([&] {
    given(local, "local") = given(layout, "layout").layout.local_index(mode, global).value_or(-1);
  });
}

int redist_layout_owner(const redist_layout* layout, const int64_t* index, int* rank) {
  return status_of([&] {
    const redist_layout& tensor = given(layout, "layout");
    given(rank, "rank") =
        tensor.layout.owner(array_of(index, tensor.order, kMaxTensorOrder, "index"));
  });
}

void redist_layout_free(redist_layout* layout) { delete layout; }

int redist_options_create(redist_options** options) {
  return create(options, [] { return redist_options{}; });
}

int redist_options_set(redist_options* options, const char* name, const char* value) {
  return status_of([&] {
    redist_options& target = given(options, "options");
    const std::string text = &given(value, "value");
    if (lower_case(&given(name, "name")) != "reduce") return set_option(target.options, name, text);
    named_monoid(text, element_of<double>());
    target.monoid = [text](Element element) { return named_monoid(text, element); };
  });
}

int redist_options_set_monoid(redist_options* options, int64_t size, const void* zero,
                              void (*add)(int64_t count, const void* x, const void* y, void* sums,
                                          void* context),
                              void* context) {
  return status_of([&] {
    if (size <= 0 || size > 1 << 30)
      throw InputError(fmt::format("{} is not a size of up to 2^30 bytes", size));
    const Kernel kernel = [add = &given(add, "add"), context, size](Index count, Strip x, Strip y,
                                                                    Strip sums) {
      const Index stretch = x.step == size && y.step == size && sums.step == size ? count : 1;
      for (Index i = 0; i < count; i += stretch)
        add(stretch, x.first + i * x.step, y.first + i * y.step, sums.first + i * sums.step,
            context);
    };
    const Operations operations{"the caller's monoid",
                                true,
                                {&given(static_cast<const char*>(zero), "zero"), size},
                                kernel};
    given(options, "options").monoid = [=](Element element) {
      if (element.size == size) return Algebra(element, operations);
      throw InputError(fmt::format("the monoid is for elements of {} bytes, but the plan's have {}",
                                   size, element.size));
    };
  });
}

void redist_options_free(redist_options* options) { delete options; }

int redist_plan_create(const redist_layout* from, const redist_layout* to, int64_t type,
                       const redist_options* options, redist_plan** plan) {
  return create(plan, [&] {
    const redist_layout& source = given(from, "from");
    const redist_layout& target = given(to, "to");
    const Element element = element_for(type);
    const Algebra algebra =
        options != nullptr && options->monoid ? options->monoid(element) : Algebra(element);
    return redist_plan{
        {source.layout, target.layout, options_or_defaults(options), algebra, algebra},
        source.order,
        target.order};
  });
}

int redist_plan_run(const redist_plan* plan, const void* source, const int64_t* source_strides,
                    void* target, const int64_t* target_strides, const void* alpha,
                    const void* beta) {
  return status_of([&] {
    const redist_plan& known = given(plan, "plan");
    known.move.run(call_for(known, source, source_strides, target, target_strides, alpha, beta));
  });
}

int redist_plan_start(const redist_plan* plan, const void* source, const int64_t* source_strides,
                      void* target, const int64_t* target_strides, const void* alpha,
                      const void* beta, redist_transfer** transfer) {
  return create(transfer, [&] {
    const redist_plan& known = given(plan, "plan");
    return redist_transfer{known.move.start(
        call_for(known, source, source_strides, target, target_strides, alpha, beta))};
  });
}

int redist_plan_workspace_bytes(const redist_plan* plan, int64_t* bytes) {
  return status_of([&] { given(bytes, "bytes") = given(plan, "plan").move.workspace_bytes(); });
}

int redist_plan_describe(const redist_plan* plan, const char** text) {
  return status_of([&] { given(text, "text") = given(plan, "plan").text.c_str(); });
}

int redist_plan_certificate(redist_plan* plan, const char** json) {
  return status_of([&] {
    redist_plan& known = given(plan, "plan");
    if (known.certificate.empty()) known.certificate = known.move.certificate();
    given(json, "json") = known.certificate.c_str();
  });
}

int redist_plan_step_count(const redist_plan* plan, int* count) {
  return status_of([&] { given(count, "count") = count_of(given(plan, "plan").summary.steps); });
}

int redist_plan_step(const redist_plan* plan, int step, const char** collective, int* over,
                     const char** distribution, double* volume) {
  return status_of([&] {
    const auto& steps = given(plan, "plan").summary.steps;
    if (step < 0 || step >= count_of(steps))
      throw InputError(
          fmt::format("there is no step {}; the plan has {}, counted from 0", step, steps.size()));
    if (collective != nullptr) *collective = steps[step].collective.c_str();
    if (over != nullptr) *over = static_cast<int>(set_of(steps[step].over));
    if (distribution != nullptr) *distribution = steps[step].to.c_str();
    if (volume != nullptr) *volume = steps[step].volume;
  });
}

int redist_plan_steps_mesh(const redist_plan* plan, int* order, const int** mesh) {
  return status_of([&] {
    const std::vector<int>& sizes = given(plan, "plan").summary.steps_mesh;
    given(order, "order") = count_of(sizes);
    given(mesh, "mesh") = sizes.data();
  });
}

void redist_plan_free(redist_plan* plan) { delete plan; }

int redist_place_on_nodes(int count, const redist_layout* const* from,
                          const redist_layout* const* to, const redist_options* const* options,
                          const double* weights, redist_grid** grid, double* volumes) {
  return create(grid, [&] {
    const auto sources = array_of(from, count, kMaxProcesses, "from");
    const auto targets = array_of(to, count, kMaxProcesses, "to");
    std::vector<redist::Move> moves;
    moves.reserve(count);
    for (int move = 0; move < count; ++move) {
      moves.push_back({given(sources[move], "from").layout, given(targets[move], "to").layout,
                       options_or_defaults(options != nullptr ? options[move] : nullptr),
                       weights != nullptr ? weights[move] : 1});
    }
    const redist::Placement placement = place_on_nodes(moves);
    if (volumes != nullptr) {
      volumes[0] = placement.volume_before;
      volumes[1] = placement.volume_after;
    }
    return redist_grid{placement.grid};
  });
}

int redist_relabel(const redist_layout* from, const redist_layout* to,
                   const redist_options* options, redist_layout** relabelled) {
  return create(relabelled, [&] {
    const redist_layout& target = given(to, "to");
    return redist_layout{
        relabel(given(from, "from").layout, target.layout, options_or_defaults(options)),
        target.order};
  });
}

int redist_transfer_wait(redist_transfer* transfer) {
  return status_of([&] { given(transfer, "transfer").transfer.wait(); });
}

int redist_transfer_test(redist_transfer* transfer, int* finished) {
  return status_of(
      [&] { given(finished, "finished") = given(transfer, "transfer").transfer.test() ? 1 : 0; });
}

void redist_transfer_free(redist_transfer* transfer) { delete transfer; }

int redist_read_elements(const redist_layout* layout, int64_t type, const void* tile,
                         const int64_t* strides, int64_t count, const int64_t* keys, void* values) {
  return access(ElementOperation::read, layout, type, tile, strides, count, keys, values);
}

int redist_write_elements(const redist_layout* layout, int64_t type, void* tile,
                          const int64_t* strides, int64_t count, const int64_t* keys,
                          const void* values) {
  return access(ElementOperation::write, layout, type, tile, strides, count, keys, values);
}

int redist_accumulate_elements(const redist_layout* layout, int64_t type, void* tile,
                               const int64_t* strides, int64_t count, const int64_t* keys,
                               const void* values) {
  return access(ElementOperation::accumulate, layout, type, tile, strides, count, keys, values);
}
