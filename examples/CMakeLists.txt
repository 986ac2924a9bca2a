function(add_example name source ranks)
  add_executable(${name} ${source})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_link_libraries(${name} PRIVATE redist::redist ${ARGN})
  add_mpi_test(example.${name} ${ranks} $<TARGET_FILE:${name}>)
endfunction()

add_example(first_move first_move.cpp 8)
