"""A project that the first release built, whose settled events are gone, goes on as if it had always had this code."""

import pytest

from benchmarks.dbt_project import FIRST_RELEASE
from tests.dbt.conftest import on
from tests.dbt.scenario import Scenario


@pytest.mark.slow
@on("duckdb", "postgres")
def test_days_on_the_first_release(project):
    """It must equal one build from all rows, as a project that was never upgraded does in test_pipeline.py."""
    upgraded, days = {"duckdb": (10, 15), "postgres": (5, 8)}[project.warehouse.dialect]
    scenario = Scenario(days)
    scenario.begin(project)
    project.install(FIRST_RELEASE)
    for today in range(days):
        if today == upgraded:
            project.install()
        scenario.load(project, today)
        is_checked = today in {upgraded, days - 1}
        project.dbt("build", "-s", "package:qte_sql" if is_checked else "+qte_sql__unit_histograms")
        assert "qte-sql:" not in project.log
        if is_checked:
            scenario.check(project, today)
