"""One row for each figure, in Markdown."""

from dataclasses import dataclass


@dataclass
class Figure:
    name: str
    value: float
    unit: str
    most: float | None = None
    least: float | None = None

    @property
    def met(self) -> bool:
        return (self.least or 0) <= self.value <= (float("inf") if self.most is None else self.most)

    def __str__(self) -> str:
        bounds = (("≤", self.most), ("≥", self.least))
        limit = "".join(f"{sign} {bound:,g}" for sign, bound in bounds if bound is not None)
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.name} | {value} {self.unit} | {limit}{'' if self.met else ', MISSED'} |"


HEAD = "| figure | measured | limit |\n|---|---|---|"
