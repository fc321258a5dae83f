"""Bounds on input, so that an oversized file is refused before it exhausts memory."""

import os
from dataclasses import dataclass

from simval_core.errors import InputError


@dataclass(frozen=True)
class Limit:
    """`default`, unless the environment `variable` is set. Both count in `unit`s of `scale`."""

    variable: str
    default: int
    unit: str
    scale: int = 1

    @property
    def value(self) -> int:
        """In bytes or values."""
        given = os.environ.get(self.variable) or str(self.default)
        if not given.isdecimal() or not int(given):
            raise InputError(
                f"{self.variable} is '{given}'. Set it to a whole number of {self.unit}."
            )
        return int(given) * self.scale

    def check(
        self, amount: float, what: str, cure: str = "Use fewer runs, steps or variables"
    ) -> None:
        if amount > self.value:
            raise InputError(self.excess(what, cure))

    def excess(self, what: str, cure: str) -> str:
        return (
            f"{what} exceeds the limit of {self.value // self.scale:,} {self.unit}. {cure}, or "
            f"raise {self.variable}."
        )


UPLOAD = Limit("SIMVAL_MAX_UPLOAD_MB", 200, "MB", 2**20)
UNPACKED = Limit("SIMVAL_MAX_UNPACKED_MB", 2048, "MB unpacked", 2**20)
VALUES = Limit("SIMVAL_MAX_VALUES", 250_000_000, "values")
FILES = Limit("SIMVAL_MAX_FILES", 20_000, "files")
