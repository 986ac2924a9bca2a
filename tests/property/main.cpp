#include <gtest/gtest.h>

#include <cstdlib>

int main(int argc, char** argv) {
  // Seeded, unless the caller gives other parameters.
  setenv("RC_PARAMS", "seed=1 max_success=400", 0);
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
