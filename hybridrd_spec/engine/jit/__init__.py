"""How kernels, which are plain Python functions, become machine code."""
