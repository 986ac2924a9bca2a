// ScaLAPACK and FFTW, on the cases that they can do.
#include <fftw3-mpi.h>

#include <algorithm>

#include "contender.hpp"
#include "exec/access.hpp"
#include "redist/scalapack.h"
#include "scalapack/blacs.h"

extern "C" {
void pdgemr2d_(const int* m, const int* n, const void* a, const int* ia, const int* ja,
               const int* desca, void* b, const int* ib, const int* jb, const int* descb,
               const int* context);
void pdgemm_(const char* transa, const char* transb, const int* m, const int* n, const int* k,
             const double* alpha, const void* a, const int* ia, const int* ja, const int* desca,
             const void* b, const int* ib, const int* jb, const int* descb, const double* beta,
             void* c, const int* ic, const int* jc, const int* descc);
void pdtran_(const int* m, const int* n, const double* alpha, const void* a, const int* ia,
             const int* ja, const int* desca, const double* beta, void* c, const int* ic,
             const int* jc, const int* descc);
}

namespace redist::bench {
namespace {

/// A matrix with one mode dealt over all ranks, as ScaLAPACK describes it.
struct Descriptor {
  std::array<int, 9> entries{};

  explicit Descriptor(const Tile& tile) : Descriptor(tile.layout) {}
  explicit Descriptor(const detail::LayoutState& layout) {
    const detail::Partition& partition = layout.partition;
    int context = Csys2blacs_handle(layout.grid->communicator().get());
    Cblacs_gridinit(&context, "Column", partition.map(0).ranks(), partition.map(1).ranks());
    // A mode that is not dealt is one block, which suits pdgemr2d best.
    const auto extent = [&](int mode) { return static_cast<int>(partition.map(mode).extent()); };
    const auto block = [&](int mode) { return static_cast<int>(partition.map(mode).block()); };
    entries = {1,         context,  extent(0),
               extent(1), block(0), block(1),
               0,         0,        static_cast<int>(std::max<Index>(layout.local_shape()[0], 1))};
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { Cblacs_gridexit(entries[1]); }
};

constexpr int kOne = 1;

template <class Routine>
Contender gemr2d(Workload& workload, const std::string& name, Routine routine, bool shifts) {
  const auto run = [&workload, routine, shifts, a = std::make_shared<Descriptor>(workload.source()),
                    b = std::make_shared<Descriptor>(workload.target()), calls = 0]() mutable {
    std::array<int, 4> first = offsets_of_call(shifts ? calls++ : 0);
    for (int& index : first) ++index;
    const int margin = shifts ? kOffsets - 1 : 0;
    const int m = a->entries[2] - margin;
    const int n = a->entries[3] - margin;
    routine(&m, &n, reinterpret_cast<double*>(workload.source().memory.data()), &first[0],
            &first[1], a->entries.data(),
            reinterpret_cast<double*>(workload.target().memory.data()), &first[2], &first[3],
            b->entries.data(), &a->entries[1]);
  };
  return {shifts ? name + ", new offsets" : name, run, !shifts};
}

std::vector<Contender> gemr2d_contenders(Workload& workload) {
  std::vector<Contender> contenders;
  for (const bool shifts : {false, true}) {
    if (shifts && !workload.job().single_calls) break;
    contenders.push_back(gemr2d(workload, "redist_pdgemr2d", redist_pdgemr2d, shifts));
    contenders.push_back(gemr2d(workload, "ScaLAPACK pdgemr2d", pdgemr2d_, shifts));
  }
  return contenders;
}

Contender tran(Workload& workload, int row_block) {
  const auto a = std::make_shared<Descriptor>(workload.source());
  const auto c = std::make_shared<Descriptor>(workload.target());
  // All rows lie on one rank, so any row block size describes the same layout.
  const auto run = [&workload, a, c, row_block] {
    const double alpha = 1;
    const double beta = 0;
    std::array<int, 9> from = a->entries;
    std::array<int, 9> to = c->entries;
    to[1] = from[1];
    from[4] = row_block > 0 ? row_block : to[5];
    to[4] = row_block > 0 ? row_block : from[5];
    pdtran_(&to[2], &to[3], &alpha, workload.source().memory.data(), &kOne, &kOne, from.data(),
            &beta, workload.target().memory.data(), &kOne, &kOne, to.data());
  };
  return {row_block > 0 ? "ScaLAPACK pdtran, MB " + std::to_string(row_block) : "ScaLAPACK pdtran",
          run};
}

/// A column-major m x n matrix in column blocks is FFTW's row-major n x m one in row blocks.
Contender fftw_transpose(Workload& workload) {
  fftw_mpi_init();
  const Shape& shape = workload.job().shape;
  const std::vector<std::byte> kept = workload.source().memory;
  const double start = MPI_Wtime();
  const std::shared_ptr<fftw_plan_s> plan(
      fftw_mpi_plan_transpose(shape[1], shape[0],
                              reinterpret_cast<double*>(workload.source().memory.data()),
                              reinterpret_cast<double*>(workload.target().memory.data()),
                              workload.communicator().get(), FFTW_PATIENT),
      fftw_destroy_plan);
  const double planning = MPI_Wtime() - start;
  // Planning overwrites the arrays.
  std::copy(kept.begin(), kept.end(), workload.source().memory.begin());
  return {"FFTW transpose", [plan] { fftw_execute(plan.get()); }, true, planning};
}

}  // namespace

std::function<void()> scalapack_product(const Tensor<double>& a, const Tensor<double>& b,
                                        Tensor<double>& c) {
  return
      [&a, &b, &c, descriptor = std::make_shared<Descriptor>(detail::Access::state(c.layout()))] {
        const double alpha = 1;
        const double beta = 0;
        std::array<int, 9> all = descriptor->entries;
        // Square blocks, so that the columns of A are dealt as those of C.
        all[4] = all[5];
        pdgemm_("N", "N", &all[2], &all[2], &all[2], &alpha, a.data(), &kOne, &kOne, all.data(),
                b.data(), &kOne, &kOne, all.data(), &beta, c.data(), &kOne, &kOne, all.data());
      };
}

std::vector<Contender> peer_contenders(Workload& workload) {
  const Case& job = workload.job();
  const auto is_dealt = [](const Tile& tile) {
    return tile.layout.partition.distribution().distributed() != 0;
  };
  if (job.shape.size() != 2 || job.element_size != 8 || !is_dealt(workload.source()) ||
      !is_dealt(workload.target()))
    return {};
  if (job.options.permute.empty()) return gemr2d_contenders(workload);
  std::vector<Contender> peers{tran(workload, 0), tran(workload, 64)};
  // On other shapes, FFTW needs room beyond the tiles.
  const int ranks = workload.communicator().size();
  if (job.shape[0] % ranks == 0 && job.shape[1] % ranks == 0)
    peers.push_back(fftw_transpose(workload));
  return peers;
}

}  // namespace redist::bench
