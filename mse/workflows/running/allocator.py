"""Keeping freed memory for the next block."""

import ctypes
import sys

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's codes


def keep_freed_memory() -> None:
    """Have glibc hold up to 256 MB that is freed. Elsewhere this does nothing.

    By default it hands each block's arrays back to the system, and the next block spends a sixth of its time on
    page faults. The setting lasts as long as the process, so it is for our own processes, and not a user's.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_TRIM_THRESHOLD, 256 * 2**20)
