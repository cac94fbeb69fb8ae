"""Arithmetic that knows nothing of lattices or reactions."""
