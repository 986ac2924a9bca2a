# What users wrote and stored with earlier releases. A release's folder is never edited.
add_executable(released-cpp 624ee41/program.cpp)
target_link_libraries(released-cpp PRIVATE redist::contract)
add_executable(released-c 624ee41/program.c)
target_link_libraries(released-c PRIVATE redist::redist)
set_target_properties(released-cpp released-c PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
target_compile_options(released-cpp PRIVATE -O0)

add_mpi_test(released.cpp 4 $<TARGET_FILE:released-cpp> "${CMAKE_CURRENT_SOURCE_DIR}/624ee41")
add_mpi_test(released.c 2 $<TARGET_FILE:released-c>)
add_launching_test(released.commands ${numpy_python} -B "${CMAKE_CURRENT_SOURCE_DIR}/commands_test.py")

foreach(name algebras symmetry)
  add_executable(released-${name} 4c19e52/${name}.cpp)
  target_link_libraries(released-${name} PRIVATE redist::contract)
  set_target_properties(released-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_compile_options(released-${name} PRIVATE -O0)
  add_mpi_test(released.${name} 4 $<TARGET_FILE:released-${name}>)
endforeach()
