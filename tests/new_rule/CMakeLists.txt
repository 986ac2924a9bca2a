# The project's own programs, from its object files, with the rules of another directory. That
# spares compiling everything again. An embedded_rules.cpp linked first wins over the library's.
cmake_minimum_required(VERSION 3.22)
project(new_rule CXX)
include("${SETTINGS}")
include("${project}/cmake/rules.cmake")

embed_rules("${RULES}")
add_library(embedded OBJECT embedded_rules.cpp)
target_compile_features(embedded PRIVATE cxx_std_20)
target_include_directories(embedded PRIVATE "${project}/libredist/src")

foreach(program IN LISTS programs)
  add_executable(${program} ${${program}_objects} $<TARGET_OBJECTS:embedded>)
  target_link_libraries(${program} PRIVATE ${libraries})
endforeach()
