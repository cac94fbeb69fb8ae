"""The two errors of a simulation, each with the exit status that it has on the command line."""

from typing import Any


class SettingsError(ValueError):
    """The settings or the parameters of a call are wrong. Nothing was run."""

    exit_status = 2


class SimulationError(RuntimeError):
    """A run could not go on. `result` holds all that was computed."""

    exit_status = 1
    result: Any = None
