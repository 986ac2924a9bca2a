#include "sectors/sweep_kernels.hpp"

#include <complex>
#include <cstring>

#include "algebra/named.hpp"

namespace redist::detail {
namespace {

using SweepWay = TableSweep::Way;
using SweepRow = TableSweep::Row;

/// Their pointers on both sides fill the registers.
constexpr int kRowsAtOnce = 4;

/// Complex numbers are scaled by a real one, so that an infinite part stays by itself.
template <class T, class Real, SweepWay kWay>
struct NumberSweep {
  static T& at(std::byte* address) { return *reinterpret_cast<T*>(address); }

  static void write(Real factor, T& in_tile, T& in_panel) {
    if constexpr (kWay == SweepWay::gather) in_panel = factor * in_tile;
    if constexpr (kWay == SweepWay::replace) in_tile = factor * in_panel;
    if constexpr (kWay == SweepWay::add) in_tile += factor * in_panel;
  }

  static void run_contiguous(Index count, Real factor, T* __restrict tile, T* __restrict panel) {
    for (Index i = 0; i < count; ++i) write(factor, tile[i], panel[i]);
  }

  static void write_zeros(const TableSweep& sweep, const SweepRow& row) {
    const Index count = sweep.count;
    const Index step = sweep.panel_step;
    for (const TableSweep::Line& line : sweep.lines) {
      std::byte* first = sweep.panel + row.panel + line.panel;
      if (step == Index{sizeof(T)}) {
        std::fill_n(&at(first), count, T{});
      } else {
        for (Index i = 0; i < count; ++i) at(first + i * step) = T{};
      }
    }
  }

  template <int kRowCount>
  struct Rows {
    std::array<std::byte*, kRowCount> tiles;
    std::array<std::byte*, kRowCount> panels;
    std::array<Real, kRowCount> factors;

    [[gnu::always_inline]] void write_all(Index in_tile, Index in_panel) const {
#pragma GCC unroll 4
      for (int row = 0; row < kRowCount; ++row)
        write(factors[row], at(tiles[row] + in_tile), at(panels[row] + in_panel));
    }
  };

  /// Entries keep their factor for a stretch, for which the rows' are multiplied by it once. Where
  /// all steps are single ones, the processor's addressing does the rest.
  template <int kRowCount, bool kIsContiguous>
  static void run_line(const TableSweep& sweep, const FoldTable::Entry* entries,
                       const Rows<kRowCount>& rows) {
    const Index count = sweep.count;
    const Index tile_step = kIsContiguous ? Index{sizeof(T)} : sweep.tile_step;
    const Index panel_step = kIsContiguous ? Index{sizeof(T)} : sweep.panel_step;
    const Index entry_step = kIsContiguous ? 1 : sweep.entry_step;
    Rows<kRowCount> scaled = rows;
    for (Index i = 0; i < count;) {
      const int factor = entries[i * entry_step].factor;
      if (factor == 0) {
        for (int row = 0; row < kRowCount && kWay == SweepWay::gather; ++row)
          at(scaled.panels[row] + i * panel_step) = T{};
        ++i;
        continue;
      }
      for (int row = 0; row < kRowCount; ++row)
        scaled.factors[row] = rows.factors[row] * static_cast<Real>(factor);
      do {
        scaled.write_all(entries[i * entry_step].number * tile_step, i * panel_step);
      } while (++i < count && entries[i * entry_step].factor == factor);
    }
  }

  template <int kRowCount>
  static void run_rows(const TableSweep& sweep, const SweepRow* const* waiting) {
    const Index count = sweep.count;
    const Index tile_step = sweep.tile_step;
    const Index panel_step = sweep.panel_step;
    const bool is_contiguous =
        tile_step == Index{sizeof(T)} && panel_step == tile_step && sweep.entry_step == 1;
    for (const TableSweep::Line& line : sweep.lines) {
      Rows<kRowCount> rows;
      for (int row = 0; row < kRowCount; ++row) {
        rows.tiles[row] = sweep.tile + waiting[row]->tile;
        rows.panels[row] = sweep.panel + waiting[row]->panel + line.panel;
        rows.factors[row] = static_cast<Real>(waiting[row]->factor);
      }
      if (sweep.entries == nullptr) {
        for (Index i = 0; i < count; ++i) rows.write_all(i * tile_step, i * panel_step);
      } else if (is_contiguous) {
        run_line<kRowCount, true>(sweep, sweep.entries + line.entry, rows);
      } else {
        run_line<kRowCount, false>(sweep, sweep.entries + line.entry, rows);
      }
    }
  }

