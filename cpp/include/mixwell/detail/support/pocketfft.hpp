// pocketfft: the copy beside the installed headers, or the one that the build found.
#pragma once
#pragma GCC system_header

#if __has_include("../../third_party/pocketfft_hdronly.h")
#include "../../third_party/pocketfft_hdronly.h"
#else
#include <pocketfft_hdronly.h>
#endif
