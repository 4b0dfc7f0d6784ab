"""A throw-away objective. A test puts this file into a copy of the package."""

import numpy as np

from wattwait.models.network.operating_point import Terms
from wattwait.models.objectives.base import Criterion, Ratio


class SumRate(Criterion):
    name, meaning, unit, most_is_best = "throughput", "the sum of the links' rates", "nat/s/Hz", True

    def ratio(self, point):
        rates = Terms(np.log1p(point.sinr), 1 / (1 + point.sinr), -1 / (1 + point.sinr) ** 2)
        return Ratio(np.zeros(len(point.power)), 1.0, rates)

    def formulate(self, form):
        return form.ratio(1, sum(form.functions.log(1 + form.sinr[k]) for k in form.links))
