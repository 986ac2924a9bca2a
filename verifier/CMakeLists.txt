find_package(Threads REQUIRED)
find_package(PkgConfig)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(Z3 IMPORTED_TARGET z3>=4.8.12)
endif()
if(NOT Z3_FOUND AND REDIST_BUILD_TESTS)
  redist_fail_for_want_of("Z3" "libz3-dev pkg-config")
elseif(NOT Z3_FOUND)
  message(WARNING "Z3 was not found, so the verifier is left out. For it, install libz3-dev and pkg-config.")
  return()
endif()

add_library(redist_verifier STATIC
  export.cpp
  lemmas.cpp
  machine_report.cpp
  mesh_mode.cpp
  obligations.cpp
  ownership.cpp
  plans/bindings.cpp
  plans/exchange.cpp
  plans/holdings.cpp
  plans/inquiry.cpp
  plans/overlaps.cpp
  plans/plan_check.cpp
  plans/plan_file.cpp
  plans/rounds.cpp
  plans/run_questions.cpp
  plans/shared_index.cpp
  plans/strays.cpp
  prover.cpp
  report.cpp
  roles.cpp
  simulator.cpp
  small_cases.cpp
  text_report.cpp
  verifier.cpp)
target_include_directories(redist_verifier PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(redist_verifier
  PUBLIC redist::core redist_internals PkgConfig::Z3 PRIVATE Threads::Threads nlohmann_json::nlohmann_json)
set_target_properties(redist_verifier PROPERTIES POSITION_INDEPENDENT_CODE ON)
