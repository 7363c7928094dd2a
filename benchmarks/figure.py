"""One line of the benchmark's table."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    target: str  # such as "≥ 10", or empty
    detail: str

    @property
    def met(self) -> bool:
        sign, _, bound = self.target.partition(" ")
        return not sign or (
            self.value >= float(bound) if sign == "≥" else self.value <= float(bound)
        )

    def __str__(self) -> str:
        missed = "" if self.met else "MISSED"
        return f"{self.name:52}{self.value:7.3g}  {self.target:7}{missed:7}{self.detail}"


def require(condition: object, failure: str) -> None:
    if not condition:
        raise SystemExit(f"the answers do not agree: {failure}")