  static void run_waiting(const TableSweep& sweep, const SweepRow* const* rows, int count) {
    if (count == 4) run_rows<4>(sweep, rows);
    if (count == 3) run_rows<3>(sweep, rows);
    if (count == 2) run_rows<2>(sweep, rows);
    if (count == 1) run_rows<1>(sweep, rows);
  }

  static void run(const TableSweep& sweep) {
    const bool is_contiguous = sweep.entries == nullptr && sweep.tile_step == Index{sizeof(T)} &&
                               sweep.panel_step == Index{sizeof(T)};
    std::array<const SweepRow*, kRowsAtOnce> waiting{};
    int count = 0;
    for (const SweepRow& row : sweep.rows) {
      if (row.factor == 0) {
        if (kWay == SweepWay::gather) write_zeros(sweep, row);
      } else if (is_contiguous) {
        run_contiguous(sweep.count, static_cast<Real>(row.factor), &at(sweep.tile + row.tile),
                       &at(sweep.panel + row.panel));
      } else {
        waiting[count++] = &row;
        if (count == kRowsAtOnce) run_waiting(sweep, waiting.data(), std::exchange(count, 0));
      }
    }
    run_waiting(sweep, waiting.data(), count);
  }
};

template <class T, class Real = T>
void sweep_numbers(const TableSweep& sweep) {
  if (sweep.way == SweepWay::gather) NumberSweep<T, Real, SweepWay::gather>::run(sweep);
  if (sweep.way == SweepWay::replace) NumberSweep<T, Real, SweepWay::replace>::run(sweep);
  if (sweep.way == SweepWay::add) NumberSweep<T, Real, SweepWay::add>::run(sweep);
}

void write_any(const TableSweep& sweep, Index count, Index factor, Strip tile, Strip panel) {
  const Algebra& algebra = *sweep.algebra;
  const bool gathers = sweep.way == SweepWay::gather;
  if (factor == 0) return fill_with_zeros(*sweep.own, gathers ? count : 0, panel);
  const Strip from = gathers ? tile : panel;
  const Strip to = gathers ? panel : tile;
  if (factor != 1) {
    const Scalar multiple(algebra->zero.data(), algebra.size);
    for (Index i = 0; i < count; ++i) {
      write_multiple(algebra, factor, from.first + i * from.step, multiple);
      const Strip term(multiple.data(), 0);
      const Strip place(to.first + i * to.step, 0);
      write_any(sweep, 1, 1, gathers ? term : place, gathers ? place : term);
    }
  } else if (sweep.way == SweepWay::add) {
    algebra->add(count, to, from, to);
  } else if (from.step == algebra.size && to.step == algebra.size) {
    std::memcpy(to.first, from.first, count * algebra.size);
  } else {
    for (Index i = 0; i < count; ++i)
      std::memcpy(to.first + i * to.step, from.first + i * from.step, algebra.size);
  }
}

void sweep_any(const TableSweep& sweep) {
  for (const SweepRow& row : sweep.rows) {
    for (const TableSweep::Line& line : sweep.lines) {
      std::byte* panel = sweep.panel + row.panel + line.panel;
      if (sweep.entries == nullptr) {
        write_any(sweep, sweep.count, row.factor, {sweep.tile + row.tile, sweep.tile_step},
                  {panel, sweep.panel_step});
        continue;
      }
      for (Index i = 0; i < sweep.count; ++i) {
        const FoldTable::Entry entry = sweep.entries[line.entry + i * sweep.entry_step];
        write_any(sweep, 1, row.factor * entry.factor,
                  {sweep.tile + row.tile + entry.number * sweep.tile_step, 0},
                  {panel + i * sweep.panel_step, 0});
      }
    }
  }
}

}  // namespace

SweepKernel sweep_kernel_for(const Algebra& algebra, const Algebra& own) {
  if (!algebra.is_ordinary() || !own.is_ordinary() || !algebra.is_inexact() || algebra.size < 4)
    return sweep_any;
  if (algebra.kind == 'f') return algebra.size == 4 ? sweep_numbers<float> : sweep_numbers<double>;
  return algebra.size == 8 ? sweep_numbers<std::complex<float>, float>
                           : sweep_numbers<std::complex<double>, double>;
}

}  // namespace redist::detail
