// The parts of Eigen that mixwell uses.
#pragma once

// GCC 12 warns falsely inside its own AVX-512 intrinsics wherever Eigen inlines them.
#if defined(__AVX512F__) && defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#endif

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
