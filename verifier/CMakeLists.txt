find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(Z3 REQUIRED IMPORTED_TARGET z3>=4.8.12)
find_package(nlohmann_json 3.9 REQUIRED)

add_library(redist_verifier STATIC
  export.cpp
  lemmas.cpp
  machine_report.cpp
  obligations.cpp
  ownership.cpp
  prover.cpp
  report.cpp
  simulator.cpp
  small_cases.cpp
  structure.cpp
  text_report.cpp
  verifier.cpp)
target_include_directories(redist_verifier PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(redist_verifier
  PUBLIC redist::core redist_internals PkgConfig::Z3 PRIVATE Threads::Threads nlohmann_json::nlohmann_json)
