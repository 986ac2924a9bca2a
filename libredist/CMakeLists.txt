include("${PROJECT_SOURCE_DIR}/cmake/rules.cmake")
embed_rules("${PROJECT_SOURCE_DIR}/rules")

# For this project's own targets: the headers that users do not see.
add_library(redist_internals INTERFACE)
target_include_directories(redist_internals INTERFACE src)
target_link_libraries(redist_internals INTERFACE fmt::fmt)

add_library(redist_core
  src/support/buffer.cpp
  src/support/scanner.cpp
  src/support/shared_heap.cpp
  src/layout/charges.cpp
  src/layout/distribution.cpp
  src/layout/even.cpp
  src/layout/factoring.cpp
  src/layout/folds.cpp
  src/layout/foreign_notation.cpp
  src/layout/mesh.cpp
  src/layout/mode_map.cpp
  src/layout/nodes.cpp
  src/layout/notation.cpp
  src/layout/overlap.cpp
  src/layout/partition.cpp
  src/layout/rank_order.cpp
  src/layout/sector_layout.cpp
  src/layout/sector_numbering.cpp
  src/layout/sector_shares.cpp
  src/layout/spelling.cpp
  src/rules/arrangement.cpp
  src/rules/matcher.cpp
  src/rules/pattern_parser.cpp
  src/rules/routes.cpp
  src/rules/rule.cpp
  src/rules/rule_file.cpp
  src/rules/stamp.cpp
  src/rules/toml_file.cpp
  embedded_rules.cpp
  src/plan/assignment.cpp
  src/plan/constructions.cpp
  src/plan/cost.cpp
  src/plan/cost_left.cpp
  src/plan/crossing.cpp
  src/plan/direct.cpp
  src/plan/frames.cpp
  src/plan/known_matches.cpp
  src/plan/pieces.cpp
  src/plan/placement.cpp
  src/plan/plan.cpp
  src/plan/planner.cpp
  src/plan/problem.cpp
  src/plan/profile.cpp
  src/plan/regroup.cpp
  src/plan/relabel.cpp
  src/plan/report.cpp
  src/plan/rule_graph.cpp
  src/plan/search.cpp
  src/plan/spelled_request.cpp
  src/plan/speller.cpp
  src/algebra/micro_kernels.cpp
  src/algebra/named.cpp
  src/algebra/numbers.cpp
  src/copy/aliasing.cpp
  src/copy/arithmetic_kernels.cpp
  src/copy/copier.cpp
  src/copy/move_kernels.cpp
  src/copy/round_robin.cpp
  src/copy/shuffle_kernel.cpp
  src/copy/shuffle_table.cpp
  src/copy/tiled_copy.cpp
  src/copy/weave.cpp
  src/transport/node_limits.cpp
  src/transport/relay.cpp
  src/exec/leg.cpp
  src/exec/packer.cpp
  src/exec/piece_copier.cpp
  src/exec/schedule.cpp
  src/exec/slab_format.cpp
  src/exec/slabs.cpp
  src/certificate/certificate.cpp
  src/certificate/exchange_step.cpp
  src/certificate/rule_step.cpp
  src/refold/pair_kernels.cpp
  src/refold/pairing.cpp
  src/refold/refolding.cpp
  src/sparse/dense_tile.cpp
  src/sparse/growing_sum.cpp
  src/sparse/nonzeros.cpp
  src/sparse/sorting.cpp
  src/io/dtype.cpp
  src/io/file.cpp
  src/io/npy_header.cpp
  src/io/pending_output.cpp
  src/io/shard_folder.cpp
  src/io/sparse_entries.cpp
  src/io/sparse_header.cpp
  src/io/sparse_scan.cpp
  src/io/text_file.cpp)
add_library(redist::core ALIAS redist_core)
target_include_directories(redist_core
  PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>"
         "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>"
  PRIVATE src)
