"""Errors that the command line shows as a message, with the exit status that each one stands for."""


class HybridrdError(Exception):
    """A check or a run failed."""

    exit_status = 1


class UsageError(HybridrdError, ValueError):
    """The model or the call is wrong."""

    exit_status = 2


def missing_extra(extra: str, purpose: str) -> UsageError:
    return UsageError(
        f"{purpose} needs the '{extra}' extra. In the hybridrd source folder, run: pip install \".[{extra}]\""
    )
