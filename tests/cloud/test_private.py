"""
Releases and dyadic queries on each stand-in. They show the SQL's meaning, and not the service's source of noise:
BigQuery's keysets are UUIDs here, and Snowflake's function runs in this process.
"""

import pytest

import qte_sql
from benchmarks.dbt_project import BuildError, Project
from qte_sql._macros.releases import install_noise
from qte_sql._remote import drivers
from qte_sql._remote.warehouse import warehouse as connected
from tests.cloud.test_dbt import tables
from tests.cloud.test_macros import events
from tests.dbt.from_models import assert_a_release_counts_the_stored_rows
from tests.helpers import COLUMNS, assert_same, keywords, ordered

pytestmark = pytest.mark.cloud

# With so large an epsilon, the noise is zero.
QUIET = {**COLUMNS, "epsilon": 9e8, "arms": ["A", "it's B"], "edges": [-2, 0, 2, 5, 8, 11, 14]}
ASKED = {"control": "A", "quantiles": [0.5]}


@pytest.fixture(autouse=True)
def _fakesnow_is_snowflake(monkeypatch):
    monkeypatch.setitem(drivers._BY_MODULE, "fakesnow.", drivers.Snowflake)


def model(project, name, call, config=""):
    project.write(f"models/{name}.sql", config + "select * from {{ qte_sql." + call + " }} as result")


def test_releases_in_dbt(project):
    project.append("events", events())
    paid = "{{ config(materialized='qte_release', meta={'dataset': this.name, 'budget': 9e8}) }}"
    central = QUIET | {"max_per_unit": 3, "by": "page", "segments": ["home"]}
    sketch = {"key": "arm", "unit": "unit", "max_per_unit": 2, "depth": 2, "width": 4, "rho": 1e7}
    model(project, "central", f"release(source('raw', 'events'), {keywords(central)}, quantiles=[0.5])", paid)
    model(project, "sketch", f"count_sketch(source('raw', 'events'), {keywords(sketch)})", paid)
    model(project, "effects", f"private_effects(ref('central'), by='page', {keywords(ASKED)})")
    if project.warehouse.dialect == "snowflake":
        with pytest.raises(BuildError, match=r"needs the function \S+qte_noise, .* qte_sql.install_noise"):
            project.dbt("build", "-s", "sketch")
        project.dbt("run-operation", "qte_sql.install_noise")
    project.dbt("build")
    assert_same(project.rows("effects"), qte_sql.analyze(events(), **central, **ASKED).to_dicts(), 1e-4)
    expected = qte_sql.Sketch.count_sketch(events(), **sketch).to_arrow().to_pylist()
    assert_same(ordered(project.rows("sketch")), ordered(expected))

    project.dbt("build", "-s", "central", "sketch")
    assert project.log.count("was released at") == 2
    assert sorted(row["dataset"] for row in project.rows("qte_ledger")) == ["central", "sketch"]
    assert tables(project) == {"events", "central", "sketch", "effects", "qte_ledger"}


def test_a_release_over_a_connection(warehouse, tmp_path):
    project = Project(tmp_path, warehouse, install=False)
    project.append("events", rows := events().slice(0, 40))
    with connected(warehouse.connection(), project.schema) as space:
        assert "passed the test" in install_noise(space.dialect)
    options = QUIET | ASKED | {"mechanism": "paper", "edges": [0, 5, 10]}
    account = {"ledger": project.schema, "budget": 1e9 - 1, "con": warehouse.connection()}
    found = qte_sql.analyze(f"{project.schema}.events", **options, **account, release="first")
    assert_same(found.to_dicts(), qte_sql.analyze(rows, **options).to_dicts(), 1e-4)
    with pytest.raises(qte_sql.QteError, match="over its budget"):
        qte_sql.analyze(f"{project.schema}.events", **options, **account, release="second")
    assert tables(project) == {"events", "first", "qte_ledger"}


def test_dyadic_queries(warehouse, tmp_path):
    project = Project(tmp_path, warehouse, install=False)
    # The first has more bits than one block of a descent.
    tree = qte_sql.Sketch.dyadic(events(), "value", bounds=[-5, 15], bits=9, depth=2, width=4)
    arms = qte_sql.Sketch.experiment(events(), **COLUMNS, bounds=[-5, 15], bits=3, depth=1, width=4, replicates=3)
    with connected(warehouse.connection()) as space:
        sql, made = space.dialect.macros, {}
        project.append("events", events())
        shapes = {
            "tree": sql.dyadic_sketch(f"{project.schema}.events", "value", bounds=[-5, 15], bits=9, depth=2, width=4),
            "arms": sql.experiment_sketch(
                f"{project.schema}.events", **COLUMNS, bounds=[-5, 15], bits=3, depth=1, width=4, replicates=3
            ),
        }
        for name, query in shapes.items():
            made[name] = f"{project.schema}.{name}"
            warehouse.sql(f"create table {made[name]} as select * from {query} as made")
        answers = {
            sql.sketch_quantiles(made["tree"], [0.9]): tree.quantiles(0.9),
            sql.sketch_range_count(made["tree"], 1, 9): tree.range_count(1, 9),
            sql.sketch_heavy_hitters(made["arms"], 2): arms.heavy_hitters(2),
            sql.sketch_effects(made["arms"], **ASKED): arms.effects(**ASKED).to_arrow(),
        }
    for query, expected in answers.items():
        assert_same(warehouse.sql(f"select * from {query} as found"), expected.to_pylist())


def test_a_release_from_the_models(project):
    project.dbt("run-operation", "qte_sql.install_noise")
    assert_a_release_counts_the_stored_rows(project)
