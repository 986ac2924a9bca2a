# Generates embedded_rules.cpp from the rule files in a directory. The build notices new files.
function(embed_rules directory)
  set(script "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/embed_rules.cmake")
  file(GLOB files CONFIGURE_DEPENDS "${directory}/[!.]*.[tT][oO][mM][lL]")
  # Written only when the list changes, so that removing a file rebuilds too.
  file(CONFIGURE OUTPUT rule_files.txt CONTENT "@files@" @ONLY)
  set_source_files_properties("${CMAKE_CURRENT_BINARY_DIR}/embedded_rules.cpp" PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  add_custom_command(
    OUTPUT embedded_rules.cpp
    COMMAND "${CMAKE_COMMAND}" "-DFILES=${files}" -DOUTPUT=embedded_rules.cpp -P "${script}"
    DEPENDS ${files} "${script}" "${CMAKE_CURRENT_BINARY_DIR}/rule_files.txt"
    VERBATIM)
endfunction()
