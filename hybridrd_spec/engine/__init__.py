"""The solver. It imports only NumPy, Numba, llvmlite and the standard library.

`hybridrd compile` joins these modules into one file, so no two of them may define the same top-level name.
"""
