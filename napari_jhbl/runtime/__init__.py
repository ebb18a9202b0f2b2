"""How work is run: threads, compiled kernels, SIMD lanes, BLAS and memory."""
