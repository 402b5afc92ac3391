"""Tables within 100 columns."""

import numpy as np
import pytest

from mse.cli.console import print_table


@pytest.mark.parametrize("seed", range(25))
def test_any_table_fits_and_loses_no_value_or_letter(seed, capsys):
    random = np.random.default_rng(seed)
    left, columns = random.integers(1, 5), random.integers(1, 25)

    def text(letter, most):
        return " ".join(letter * random.integers(1, most) for _ in range(random.integers(1, 9)))

    header = [*(["l"] * left), *(text("h", random.choice([8, 130], p=[0.95, 0.05])) for _ in range(columns))]
    values = [[f"{each:,}" for each in random.integers(1, 10**9, columns)] for _ in range(3)]
    rows = [[*(text("鱈x"[seed % 2], 20) for _ in range(left)), *own] for own in values]
    print_table("Title", header, rows, left)
    printed = capsys.readouterr().out
    assert max(len(line) + line.count("鱈") for line in printed.splitlines()) <= 100
    assert {each for own in values for each in own} <= set(printed.split())
    assert printed.count("h") == "".join(header).count("h")
    tables = sum(line.startswith("─") for line in printed.splitlines())
    assert printed.count("鱈x"[seed % 2]) == tables * str(rows).count("鱈x"[seed % 2])


def test_a_table_that_fits_is_left_alone(capsys):
    print_table("Title", ["the rule", "a long heading"], [["one with a long name", "1"]])
    assert capsys.readouterr().out.splitlines()[2::2] == [
        "the rule              a long heading",
        "one with a long name               1",
    ]
