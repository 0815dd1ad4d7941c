"""The gr-noiserecycling command. Each subcommand is a module with ``configure(parser)`` and ``run(args)``."""

import argparse
import importlib
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._version import __version__
from ._streams import discard_output, fill_closed_streams, is_output_closed

COMMANDS = {
    "demo": "run an OFDM flowgraph in correlated noise, with and without recycling",
    "plan": "the decoding order and each channel's gain, for a covariance",
    "rates": "achievable rates and bounds, and the code rate that each channel can carry",
    "simulate": "error-rate curves from a scenario, in correlated noise or on the air",
    "sweep": "error-rate curves from a flowgraph, for each value of its variables",
    "reproduce": "every experiment in the paper",
    "survey": "whether a recording's or a radio's noise is worth recycling",
    "transmit": "a file as OFDM samples, to a recording or a radio",
    "receive": "the file back, from a recording or a radio",
    "wifi": "Wi-Fi frames from a recording or a radio, to a pcap for Wireshark",
    "clean": "a recording with its interference taken out, for any other receiver",
    "bench": "speeds beside gr-fec and plain baselines",
    "doctor": "check the install, and say how to mend it",
    "python": "Python, with the module available",
    "companion": "GNU Radio Companion, with the blocks available",
    "grcc": "Companion's compiler, with the blocks available",
}
_PROGRAM = "gr-noiserecycling"


def _run(words: list[str]) -> int:
    if words[:1] in (["python"], ["companion"], ["grcc"]):
        from .tools import hand_over

        hand_over(words[0], words[1:])
    parser = argparse.ArgumentParser(prog=_PROGRAM, description="Noise recycling for GNU Radio.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if words[:1] == [name]:
            module = importlib.import_module(f".{name}", __name__)
            module.configure(command)
            command.add_argument("--json", action="store_true", help="report as JSON")
            command.set_defaults(run=module.run)
    args = parser.parse_args(words or ["--help"])
    if is_output_closed():
        _say("standard output is closed, so no report is shown")
    return int(args.run(args) or 0)


def _say(text: object) -> None:
    print(f"{_PROGRAM}: {text}", file=sys.stderr)


class _Terminated(KeyboardInterrupt):
    """Its argument is the signal's number."""


@contextmanager
def _ending_tidily() -> Iterator[None]:
    """SIGTERM and SIGHUP act as Ctrl-C does, so that a radio's frames are kept and no partial file is left.

    What was printed is written before the end, while a failure can still be reported.
    """

    def terminate(number: int, _: object) -> None:
        raise _Terminated(number)

    is_allowed = threading.current_thread() is threading.main_thread()
    numbers = [
        getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if is_allowed and hasattr(signal, name)
    ]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]  # as under nohup
    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        try:
            sys.stdout.flush()
        except OSError as error:
            discard_output()
            raise OSError(error.errno, error.strerror, "standard output") from None


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 1 if something was lost or could not be written, or 2 for bad input."""
    fill_closed_streams()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        warnings.filterwarnings("ignore", "Unable to import Axes3D")  # two matplotlibs; we draw nothing in 3D
        try:
            with _ending_tidily():
                return _run(list(sys.argv[1:] if argv is None else argv))
        except ValueError as error:
            _say(error)
            return 2
        except ModuleNotFoundError as error:
            _say(
                f"this command needs a package that is missing ({error}); "
                f"`{_PROGRAM} doctor` says how to get it"
            )
        except ImportError as error:
            _say(f"{error}; `{_PROGRAM} doctor` says how to mend it")
        except BrokenPipeError:
            pass  # the reader has seen enough, as `head` does
        except OSError as error:
            _say(f"{error.filename}: {error.strerror}" if error.filename else error)
        except _Terminated as ending:
            _say("terminated")
            return 128 + int(ending.args[0])
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
    return 1
