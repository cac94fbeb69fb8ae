"""Entry point: picks the subcommand, and turns errors into messages and exit statuses."""

import gc
import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from hybridrd_spec._version import __version__

_MODULES = {
    "new": "new",
    "models": "models",
    "check": "check",
    "equations": "equations",
    "compile": "compile",
    "run": "run",
    "plot": "plot",
    "compare": "compare",
    "sweep": "sweep",
    "import": "sbml_import",
    "export": "sbml_export",
    "schema": "schema",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hybridrd {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Compile and run stochastic reaction-diffusion models."""


def _build_app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    # Importing only the subcommand that was called keeps start-up short.
    names = arguments[:1] if arguments and arguments[0] in _MODULES else list(_MODULES)
    for name in names:
        app.command(name)(import_module(f"hybridrd_spec.cli.{_MODULES[name]}").command)
    return app


def _describe(error: Exception) -> tuple[str, int]:
    if isinstance(error, MemoryError):
        return "out of memory. Use a smaller lattice, fewer samples or --save totals.", 1
    if hasattr(error, "exit_status"):
        return str(error), error.exit_status
    if isinstance(error, OSError):
        wrong_call = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError)
        return f"{error.filename}: {error.strerror}" if error.filename else str(error), 2 if wrong_call else 1
    raise error


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Names such as λ must survive a redirect on a machine whose code page lacks them.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _build_app(arguments)(arguments, prog_name="hybridrd")
    except Exception as error:
        message, status = _describe(error)
        print(message if message.startswith("error") else f"error: {message}", file=sys.stderr)
        sys.exit(status)


def script() -> None:
    """`main` for a process of its own, which need not sweep the libraries' many objects for garbage."""
    gc.set_threshold(200_000, 20, 20)
    try:
        main()
    finally:
        gc.freeze()
