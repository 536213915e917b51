// pocketfft: the copy beside the installed headers, or the one that the build found.
#pragma once
#if defined(__GNUC__)
#pragma GCC system_header
#endif

#if __has_include("../../third_party/pocketfft_hdronly.h")
#include "../../third_party/pocketfft_hdronly.h"
#else
#include <pocketfft_hdronly.h>
#endif
