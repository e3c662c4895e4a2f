"""The picture of one run's trace."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fastde._settings.checks import import_extra
from fastde.typing import Path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TITLES = {
    "best": "best value",
    "pop_size": "population size",
    "diversity": "diversity",
    "scale": "mean F",
    "crossover": "mean CR",
    "success_rate": "success rate",
}


def plot_trace(traced: Mapping[str, Any], path: Path | None = None) -> "Figure":
    """Draw a trace against the evaluations, and return the matplotlib Figure.

    Args:
        traced: A result of `minimize(..., trace=True)`, or a sweep's row with details.
        path: A file to save it in, such as trace.png or trace.pdf.
    """
    trace = traced if "scale" in traced else traced.get("trace")
    if trace is None:
        raise ValueError("this run has no trace: run it with trace=True")
    import_extra("matplotlib", "report")
    from matplotlib import ticker
    from matplotlib.figure import Figure

    figure = Figure((10, 5), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True).ravel()
    for panel, (name, title) in zip(panels, TITLES.items(), strict=True):
        is_known = np.isfinite(trace[name])
        values = trace[name][is_known]
        panel.plot(trace["nfev"][is_known], values, linewidth=1, marker="." * (len(values) < 20))
        panel.set_title(title if len(values) else f"{title}: none", fontsize=10)
        panel.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
        if name in ("best", "diversity") and len(values) and 0 <= 100 * values.min() < values.max():
            panel.set_yscale("log")
        elif name != "best":
            panel.set_ylim(
                0, None if name in ("pop_size", "diversity") else 1.05 * values.max(initial=1)
            )
    figure.supxlabel("evaluations", fontsize=10)
    if path is not None:
        figure.savefig(path, dpi=120)
    return figure
