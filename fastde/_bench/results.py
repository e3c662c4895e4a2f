"""A study's results, in memory."""

import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from fastde._search.traces import as_columns
from fastde._settings.checks import import_extra
from fastde._settings.signatures import shown_without_types
from fastde._study.opening import open_store
from fastde._study.store import Study
from fastde.typing import Path

if TYPE_CHECKING:
    import pandas


class Results:
    """What `sweep` and `load_results` return: the whole study as it stood."""

    def __init__(self, study: Study, path: Path | None = None) -> None:
        self._study = study
        self._name = None if path is None else os.path.basename(path)

    def rows(self, *, details: bool = False) -> list[dict[str, Any]]:
        """A dict per run, in an order that does not depend on how the study was run.

        The keys are `variant` (the label), `suite`, `function`, `dim`, `instance` (0: official),
        `problem` (its full name), `run` (from 0), `seed`, `error`, `value`, `nfev`, `seconds` and
        `failure`. A run that failed has its message in `failure`, and None for the numbers.
        Where the optimum is unknown, the error is the value.

        `details` adds `x`, `curve` (rows of evaluations and error), `max_evals`, `solved_at`,
        `violation`, `pop_size`, `outside` (points that your own algorithm took from outside the
        box), `trace` and `environment` (library versions and processor).
        """
        rows, study = [], self._study
        for label, key, run in sorted(study.outcomes):
            outcome, terms = study.outcomes[label, key, run], study.terms[key]
            row = {"variant": label, **key._asdict(), "instance": terms.instance_of(run)}
            row |= {"problem": terms.name, "run": run}
            for name in ("seed", "error", "value", "nfev", "seconds", "failure"):
                row[name] = getattr(outcome, name)
            if details:
                curve = outcome.curve
                row |= {
                    "x": None if outcome.x is None or not len(outcome.x) else outcome.x.copy(),
                    "curve": None if curve is None else np.column_stack([terms.marks, curve]),
                    "max_evals": terms.max_evals,
                    "solved_at": outcome.solved_at,
                    "violation": outcome.violation,
                    "pop_size": outcome.pop_size,
                    "outside": outcome.outside,
                    "trace": None if outcome.trace is None else as_columns(outcome.trace),
                    "environment": json.loads(outcome.environment),
                }
            rows.append(row)
        return rows

    def to_frame(self, *, details: bool = False) -> "pandas.DataFrame":
        """The same as `rows`, as a pandas DataFrame."""
        return import_extra("pandas", "report").DataFrame(self.rows(details=details))

    def ranking(self) -> list[dict[str, Any]]:
        """The report's first table: a dict per variant, the best first.

        The keys are `variant`, `mean_rank` (Friedman's, of the mean errors), `p_value` (against
        the first, with Holm's correction; None for the first), `problems` (how many are ranked:
        those on which every variant has a run), `failed` (its runs that raised, which the ranks
        leave out) and `is_imported`.
        """
        from fastde._report.samples import Samples  # scipy.stats is slow to import
        from fastde._report.standings import ranking_rows

        return ranking_rows(Samples(self._study))

    @shown_without_types
    def report(
        self,
        *paths: Path,
        reference: str | None = None,
        published: bool = False,
        figures: Path | None = None,
        figure_format: str = "png",
        progress: bool = True,
    ) -> None:
        """Write the study's report.

        Args:
            *paths: Files that end in .html, .md or .tex; report.html by default.
            reference: The label that the others are tested against; by default the best ranked.
            published: Add the papers' own figures for these problems.
            figures: A folder that gets each figure as a file.
            figure_format: That of those files: "png" or "pdf".
            progress: Show a bar with the time left.
        """
        from fastde._report.writing import Wishes, write_report

        wishes = Wishes(reference, published, figures, figure_format, progress)
        write_report(self._study, self._name, paths or ["report.html"], wishes)

    def _repr_html_(self) -> str:
        from fastde._report.writing import summary_as_html

        return summary_as_html(self._study, repr(self).strip("<>"))

    @property
    def missing(self) -> int:
        """How many planned runs have not been made."""
        return sum(self._study.planned.values()) - len(self._study.outcomes)

    @property
    def failed(self) -> int:
        """How many runs raised or killed their worker. The same sweep tries them again."""
        return sum(outcome.failure is not None for outcome in self._study.outcomes.values())

    def __repr__(self) -> str:
        study = self._study
        return (
            f"<Results: {len(study.contenders)} variants, {len(study.terms)} problems, "
            f"{len(study.outcomes)} runs; {self.failed} failed, {self.missing} missing>"
        )


def load_results(path: Path) -> Results:
    """Read the file of a sweep, which may still be running."""
    with open_store(path, create=False) as store, store.transaction(writes=False):
        study = store.read()
    if study.seed is None:
        raise ValueError(f"{os.fspath(path)} is empty, and not a fastde study")
    return Results(study, path)
