"""An inverter's change of output, against what its warranty allows."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Warranty:
    verdict: str
