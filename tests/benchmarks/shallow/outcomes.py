"""A row's figures, each beside its limit."""

from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    limit: float

    @property
    def passes(self):
        return self.value <= self.limit

    def __str__(self):
        value, limit = (f"{x:,}" if isinstance(x, int) else f"{x:.3g}" for x in self[1:])
        return f"{self.name} {value} {'<=' if self.passes else 'ABOVE'} {limit}"


class Outcome(NamedTuple):
    """``figures`` decide the row, and ``counted`` only the sum of its table."""

    remarks: list[str]
    figures: list[Figure]
    counted: Figure | None = None

    @property
    def passes(self):
        return bool(self.figures) and all(figure.passes for figure in self.figures)

    def cells(self):
        remarks = [str(self.counted), *self.remarks] if self.counted else self.remarks
        result = "pass" if self.passes else "MISS"
        return result, "; ".join(map(str, self.figures)), "; ".join(remarks)
