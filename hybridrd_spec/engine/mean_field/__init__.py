"""The mean field: the method `pde`, and the deterministic part of `hybrid`."""