target_compile_features(redist_core PUBLIC cxx_std_20)
target_link_libraries(redist_core PRIVATE fmt::fmt hwy::hwy tomlplusplus::tomlplusplus ZLIB::ZLIB)
# Highway includes each of these again for every instruction set.
set_source_files_properties(src/algebra/micro_kernels.cpp src/copy/arithmetic_kernels.cpp src/copy/shuffle_kernel.cpp
                            src/copy/move_kernels.cpp src/copy/round_robin.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Fused multiply-add would make results depend on the instruction set.
set_source_files_properties(src/algebra/named.cpp src/copy/arithmetic_kernels.cpp
                            PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

add_library(redist
  src/transport/collective_channel.cpp
  src/transport/communicator.cpp
  src/transport/cores.cpp
  src/transport/grid_state.cpp
  src/transport/ledger.cpp
  src/transport/message_channel.cpp
  src/transport/shared_memory_channel.cpp
  src/transport/shared_segment.cpp
  src/refold/refolder.cpp
  src/sectors/choice.cpp
  src/sectors/exchange.cpp
  src/sectors/operation.cpp
  src/sectors/panel_copier.cpp
  src/sectors/panels.cpp
  src/sectors/piece.cpp
  src/sectors/step.cpp
  src/sectors/sweep_kernels.cpp
  src/sectors/tables.cpp
  src/exec/elements.cpp
  src/exec/engine.cpp
  src/exec/interface.cpp
  src/exec/layout.cpp
  src/exec/one_copy.cpp
  src/exec/piece_type.cpp
  src/exec/placement.cpp
  src/exec/recent_engines.cpp
  src/exec/repacking.cpp
  src/exec/request.cpp
  src/exec/routing.cpp
  src/exec/sector_packing.cpp
  src/exec/stage.cpp
  src/exec/tile_memory.cpp
  src/exec/tile_view.cpp
  src/exec/transfer_state.cpp
  src/sparse/routing.cpp
  src/sparse/sparse_move.cpp
  src/sparse/sparse_tensor.cpp
  src/sparse/tile.cpp
  src/io/box_io.cpp
  src/io/draft.cpp
  src/io/load.cpp
  src/io/npy_packed.cpp
  src/io/npy_tensor.cpp
  src/io/sparse_reading.cpp
  src/io/sparse_writing.cpp
  src/c/interface.cpp
  src/c/set_option.cpp
  src/c/status.cpp)
add_library(redist::redist ALIAS redist)
target_include_directories(redist PRIVATE src)
target_link_libraries(redist PUBLIC redist::core MPI::MPI_CXX PRIVATE fmt::fmt)
set(libraries redist_core redist)

if(REDIST_BUILD_SCALAPACK)
  # The BLACS functions that it calls come from the user's own ScaLAPACK.
  add_library(redist_scalapack_moves OBJECT src/scalapack/engine_move.cpp src/scalapack/local_move.cpp
                                            src/scalapack/matrix.cpp src/scalapack/routines.cpp src/scalapack/small_move.cpp)
  add_library(redist_scalapack src/scalapack/equivalents.cpp $<TARGET_OBJECTS:redist_scalapack_moves>)
  add_library(redist::scalapack ALIAS redist_scalapack)
  target_link_libraries(redist_scalapack PUBLIC redist::redist)
  list(APPEND libraries redist_scalapack)

  add_library(redist_dropin SHARED src/dropin/exports.cpp src/dropin/next_library.cpp src/dropin/tally.cpp
                                   $<TARGET_OBJECTS:redist_scalapack_moves>)
  add_library(redist::dropin ALIAS redist_dropin)
  set(exports "${CMAKE_CURRENT_SOURCE_DIR}/src/dropin/exports.map")
  target_link_options(redist_dropin PRIVATE "LINKER:--version-script=${exports}" LINKER:--as-needed,-z,now)
  target_link_libraries(redist_dropin PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(redist_dropin PROPERTIES EXPORT_NAME dropin LINK_DEPENDS "${exports}")
  if(PROJECT_IS_TOP_LEVEL)
    set_target_properties(redist_dropin PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
  endif()
  # Programs call these names through ScaLAPACK too, where the linker does not see it.
  target_link_options(redist_dropin INTERFACE LINKER:--no-as-needed)

  foreach(part redist_scalapack_moves redist_scalapack redist_dropin)
    target_include_directories(${part} PRIVATE src)
    target_link_libraries(${part} PRIVATE redist::redist fmt::fmt)
    target_compile_options(${part} PRIVATE "$<$<CONFIG:>:-O3>" -fno-semantic-interposition -ffp-contract=off)
    set_target_properties(${part} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  endforeach()
endif()

if(REDIST_BUILD_CONTRACT)
  add_library(redist_contract
    src/storage/blas.cpp
    src/storage/blocked_product.cpp
    src/storage/diagonal.cpp
    src/storage/local_kernels.cpp
    src/storage/local_loops.cpp
    src/storage/sparse_function.cpp
    src/storage/sparse_join.cpp
    src/storage/sparse_pass.cpp
    src/storage/sparse_row_kernels.cpp
    src/storage/sparse_rows.cpp
    src/storage/storage.cpp
    src/contract/language/charging.cpp
    src/contract/language/density.cpp
    src/contract/language/expression.cpp
    src/contract/language/factors.cpp
    src/contract/language/folding.cpp
    src/contract/language/laws.cpp
    src/contract/language/lowering.cpp
    src/contract/language/ordering.cpp
    src/contract/language/pairwise.cpp
    src/contract/language/patterns.cpp
    src/contract/language/preserving.cpp
    src/contract/language/sparse_writing.cpp
    src/contract/language/statements.cpp
    src/contract/language/subscripts.cpp
    src/contract/language/swaps.cpp
    src/contract/language/writer.cpp
    src/contract/compile/arena.cpp
    src/contract/compile/blocking.cpp
    src/contract/compile/compact_distribution.cpp
    src/contract/compile/compile.cpp
    src/contract/compile/describe.cpp
    src/contract/compile/describe_sectors.cpp
    src/contract/compile/describe_sparse.cpp
    src/contract/compile/layout_scores.cpp
    src/contract/compile/layout_search.cpp
    src/contract/compile/move_costs.cpp
    src/contract/compile/refold_costs.cpp
    src/contract/compile/sector_program.cpp
    src/contract/compile/sharing.cpp
    src/contract/compile/sparse_program.cpp
    src/contract/compile/sparse_step.cpp
    src/contract/compile/step.cpp
    src/contract/compile/step_text.cpp
    src/contract/run/agreement.cpp
    src/contract/run/interface.cpp
    src/contract/run/memory_budget.cpp
    src/contract/run/runner.cpp
    src/contract/run/sector_runner.cpp
    src/contract/run/sparse_block.cpp
    src/contract/run/sparse_kernels.cpp
    src/contract/run/sparse_runner.cpp
    src/contract/run/sparse_step_runner.cpp
    src/out_of_core/choice.cpp
    src/out_of_core/describe.cpp
    src/out_of_core/in_core.cpp
    src/out_of_core/job.cpp
    src/out_of_core/nest.cpp
    src/out_of_core/plan.cpp
    src/out_of_core/product.cpp
    src/out_of_core/request.cpp
    src/out_of_core/run.cpp
    src/out_of_core/scheme.cpp
    src/out_of_core/sparse_job.cpp
    src/out_of_core/tile_exchange.cpp
    src/out_of_core/tile_layout.cpp
    src/out_of_core/tile_store.cpp
    src/out_of_core/tilings.cpp
    src/c/contraction.cpp)
  add_library(redist::contract ALIAS redist_contract)
  target_include_directories(redist_contract PRIVATE src)
  target_link_libraries(redist_contract PUBLIC redist::redist PRIVATE fmt::fmt hwy::hwy BLAS::BLAS -pthread)
  set_source_files_properties(src/storage/sparse_row_kernels.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  list(APPEND libraries redist_contract)
endif()

foreach(library IN LISTS libraries)
  string(REPLACE "redist_" "" export_name ${library})
  # Hosts link the static libraries into shared ones of their own.
  set_target_properties(${library} PROPERTIES
    EXPORT_NAME ${export_name} POSITION_INDEPENDENT_CODE ON
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  # A host without a build type would otherwise get unoptimised kernels.
  target_compile_options(${library} PRIVATE "$<$<CONFIG:>:-O3>" -fno-semantic-interposition)
  if(REDIST_OPENMP)
    target_link_libraries(${library} PRIVATE OpenMP::OpenMP_CXX)
  endif()
endforeach()
set(redist_libraries ${libraries} PARENT_SCOPE)

include("${PROJECT_SOURCE_DIR}/cmake/redist-fortran.cmake")
redist_add_fortran("${CMAKE_CURRENT_SOURCE_DIR}/fortran/redist.F90")
