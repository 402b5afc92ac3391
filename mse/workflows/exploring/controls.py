"""A value that the page may set, and the check of what it sends."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from mse.support.errors import InputError, require_known

LARGEST = 1e15  # whole numbers up to this pass through the page unchanged


@dataclass(frozen=True)
class Control:
    """`value` is the study's own, as the page sees it: a number, true or false, the name of a choice, or None.

    span: the ends of a slider, if the size of the values is known. Any other number can still be typed.
    optional: whether a number may be left unset. choices: by name, the value that each stands for.
    percent: whether the page shows it times 100.
    """

    key: str
    title: str
    kind: Literal["number", "whole", "switch", "choice"]
    value: Any
    _: KW_ONLY
    span: tuple[float, float] | None = None
    optional: bool = False
    choices: Mapping[str, Any] = field(default_factory=dict)
    percent: bool = False
    group: str = ""
    help: str = ""

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "whole")

    def for_page(self) -> dict[str, Any]:
        return vars(self) | {"choices": list(self.choices)}

    def read(self, sent: Any) -> Any:
        """What a value from the page stands for. Whether it makes sense is for the rule to say."""
        if self.kind == "choice":
            require_known(f"choice of {self.title}", [str(sent)], self.choices)
            return self.choices[str(sent)]
        if self.kind == "switch":
            if not isinstance(sent, bool):
                raise InputError(f"{self.title} must be true or false; got {sent!r:.40}.")
            return sent
        if sent is None and self.optional:
            return None
        if isinstance(sent, bool) or not isinstance(sent, int | float) or not abs(sent) <= LARGEST:
            raise InputError(f"{self.title} must be a number, of at most 15 digits; got {sent!r:.40}.")
        if self.kind == "whole" and sent % 1:
            raise InputError(f"{self.title} must be a whole number; got {sent!r}.")
        # A rule that was given a whole number may count with it, whatever its annotation says.
        return int(sent) if self.kind == "whole" or (isinstance(self.value, int) and not sent % 1) else float(sent)


def changed_values(controls: Mapping[str, Control], sent: Any, kind: str) -> tuple[tuple[str, Any], ...]:
    """Those of the page's values that are not the study's own, in the controls' order. All are checked."""
    if not isinstance(sent, dict):
        raise InputError(f"Give each {kind} by name.")
    require_known(kind, sent, controls)
    for key, value in sent.items():
        controls[key].read(value)
    return tuple((key, sent[key]) for key, control in controls.items() if sent.get(key, control.value) != control.value)


def span_around(value: float, whole: bool) -> tuple[float, float]:
    """From zero to a round number at about twice the value; or ten years either way, if it looks like a year."""
    if whole and 1900 <= value <= 2200:
        return value - 10, value + 10
    reach = 2 * abs(value) or 1.0
    unit = 10.0 ** math.floor(math.log10(reach))
    end = float(f"{math.ceil(reach / unit - 1e-9) * unit:.1g}")
    end = max(end, 10) if whole else end
    return (-end if value < 0 else 0, end)
