"""The plumbing of kernels: compiling, arrays, eight-wide vectors and threads."""
