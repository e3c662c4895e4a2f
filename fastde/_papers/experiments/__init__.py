"""The experiments of the five source papers, as data."""

from fastde._papers.experiments import de_fcr, deggde, fitness_f, lshade_epsin, rusde
from fastde._papers.experiments.design import Experiment, Timing

EXPERIMENTS: dict[str, Experiment | Timing] = {
    each.name: each
    for paper in (lshade_epsin, fitness_f, de_fcr, deggde, rusde)
    for each in paper.EXPERIMENTS
}
