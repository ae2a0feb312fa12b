"""The choices of a genetic search."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from models.errors import ModelError

Coding = Literal["real", "binary"]
Selection = Literal["tournament", "roulette"]
Crossover = Literal["directed", "one_point", "two_point", "uniform"]
Mutation = Literal["single_bit", "bitwise", "mask"]


@dataclass(frozen=True)
class GeneticSettings:
    """With real coding, read "gene" for "bit"."""

    population: int = 60
    coding: Coding = "real"
    bits: int = 16  # for each gene, in binary coding
    selection: Selection = "tournament"
    tournament_size: int = 2
    crossover: Crossover | None = None  # directed for real coding, uniform for binary
    crossover_rate: float = 1.0
    mutation: Mutation = "single_bit"
    mutation_rate: float = 0.1  # the mean number of mutations in a child
    elite: float = 0.5  # the share of a generation, best first, that competes with its children
    # The search stops at the first of these four.
    generations: int = 60
    target_error: float | None = None
    stagnation: int | None = 20  # generations without a gain of 0.1 %
    time_limit: float | None = field(default=None, metadata={"unit": "s"})  # gives up repeatability

    def __post_init__(self) -> None:
        for name, options in (
            ("coding", get_args(Coding)),
            ("selection", get_args(Selection)),
            ("crossover", (*get_args(Crossover), None)),
            ("mutation", get_args(Mutation)),
        ):
            if getattr(self, name) not in options:
                known = ", ".join(filter(None, options))
                raise ModelError(f"GA {name} is {getattr(self, name)!r}; choose from {known}")
        for name, low, high in (
            ("population", 4, 100_000),
            ("bits", 2, 52),
            ("tournament_size", 1, self.population),
            ("crossover_rate", 0, 1),
            ("mutation_rate", 0, 1000),
            ("elite", 0, 1),
            ("generations", 0, 1_000_000),
        ):
            if not low <= getattr(self, name) <= high:
                raise ModelError(f"GA {name} is {getattr(self, name)}; it must be from {low} to {high}")
        for name in ("stagnation", "time_limit"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise ModelError(f"GA {name} is {getattr(self, name)}; it must be above zero")
        if self.coding == "binary" and self.crossover == "directed":
            raise ModelError("directed crossover needs real coding; choose one_point, two_point or uniform")
