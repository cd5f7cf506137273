"""The `abm` command. Nothing heavy is imported until a command runs.

Another package adds a command through the entry-point group `trailswarm.commands`. The entry point is a function that
takes an `argparse.ArgumentParser`, adds its arguments and returns the function that runs them. The first line of its
docstring is the command's help.
"""

import argparse
import atexit
import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import entry_points, version
from typing import NoReturn

from abm import name_clashes
from abm.cli import catalogue, checking, running, serving
from abm.errors import InputError, SimulationError, is_from_rule, told, unknown

__all__ = ["main"]

Command = Callable[[argparse.ArgumentParser], Callable[[argparse.Namespace], None]]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 1 failure, 130 interrupted."""
    name_clashes.step_aside()
    if arguments is None:
        atexit.register(_leave_quickly)
    logging.basicConfig(format="warning: %(message)s")
    for stream in (sys.stdout, sys.stderr):  # Units and symbols must not crash a console that lacks them.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except InputError as error:
        return _fail(error, 2)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (SimulationError, OSError) as error:
        return _fail(error, 1)
    except MemoryError:
        return _fail("ran out of memory.", 1)
    except KeyboardInterrupt as interrupt:
        print(f"\ninterrupted. {interrupt}".rstrip(), file=sys.stderr)
        return 130
    except Exception as error:
        if not is_from_rule(error):  # Only a traceback says where it happened.
            raise
        return _fail(error, 1)
    return 0


def _leave_quickly() -> None:
    """Close what a finished model still holds. Python would then spend a second on taking the libraries apart."""
    gc.collect()
    gc.freeze()


def _dispatch(arguments: list[str]) -> None:
    commands: dict[str, Command] = {
        "list": catalogue.list_command,
        "describe": catalogue.describe_command,
        "check": checking.check_command,
        "run": running.run_command,
        "resume": running.resume_command,
        "serve": serving.serve_command,
    }
    if hidden := name_clashes.warning():  # A script has imported it, and then called `main`.
        raise InputError(hidden)
    commands |= {point.name: point.load() for point in entry_points(group="trailswarm.commands")}
    if arguments and not arguments[0].startswith("-") and arguments[0] not in commands:
        raise unknown("command", arguments[0], commands)
    parser = _Parser(prog="abm", description="Run, watch, sweep and fit agent-based models.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"trailswarm {version('trailswarm')}")
    parser.set_defaults(handler=lambda options: parser.print_help())
    subparsers = parser.add_subparsers(metavar="COMMAND")
    for name, command in commands.items():
        purpose = (command.__doc__ or "").partition("\n")[0]
        subparser = subparsers.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        subparser.set_defaults(handler=command(subparser))
    options = parser.parse_args(arguments)
    options.handler(options)


def _fail(message: object, status: int) -> int:
    print(f"error: {told(message)}", file=sys.stderr)
    return status
