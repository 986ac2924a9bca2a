find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Z3 REQUIRED IMPORTED_TARGET z3>=4.8.12)
find_package(nlohmann_json 3.9 REQUIRED)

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
