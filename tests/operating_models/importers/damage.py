"""Seeded fuzzing of the importers: each damaged copy of a source must be refused clearly, or give a usable OM.

The tests try a few seeds on made-up sources. For many on a real one, under a cap on memory as well as time:

    python -m tests.operating_models.importers.damage ss3 PATH [SEEDS]
"""

import bz2
import gzip
import lzma
import random
import re
import shutil
import signal
import sys
import tempfile
import threading
from collections import Counter
from contextlib import contextmanager
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np

import mse

SECONDS, BYTES = 120, 4 * 2**30
NUMBER = re.compile(rb"(?<![\w.])-?\d+\.?\d*(?:[eE][-+]?\d+)?")
NONSENSE = [b"", b"0", b"-1", b"nan", b"inf", b"1e308", b"1e-320", b"999999999", b"2.5", b"-1.#IND", b"NA", b"x"]
PACKERS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def _lines(change):
    def damage(data, rng):
        lines = data.splitlines(keepends=True)
        first = rng.randrange(len(lines))
        span = slice(first, first + rng.choice([1, 2, 20, len(lines)]))
        lines[span] = change(lines[span], rng)
        return b"".join(lines)

    return damage


def _numbers(data, rng):
    """Half the time near the top, where files give their dimensions."""
    for _ in range(rng.choice([1, 3, 30])):
        start = rng.randrange(len(data) if rng.random() < 0.5 else min(len(data), 3000))
        if found := NUMBER.search(data, start):
            data = data[: found.start()] + rng.choice(NONSENSE) + data[found.end() :] or b" "
    return data


def _bytes(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 3, 30])):
        at = rng.randrange(len(data))
        data[at : at + 4] = rng.choice([rng.randbytes(4), b"\x7f\xff\xff\xff", b"\xff\xff\xff\xff", b"\0\0\0\0"])
    return bytes(data)


KINDS = {
    "cut": lambda data, rng: data[: rng.randrange(len(data))],
    "shuffled": _lines(lambda lines, rng: rng.sample(lines, len(lines))),
    "dropped": _lines(lambda lines, rng: []),
    "repeated": _lines(lambda lines, rng: lines * 2),
    "shortened": _lines(lambda lines, rng: [line[: rng.randrange(len(line))] + b"\n" for line in lines]),
    "numbers": _numbers,
    "bytes": _bytes,
}


def damaged(data, rng):
    """The kind of damage, and the bytes. A compressed file is mostly damaged inside its packing."""
    kind = rng.choice(list(KINDS))
    packer = next((each for magic, each in PACKERS.items() if data.startswith(magic)), None)
    if packer and rng.random() < 0.9:
        inside = KINDS[kind](packer.decompress(data) or b" ", rng)
        return kind, gzip.compress(inside, 1) if packer is gzip else packer.compress(inside)
    return kind, KINDS[kind](data or b" ", rng)


class TooSlow(BaseException):
    """Not an `Exception`, so that no reader can catch it."""


@contextmanager
def _time_cap():
    if not hasattr(signal, "SIGALRM") or threading.current_thread() is not threading.main_thread():
        yield
        return

    def stop(*_):
        raise TooSlow

    before = signal.signal(signal.SIGALRM, stop)
    signal.alarm(SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, before)


def _outcome(importer, source, options):
    try:
        imported = importer(source, **options)
    except mse.InputError as error:
        assert len(str(error)) > 20, error
        return "refused"
    if any(each.failed for each in imported.comparisons):
        return "failed its check"
    model = imported.model
    block = mse.Block.single(model)
    _, truth = model.step(model.start(block), block.years[0], mse.Fishing(fishing_mortality=np.array([0.1])))
    assert np.isfinite([*truth.biomass, *truth.depletion, *truth.catch.ravel()]).all()
    return "imported"


def fuzz(importer, source, seeds, files=None, **options):
    """Counts of each outcome. `source` is a file or a folder, and `files` a glob of those in it that may be damaged."""
    source, outcomes = Path(source), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / source.name
        (shutil.copytree if source.is_dir() else shutil.copyfile)(source, copy)
        paths = sorted(each for each in copy.glob(files or "**/*") if each.is_file()) if source.is_dir() else [copy]
        for seed in seeds:
            rng = random.Random(seed)
            path = rng.choice(paths)
            whole = path.read_bytes()
            kind, data = damaged(whole, rng)
            path.chmod(0o644)
            path.write_bytes(data)
            try:
                with _time_cap():
                    outcomes[_outcome(importer, copy, options)] += 1
            except (Exception, TooSlow) as error:
                raise AssertionError(f"seed {seed}: {path.name}, {kind}") from error
            path.write_bytes(whole)
    return outcomes


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    count = int(sys.argv[3]) if len(sys.argv) > 3 else 200
    print(dict(fuzz(entry_points(group="mse.importers")[sys.argv[1]].load(), sys.argv[2], range(count))))
