"""A throw-away objective. A test puts this file into a copy of the package."""

import numpy as np

from wattwait.models.network.operating_point import Terms
from wattwait.models.objectives.base import Criterion, one_over
from wattwait.models.objectives.description import Description


class SumRate(Criterion):
    description = Description("throughput", "the sum of the links' rates", "nat/s/Hz", most_is_best=True)

    def ratio(self, point):
        sinr = point.sinr
        rates = Terms(value=np.log1p(sinr), slope=1 / (1 + sinr), curvature=-1 / (1 + sinr) ** 2)
        return one_over(rates)

    def formulate(self, form):
        return sum(form.functions.log(1 + form.sinr[k]) for k in form.links)
