"""Naming the procedure that ends its process, where no exception is left to catch."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Announce = Callable[[str | None], None]  # is told each procedure's label as it starts, and None when it is over

CAUSES = "Compiled code may have crashed or called exit, or the system may have stopped it, as when memory runs out."
_WITNESS = """
import json, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
line = '""'
for line in sys.stdin:
    pass
sys.stderr.write(json.loads(line))
"""


def ignore(label: str | None) -> None:
    """The `Announce` for when nobody listens."""


@contextmanager
def witnessed(advice: str) -> Iterator[Announce]:
    """Keep a small second process, which says what was running, and `advice`, if this one dies."""
    try:
        command = [sys.executable, "-I", "-S", "-c", _WITNESS]
        witness = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, bufsize=0)
    except OSError:
        yield ignore
        return

    def announce(label: str | None) -> None:
        message = f"Error: the process died while running procedure {label!r}. {CAUSES}\n{advice}\n"
        with suppress(OSError):
            witness.stdin.write(json.dumps(message if label else "").encode() + b"\n")  # type: ignore[union-attr]

    try:
        yield announce
    finally:
        witness.kill()
        witness.communicate()
