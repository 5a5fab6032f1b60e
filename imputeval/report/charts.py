"""Which figures a run gets, in the order of its report."""

import re
from collections.abc import Iterator

from imputeval.experiment.run_kind import RunKind
from imputeval.report.analyse.charts import analyse_charts
from imputeval.report.ranking.charts import ranking_charts
from imputeval.report.render.chart import Chart
from imputeval.report.study.charts import study_charts
from imputeval.report.study.standings_charts import standings_charts
from imputeval.report.summary import shows_standings_only
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.standings import standings_score

# The figures that an earlier report may have left. Other files in their folder are the user's.
CHART_NAME = re.compile(
    r"ranking|series|columns|gaps|distributions|estimates|ratios|shifts|rehearsal|standings|tables|"
    r"(scores|tasks|validity|traces|finished)-\d+"
)


def charts(summary: RunSummary) -> Iterator[Chart]:
    """Each figure is drawn only when the iterator reaches it."""
    by_kind = {RunKind.RANK: ranking_charts, RunKind.ANALYSE: analyse_charts}
    if standings_score(summary) is not None:
        yield from standings_charts(summary)
    if not shows_standings_only(summary):
        yield from by_kind.get(summary.kind, study_charts)(summary)
