"""Values at the ends of a double's range, at which PostgreSQL's arithmetic would stop."""

import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from benchmarks.dbt_project import PIPELINE
from qte_sql import Sketch, StreamQuantile
from tests.dbt.conftest import on
from tests.dbt.scenario import day, table
from tests.helpers import COLUMNS, assert_same, simulated

pytestmark = pytest.mark.slow

EVENTS = "source('raw', 'events'), 'unit', 'arm', 'value'"
EXTREMES = [1e-320, -5e-324, 1e-200, 2e-100, 9e99, 1e200, 1.7e308, -1.7e308]
QUANTILES = [0.5, 0.9]


@pytest.fixture(scope="module")
def events():
    rows = simulated(400).to_pandas()
    rows.loc[100 * np.arange(len(EXTREMES)), "value"] = EXTREMES
    return rows.assign(moment=rows.index, occurred_at=day(1))


def write(project, models, config=""):
    for name, call in models.items():
        project.write(f"models/{name}.sql", config + "select * from {{ qte_sql." + call + " }} as result")


@on("postgres")
def test_they_give_what_duckdb_gives(project, events):
    project.append("events", rows := table(events))
    exposures = events[["unit", "arm"]].drop_duplicates().assign(experiment="e", exposed_at=day(0))
    project.append("assignments", table(exposures))
    project.configure(PIPELINE)
    options = {
        "binned": {"bins": 100},
        "exactly": {"exact": True},
        "linear": {"strategy": "linear", "bounds": [0, 900]},
        "log": {"strategy": "log", "bins": 100},
    }
    for name, given in options.items():
        keywords = "".join(f", {key}={value!r}" for key, value in given.items())
        write(project, {name: f"qte({EVENTS}, quantiles={QUANTILES}{keywords})"})
    models = {
        "b": "bins(source('raw', 'events'), 'value', bins=100, quantiles=[0.5, 0.9])",
        "h": f"unit_histograms({EVENTS}, ref('b'))",
        "s": "arm_statistics(ref('h'), ref('b'))",
        "staged": f"effects(ref('s'), quantiles={QUANTILES})",
        "stream": "stream_quantile(source('raw', 'events'), 'value', 'moment', q=0.5, low=0, high=900, method='ewsa')",
        "sketch": "dyadic_sketch(source('raw', 'events'), 'value', bounds=[0, 900], bits=4)",
    }
    write(project, models)
    project.dbt("build")

    # Several extremes may place an edge a little differently from the zeros and infinities that they are read as.
    size = events.value.abs()
    as_read = events.assign(value=np.select([size < 1e-100, size > 1e100], [0, np.inf * events.value], events.value))
    for name, given in (options | {"staged": {"bins": 100}}).items():
        expected = qte_sql.analyze(rows if name == "exactly" else as_read, **COLUMNS, quantiles=QUANTILES, **given)
        assert_same(project.rows(name, "quantile"), expected.to_dicts())
    [daily, *_] = project.rows("qte_sql__effects", "quantile")
    assert daily["n_control"] + daily["n_treatment"] == len(events)
    [streamed] = StreamQuantile(0.5, low=0, high=900, method="ewsa").update(events.value).to_dicts()
    assert project.rows("stream")[0]["averaged"] == streamed["averaged"]
    assert_same(project.rows("sketch"), Sketch.dyadic(rows, "value", bounds=[0, 900], bits=4).to_arrow().to_pylist())


@on("postgres")
def test_one_tiny_value_changes_nothing(project):
    rows = simulated(400).to_pandas()
    rows.loc[0, "value"] = 1e-320
    project.append("events", table(rows))
    write(project, {"found": f"qte({EVENTS})"})
    project.dbt("build")
    assert_same(project.rows("found", "quantile"), qte_sql.analyze(rows, **COLUMNS).to_dicts())


@on("postgres")
@pytest.mark.parametrize("kind", ["float8", "numeric"])
def test_no_protected_value_causes_an_error(project, events, kind):
    project.append("events", pa.table(events[["unit", "arm", "value"]]))
    source = f"{project.schema}.events"
    project.warehouse.sql(f"alter table {source} alter value type {kind}")
    for text in ["NaN", "Infinity", *(["1e-400", "-1e400"] if kind == "numeric" else [])]:
        project.warehouse.sql(f"insert into {source} values (1000, 'A', '{text}')")
    public = "arms=['A', 'B'], bounds=[0, 900]"
    models = {
        "central": f"release({EVENTS}, epsilon=1, max_per_unit=50, {public})",
        "paper": f"noised_histograms({EVENTS}, epsilon=1, {public})",
        "sketch": f"experiment_sketch({EVENTS}, weight='value', bits=3, rho=1, max_per_unit=50, {public})",
    }
    write(project, models, "{{ config(materialized='qte_release', meta={'dataset': this.name, 'budget': 100}) }}")
    project.dbt("build")
    assert all(project.rows(name) for name in models)
