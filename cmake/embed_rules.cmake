# cmake -DFILES=<rule files> -DOUTPUT=<source> -P embed_rules.cmake
# Bytes are written as escapes, so no rule file can break out of its string.

function(escape_bytes hex result)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  set(${result} "\"${escaped}\"sv" PARENT_SCOPE)
endfunction()

set(entries "")
foreach(path IN LISTS FILES)
  get_filename_component(name "${path}" NAME)
  string(HEX "rules/${name}" name_hex)
  file(READ "${path}" text_hex HEX)
  escape_bytes("${name_hex}" name_literal)
  escape_bytes("${text_hex}" text_literal)
  string(APPEND entries "      {${name_literal},\n       ${text_literal}},\n")
endforeach()

file(WRITE "${OUTPUT}" "// Generated from rules/ by cmake/embed_rules.cmake.
#include \"rules/rule_file.hpp\"

std::span<const redist::detail::EmbeddedFile> redist::detail::embedded_rule_files() {
  using namespace std::string_view_literals;
  static constexpr EmbeddedFile kFiles[] = {
${entries}  };
  return kFiles;
}
")
