"""On real data at Trino's default settings: the results, and what the queries cost."""

import re

import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from benchmarks.dbt_project import ROOT, BuildError, Project
from benchmarks.warehouses import DuckDB
from qte_sql._remote.warehouse import warehouse as warehouse_of
from qte_sql._render import Macros, macros
from tests.dbt import kill, planned
from tests.dbt.conftest import on
from tests.dbt.from_models import assert_a_release_counts_the_stored_rows
from tests.dbt.scenario import day, table
from tests.helpers import COLUMNS, assert_same, command

pytestmark = on("trino")

MOST_STAGES = 75
ORDER = "metric, segment_by, segment, arm, quantile"


@pytest.fixture(scope="module")
def delays(flights):
    rows = flights[(flights.month == 1) & (flights.day <= 7) & flights.unit.notna()]
    arm = rows.unit.map(lambda plane: "AB"[sum(plane.encode()) % 2])
    rows = rows.assign(arm=arm, occurred_at=day((rows.day - 1 + rows.minute / 60).to_numpy()))
    return rows[["unit", "arm", "value", "origin", "occurred_at"]]


def plans_so_far(project, made):
    """Of the statements that read the events. `made` is the name of a table that one of them makes."""
    sent = project.warehouse.sql("select query from system.runtime.queries order by created")
    ours = [row["query"] for row in sent if f'"{project.schema}"."events"' in row["query"]]
    return [project.warehouse.sql(f"explain {query.replace(made, 'explained')}")[0]["Query Plan"] for query in ours]


def test_a_whole_analysis_scans_the_events_three_times(project, delays):
    project.append("events", table(delays))
    call = "qte_sql.qte(source('raw', 'events'), unit='unit', arm='arm', value='value')"
    project.write("models/found.sql", "select * from {{ " + call + " }}")
    project.dbt("compile")
    assert plans_so_far(project, "found") == []
    project.dbt("build")
    assert_same(project.rows("found", "quantile"), qte_sql.analyze(delays, **COLUMNS).to_dicts())

    plans = plans_so_far(project, "found")
    assert max(len(re.findall(r"^Fragment \d+", plan, re.MULTILINE)) for plan in plans) in range(2, MOST_STAGES + 1)
    assert sum(plan.count(f"{project.schema}.events$data") for plan in plans) == 3


def test_earlier_rows_take_one_more_scan_and_a_look_at_the_first_rows(project, delays):
    project.append("events", table(delays.head(10)))
    project.append("earlier", table(delays.tail(10)))
    sql = Macros("trino", lambda query: [list(row.values()) for row in project.warehouse.sql(query)], {})
    query = sql.qte(f"{project.schema}.events", **COLUMNS, before=f"{project.schema}.earlier")
    [plan] = project.warehouse.sql(f"explain select * from {query} as result")[0].values()
    assert plan.count(f"{project.schema}.events$data") - plan.count("LimitPartial[count = 1000]") == 2


def test_the_widest_analysis_stays_within_the_stages_allowed(project, delays):
    project.append("events", table(delays.head(10).assign(weight=0.5, site=1)))
    options = {"by": "origin", "weight": "weight", "strata": "site", "mean": True, "exact": True}
    query = macros("trino").qte(f"{project.schema}.events", **COLUMNS, **options)
    [plan] = project.warehouse.sql(f"explain select * from {query} as result")
    assert len(re.findall(r"^Fragment \d+", plan["Query Plan"], re.MULTILINE)) in range(2, 100)


def test_every_kind_of_plan_equals_duckdbs(project, tmp_path):
    """Late rows, a repair and an erasure are left to check_engine."""
    local = Project(tmp_path / "local", DuckDB(tmp_path))
    for each in [project, local]:
        planned.fill(each)
        each.dbt("run")

    records = "qte_sql__counted_days"
    with kill.at_statement(rf'{records}__next" rename', lambda: 1 / 0), pytest.raises(BuildError, match="by zero"):
        project.dbt("run", "-s", records)
    project.dbt("run", "-s", records)
    counted = [[row["event_rows"] for row in each.rows(records, "metric, day, series")] for each in [project, local]]
    assert counted[0] == counted[1] != []

    planned.assert_same_results(project, local)
    assert len(project.warehouse.sql(f"show tables from {project.schema}")) == 3 + len(list(ROOT.glob("models/*.sql")))
    own = f"select query_id from system.runtime.queries where query like '%{project.schema}%'"
    stages = project.warehouse.sql(
        f"select count(distinct stage_id) as n from system.runtime.tasks where query_id in ({own}) group by query_id"
    )
    assert np.max([row["n"] for row in stages]) in range(20, 130)

    url = f"trino://reader@127.0.0.1:{project.warehouse.profile('')['port']}/lake/{project.schema}"
    assert command("report", "--connect", url, "--output", tmp_path / "far")[0] == 0
    assert command("report", tmp_path / "warehouse.duckdb", "--output", tmp_path / "near")[0] == 0
    assert (tmp_path / "far/index.html").read_text() == (tmp_path / "near/index.html").read_text()


def test_what_trino_cannot_do_is_refused_by_name(project):
    call = "qte_sql.stream_quantile('t', 'value', 'moment', low=0, high=1)"
    project.write("models/m.sql", "select * from {{ " + call + " }}")
    with pytest.raises(BuildError, match='"trino" cannot do streams'):
        project.dbt("build")
    project.write("models/e.sql", "{{ config(materialized='ephemeral') }} select 1 as u, 1 as a, 1 as v")
    for source in ["'own'", "'(select own.* from own) as t'", "ref('e')"]:
        call = "{{ qte_sql.qte(" + source + ", 'u', 'a', 'v') }}"
        project.write("models/m.sql", f"with own as (select 1 as u, 1 as a, 1 as v) select * from {call}")
        with pytest.raises(BuildError, match=r"cannot read a CTE, .* in place of .*, give it a table or view"):
            project.dbt("build")


def test_the_plan_of_a_release_draws_each_noise_once(project):
    """Trino copies a CTE to each place that reads it, and would then draw in each."""
    project.append("events", pa.table({"unit": [1], "arm": ["A"], "value": [1.0], "page": ["home"]}))
    with warehouse_of(project.warehouse.connection()) as space:
        sql = space.dialect.macros
        query = sql._with_bins_made_first(
            sql._release_query(
                sql._observed(f"{project.schema}.events", "unit", "arm", "value", "page", "release"),
                sql._history(None, "value"),
                sql._binning([0.5, 0.99], 50, "focused", [0, 100], None),
                sql._privacy(1, ["A", "B"], "page", ["home"]),
                sql._number(20),
            )
        )
    [plan] = project.warehouse.sql(f"explain (type distributed) {query}")[0].values()
    assert plan.count("uuid()") == query.count("uuid()") == 9 * 4
    assert len(re.findall("(?m)^Fragment", plan)) < 100


def test_a_release_from_the_models(project):
    assert_a_release_counts_the_stored_rows(project)
