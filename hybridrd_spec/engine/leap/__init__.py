"""Leaping: whole particles everywhere, moved many hops at a time. Start with `step.py`."""
