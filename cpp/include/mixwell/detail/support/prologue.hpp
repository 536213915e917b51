// A public header includes this before anything else, and epilogue.hpp at its end. Between them,
// the macros of <windows.h> are hidden. Each is read again every time.

#include "config.hpp"

#pragma push_macro("min")
#pragma push_macro("max")
#pragma push_macro("near")
#pragma push_macro("far")
#pragma push_macro("small")
#undef min
#undef max
#undef near
#undef far
#undef small
