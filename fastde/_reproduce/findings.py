"""One comparison's runs and published figures, both under the paper's headings."""

from fastde._papers.experiments.design import Column, Experiment
from fastde._papers.published import Published, published_rows, published_statistics
from fastde._report.samples import Samples
from fastde._reproduce.planning import Part, contender_of
from fastde._reproduce.verdicts import verdict
from fastde._study.cases import Key
from fastde._study.store import Study


def _narrowed(study: Study, part: Part) -> Study:
    """The file may hold other columns, problems and runs too."""
    columns = [each for each in part.comparison.columns if each.entry is not None]
    labels = {each.heading: contender_of(each).label for each in columns}
    keys = [case.terms.key for case in part.cases]
    return study._replace(
        contenders={heading: study.contenders[label] for heading, label in labels.items()},
        terms={key: study.terms[key] for key in keys},
        planned={(heading, key): part.runs for heading in labels for key in keys},
        outcomes={
            (heading, key, run): study.outcomes[label, key, run]
            for heading, label in labels.items()
            for key in keys
            for run in range(part.runs)
        },
    )


class Findings:
    def __init__(self, experiment: Experiment, part: Part, study: Study) -> None:
        comparison, paper = part.comparison, experiment.paper.name
        self.experiment, self.part, self.columns = experiment, part, comparison.columns
        self.built = [each for each in self.columns if each.entry is not None]
        self.samples = Samples(_narrowed(study, part), self.columns[0].heading)
        self.keys = self.samples.keys
        sources = [f"{paper} table {table}" for table in comparison.sources]
        self._rows = {
            (row.algorithm, Key(row.suite, row.function, row.dim)): row
            for row in published_rows()
            if row.source in sources
        }
        source = f"{paper} table {comparison.statistics}"
        self._statistics = published_statistics(source, comparison.dim) if part.is_whole else {}

    def published(self, column: Column, key: Key) -> Published | None:
        return self._rows.get((column.published, key))

    def is_published(self, column: Column) -> bool:
        return all(self.published(column, key) for key in self.keys)

    def statistic(self, column: Column, name: str) -> str | None:
        """The paper's, if we have all its columns and functions."""
        return self._statistics.get((column.published, name))

    def verdict(self, column: Column, key: Key) -> str | None:
        row = self.published(column, key)
        return None if row is None else verdict(self.samples.errors(column.heading, key), row)
