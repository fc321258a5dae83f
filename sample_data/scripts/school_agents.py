"""A boarding school in Mesa. A boy spreads influenza while he is up, and no more once in bed."""

from typing import Any

import mesa
import numpy as np
from scipy.stats import poisson

from simval_core.series import Floats

BOYS, FIRST_IN_BED = 763, 3


class Boy(mesa.Agent):
    state, nights = "well", 0

    def go_to_bed(self) -> None:
        self.state, self.nights = "in bed", 1 + self.model.draw.poisson(self.model.more_nights)

    def step(self) -> None:
        school = self.model
        if self.state == "in bed":
            self.nights -= 1
            self.state = "in bed" if self.nights else "recovered"
            return
        for other in school.draw.integers(BOYS, size=school.draw.poisson(school.contacts)):
            if school.boys[other].state == "well":
                school.boys[other].state = "up and ill"
        if school.draw.random() < school.to_bed:
            self.go_to_bed()


class School(mesa.Model):
    """A step is a day. The run stops when nobody is ill."""

    def __init__(
        self, contacts: float, to_bed: float, more_nights: float, first_ill: float, **given: Any
    ) -> None:
        super().__init__()
        self.draw = np.random.default_rng(given["random_seed"])
        self.contacts, self.to_bed, self.more_nights = contacts, to_bed, more_nights
        self.boys = [Boy(self) for _ in range(BOYS)]
        for boy in self.boys[:FIRST_IN_BED]:
            boy.go_to_bed()
        for boy in self.boys[FIRST_IN_BED:][: self.draw.poisson(first_ill)]:
            boy.state = "up and ill"
        self.datacollector = mesa.DataCollector({"in_bed": lambda m: len(m.having("in bed"))})
        self.datacollector.collect(self)

    def having(self, *states: str) -> list[Boy]:
        return [boy for boy in self.boys if boy.state in states]

    def step(self) -> None:
        ill = self.having("up and ill", "in bed")
        for boy in ill:
            boy.step()
        self.datacollector.collect(self)
        self.running = bool(ill)


def expected(parameters: Floats, days: int) -> Floats:
    """Boys in bed if every chance came out at its mean, for `School`'s four parameters."""
    contacts, to_bed, more_nights, ill = parameters
    well, admitted = BOYS - FIRST_IN_BED - ill, [FIRST_IN_BED]
    for _ in range(days - 1):
        caught = well * -np.expm1(-contacts * ill / BOYS)
        admitted.append(to_bed * ill)
        well, ill = well - caught, ill + caught - admitted[-1]
    return np.convolve(admitted, poisson.sf(np.arange(days) - 1, more_nights))[:days]
