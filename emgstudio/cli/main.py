"""The entry point. It imports only the command that was asked for, so that help answers at once."""

import argparse
import atexit
import gc
import importlib
import io
import os
import sys

from emgstudio import __version__
from emgstudio.cli.common import with_flags
from emgstudio.core.errors import EmgStudioError, from_os_error

# Each has a module `emgstudio.cli.<name>_command` with `add_arguments(parser)` and `run(args)`.
COMMANDS = {
    "demo": "run a short session with the simulated subject, through to a model and an export",
    "record": "record one protocol from a device",
    "devices": "list ports, LSL streams and kinds of device, or check a device",
    "play": "act as a device: play a recording to an LSL outlet, a serial port or as a Trigno",
    "import": "make a session from files",
    "info": "describe a session or a model",
    "report": "write a session's page for the lab book",
    "note": "list, add and correct a session's notes",
    "subject": "list a subject's sessions, models and bin, and note their details",
    "move": "change a session's subject, day or number",
    "rename": "give a subject another code",
    "bin": "move a session or a model to its subject's bin",
    "restore": "bring a session or a model back from the bin",
    "relabel": "find each movement's real start and end",
    "train": "train a model",
    "suggest": "suggest the largest set of movements that a subject can tell apart",
    "predict": "write a model's decisions on a session",
    "evaluate": "score a model on a session",
    "recalibrate": "update a model from a short session",
    "placement": "say how the electrodes lie against a reference session",
    "live": "predict live, to the terminal, LSL, UDP or a serial port",
    "study": "study repeatability across sessions and days",
    "compare": "compare features, classifiers and window lengths",
    "export": "write sessions as NinaPro, CSV, BIDS or NumPy files",
}
_COMPUTING_COMMANDS = ("train", "predict", "evaluate", "recalibrate")  # They end within seconds.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # Python 3.11 has 700.


def build_parser(command: str | None = None) -> argparse.ArgumentParser:
    """The parser, with the arguments of `command` alone."""
    parser = argparse.ArgumentParser(
        prog="emgstudio", description="Surface-EMG experiments. Without a command, opens the application."
    )
    parser.add_argument("--version", action="version", version=f"emgstudio {__version__}")
    parser.set_defaults(run=_open_window)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == command:
            module = importlib.import_module(f"emgstudio.cli.{name}_command")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows cannot carry every name.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] if argv is None else argv
    if argv is None and arguments and arguments[0] in _COMPUTING_COMMANDS:
        _collect_garbage_seldom()
    args = build_parser(arguments[0] if arguments else None).parse_args(arguments)
    try:
        return args.run(args) or 0
    except EmgStudioError as error:
        message = with_flags(error)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        message = str(from_os_error(error))
    except KeyboardInterrupt:
        print("emgstudio: Stopped.", file=sys.stderr)
        return 130
    except Exception as error:
        from emgstudio.core.log import log_unexpected

        message = log_unexpected(error)
    print(f"emgstudio: {message}", file=sys.stderr)
    return 1


def _collect_garbage_seldom() -> None:
    """The collector would search SciPy's and scikit-learn's objects again and again: a fifth of a short training."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _open_window(args: argparse.Namespace) -> int:
    from emgstudio.gui.launch import launch

    return launch()
