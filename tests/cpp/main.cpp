#include <cfloat>  // which Catch2 uses and does not include

#define CATCH_CONFIG_MAIN
#include <catch2/catch.hpp>
