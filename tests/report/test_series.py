import numpy as np
import pytest

from imputeval.core.registry import installed
from imputeval.report.charts import charts
from imputeval.workflows.inputs import dataset
from imputeval.workflows.rank import ranking_experiment, run_ranking
from tests.support import gaussian, with_gaps


@pytest.mark.slow
@pytest.mark.parametrize(("reading", "panels"), [({}, 2), ({"group": "id"}, 6)])
def test_each_fill_is_plotted_at_its_own_time(tmp_path, reading, panels):
    def time_as_fill(table):
        return table.apply(lambda column: column.fillna(table["t"]))

    time_as_fill.long_form = True
    table = with_gaps(gaussian(600, 2)).assign(t=np.arange(600) + 1000, id=np.arange(600) // 100)
    shuffled = table.sample(frac=1, random_state=0)
    data = dataset(shuffled, installed(), time="t", **reading)
    experiment = ranking_experiment(
        data, [time_as_fill], "energy_i_wide", installed(), seed=1, max_rows=0
    )
    summary = run_ranking(experiment, tmp_path, jobs=1)
    assert (tmp_path / "figures" / "series.svg").exists()
    chart = next(chart for chart in charts(summary) if chart.name == "series")
    assert len(chart.figure.axes) == panels
    for axes in chart.figure.axes:
        observed, filled = (line.get_xydata() for line in axes.lines)
        gaps = np.isnan(observed[:, 1])
        assert gaps.any()
        np.testing.assert_array_equal(filled[gaps, 1], filled[gaps, 0])
