"""Hop rates that read the state or the time."""
