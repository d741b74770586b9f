"""The entry points of the commands. What this imports delays their start."""

import os
import signal
import sys

from . import _native


def graphq() -> None:
    _start_as_a_native_program()
    _native.run_graphq(sys.argv)


def graphpack() -> None:
    _start_as_a_native_program()
    _native.run_graphpack(sys.argv)


def _start_as_a_native_program() -> None:
    """Rust's runtime also ignores SIGPIPE, as the interpreter has done already."""
    # Python's handler would only take a note, which nobody reads.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A file must not take the place of a closed standard stream.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
