import pytest

from benchmarks import warehouses
from benchmarks.dbt_project import Project

ENGINES = [
    "duckdb",
    *(pytest.param(name, marks=[pytest.mark.engines, pytest.mark.xdist_group(name)]) for name in ["postgres", "spark"]),
]


@pytest.fixture(scope="session")
def postgres():
    with warehouses.postgres() as warehouse:
        yield warehouse


@pytest.fixture(scope="session")
def spark():
    # Generating code for each of many tiny queries takes longer than running them. The benchmark leaves it on.
    with warehouses.spark(settings={"spark.sql.codegen.wholeStage": "false"}) as warehouse:
        yield warehouse


@pytest.fixture(params=ENGINES)
def warehouse(request, tmp_path):
    return warehouses.DuckDB(tmp_path) if request.param == "duckdb" else request.getfixturevalue(request.param)


@pytest.fixture
def project(tmp_path, warehouse):
    """On every engine."""
    return Project(tmp_path / "project", warehouse)


@pytest.fixture
def local(tmp_path):
    """On DuckDB alone, for logic that no engine changes."""
    return Project(tmp_path / "project", warehouses.DuckDB(tmp_path))
