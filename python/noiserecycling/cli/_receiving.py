"""How a command that receives may end."""

from contextlib import AbstractContextManager, nullcontext, suppress


class NothingReceived(Exception):
    """Raised within ``replacing``, it writes no file and leaves an older one whole."""


def until_interrupted(is_live: bool) -> AbstractContextManager[None]:
    """Ctrl-C is the usual way to end a pipe's samples, so what has arrived by then is kept."""
    return suppress(KeyboardInterrupt) if is_live else nullcontext()
