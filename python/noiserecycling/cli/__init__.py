"""The gr-noiserecycling command. Each subcommand is a module with ``configure(parser)`` and ``run(args)``."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__

COMMANDS = {
    "demo": "run an OFDM flowgraph under interference, with and without recycling",
    "plan": "the decoding order and each channel's gain, for a covariance",
    "rates": "achievable rates and bounds, and the code rate that each channel can carry",
    "simulate": "error-rate curves from a TOML file or a built-in name",
    "reproduce": "every experiment in the paper",
    "survey": "whether a recording's or a radio's noise is worth recycling",
    "transmit": "a file as OFDM samples, to a recording or a radio",
    "receive": "the file back, from a recording or a radio",
    "wifi": "Wi-Fi frames from a recording or a radio, to a pcap for Wireshark",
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
    return int(args.run(args) or 0)


def _say(text: object) -> None:
    print(f"{_PROGRAM}: {text}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 1 if something was lost or could not be written, or 2 for bad input."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        warnings.filterwarnings("ignore", "Unable to import Axes3D")  # two matplotlibs; we draw nothing in 3D
        try:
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
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            _say(f"{error.filename}: {error.strerror}" if error.filename else error)
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
    return 1
