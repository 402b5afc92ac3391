"""`python -m mse`, the same as `mse`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # Python puts the current folder first, where a user's procedures.py would hide our package of that name.
    if Path(sys.path[0]).resolve() == Path.cwd().resolve():
        sys.path.append(sys.path.pop(0))

    from mse.cli.app import app

    app(prog_name="mse")
