"""The figures of a report."""

from collections.abc import Sequence
from typing import NamedTuple

from wattwait.reports.drawing.chart import Chart
from wattwait.reports.figures import distributions, queues, speed
from wattwait.reports.figures.episode_sweeps import asked_episode_plot, episode_sweeps
from wattwait.reports.figures.impairments import impairment_figures
from wattwait.reports.figures.overview import lead_chart
from wattwait.reports.figures.profiles import profiles
from wattwait.reports.figures.rounds import progress_figures
from wattwait.reports.figures.sweeps import asked_plot, parse_plots, sweeps
from wattwait.reports.figures.trade_off import trade_off
from wattwait.reports.figures.validation import validation_figure
from wattwait.reports.samples.problem import samples_of
from wattwait.reports.view import View

_MAKERS = (
    sweeps,
    distributions.share_distribution,
    distributions.link_rates,
    distributions.gap_distribution,
    progress_figures,
    impairment_figures,
    validation_figure,
    speed.gap_against_time,
    trade_off,
    speed.scaling,
    profiles,
    speed.convergence,
    distributions.energy,
    distributions.fairness,
)
"""Each takes the view and one problem's sample, and yields the charts that it has data for."""

_MAKERS_FOR_EPISODES = (
    queues.energy_against_delay,
    queues.delay_tails,
    queues.formula_against_measured,
    episode_sweeps,
    distributions.link_rates,
    speed.scaling,
)


class Figures(NamedTuple):
    """The charts of one report."""

    by_problem: dict[str, list[Chart]]
    lead: Chart | None
    """That of the first screen. It may be one of the others."""

    @property
    def charts(self) -> list[Chart]:
        """Each of them, once."""
        charts = [chart for of_problem in self.by_problem.values() for chart in of_problem]
        return charts if self.lead is None or self.lead in charts else [*charts, self.lead]


def figures_of(view: View, plots: Sequence[str] = ()) -> Figures:
    """Return the figures that the study supports, with one more for each request of the form COLUMN:OPTION."""
    asked = parse_plots(view, plots)
    makers = _MAKERS_FOR_EPISODES if view.has_episodes else _MAKERS
    plot_maker = asked_episode_plot if view.has_episodes else asked_plot
    by_problem = {}
    for sample in samples_of(view):
        charts = [chart for make in makers for chart in make(view, sample)]
        charts += [chart for plot in asked for chart in plot_maker(view, sample, plot)]
        by_problem[sample.problem.name] = charts
    others = Figures(by_problem, lead=None)
    return others._replace(lead=lead_chart(view, others.charts))
