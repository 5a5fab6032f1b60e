"""What `rank`, `analyse`, `run` and `load` return."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from imputeval.core.errors import InputError
from imputeval.core.specs import Choice
from imputeval.summaries.run_summary import RunSummary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """The tables of an experiment, as in its run directory."""

    def __init__(self, summary: RunSummary) -> None:
        self._summary = summary

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each imputation and score."""
        return self._summary.collected.scores

    @property
    def columns(self) -> pd.DataFrame:
        """Scores column by column, from the scores that give them."""
        return self._summary.collected.columns

    @property
    def tasks(self) -> pd.DataFrame:
        """A row for each imputation, task and quantity."""
        return self._summary.collected.tasks

    @property
    def pooled(self) -> pd.DataFrame:
        """The tasks' estimates, pooled over the imputations of each repeat."""
        return self._summary.pooled

    @property
    def agreement(self) -> pd.DataFrame:
        """How well each score orders the imputers as the truth does."""
        return self._summary.agreement

    @property
    def validity(self) -> pd.DataFrame:
        """Bias and coverage; empty unless the experiment has `sample` and a task."""
        return self._summary.validity

    @property
    def notes(self) -> list[str]:
        """What was inferred, decided or left out."""
        return [str(note) for note in self._summary.notes]

    def plot(self) -> "Figure":
        """The first figure of the report."""
        from imputeval.report.charts import charts

        for chart in charts(self._summary):
            return chart.figure
        raise InputError("There is nothing to plot: no unit has succeeded. See `.scores` for why.")

    def __repr__(self) -> str:
        from imputeval.report.render.terminal import as_text

        return as_text(self._summary)

    def _repr_html_(self) -> str:
        from imputeval.report.render.page import notebook_html

        return notebook_html(self._summary)


class Estimates(Results):
    """Pooled estimates, beside those of the complete cases."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each imputer and quantity: its estimate, interval, p-value and fmi."""
        return self._summary.estimates

    @property
    def tests(self) -> pd.DataFrame:
        """A joint test of each term that has several coefficients."""
        return self._summary.tests

    @property
    def methods(self) -> str:
        """A paragraph for a paper, on what was run."""
        from imputeval.report.analyse.methods import methods_paragraph

        return methods_paragraph(self._summary)


class Ranking(Results):
    """Imputers in order, the best first."""

    def __init__(self, summary: RunSummary, specs: dict[str, Any] | None = None) -> None:
        super().__init__(summary)
        self._specs = specs or {
            entry["label"]: {"use": entry["use"], **entry["options"]}
            for entry in summary.plan.entries("imputers")
        }

    @property
    def table(self) -> pd.DataFrame:
        """A row for each imputer: its rank, score, standard error and status."""
        return self._summary.ranking

    @property
    def best(self) -> str | None:
        """The first imputer's label, which `impute` accepts; None if none could be ranked."""
        first = self.table.iloc[0]
        if first["status"] != "ok":
            return None
        choice = Choice(first["imputer"])
        choice.spec = self._specs[first["imputer"]]
        return choice
