"""`check_engine` on each engine, and adapters that are built on another."""

import re
from importlib.metadata import version

import duckdb
import pyarrow as pa
import pytest
from dbt.context.providers import BaseDatabaseWrapper

import qte_sql
from benchmarks.dbt_project import PIPELINE, BuildError
from qte_sql._render import macros
from tests.conformance.summary import ALL_PASSED, summary
from tests.conftest import INTERPRETED
from tests.dbt import kill
from tests.dbt.conftest import on

pytestmark = pytest.mark.slow


def pose_as(monkeypatch, name, parent):
    """All that an adapter's name changes for our macros: its type, and where dbt looks for a leaf."""
    monkeypatch.setattr(BaseDatabaseWrapper, "type", lambda _: name, raising=False)
    monkeypatch.setattr(BaseDatabaseWrapper, "_get_adapter_macro_prefixes", lambda _: [name, parent, "default"])


def tables(project):
    if project.warehouse.dialect == "spark":
        return project.warehouse.sql(f"show tables in {project.schema}")
    return project.warehouse.sql(f"select * from information_schema.tables where table_schema = '{project.schema}'")


def check_daily_models(project):
    """That part of the check alone, which spares the analyses."""
    body = "{% set outcomes = {} %}{% do qte_sql._check_daily_models(outcomes) %}{% do log(outcomes, info=true) %}"
    project.write("macros/part.sql", "{% macro part() %}" + body + "{% endmacro %}")
    project.dbt("run-operation", "part")


def check(project):
    project.dbt("run-operation", "qte_sql.check_engine")


@on("duckdb")
def test_the_users_vars_and_tables_play_no_part_and_a_stopped_checks_tables_go(project):
    project.use_plugin()
    project.configure(PIPELINE | {"qte_sql__keep_days": 1, "qte_sql__look_back_days": 30, "qte_sql__method": "paper"})
    own = ["qte_sql__unit_days", macros()._default("ledger"), "qte_check__mine"]
    for name in [*own, "qte_check__rows", "qte_check__daily_unit_days__previous"]:
        project.append(name, pa.table({"kept": [1]}))
    check(project)
    assert summary(project.log) == ALL_PASSED
    assert {row["table_name"] for row in tables(project)} == set(own)
    assert [name for name in own if f'"{name}"' in project.debug_log] == []
    assert '"qte_check__ledger"' in project.debug_log

    versions = f"package {qte_sql.__version__}, dbt {version('dbt-core')}, adapter duckdb"
    pasted = project.log.split("bug report")[1]
    assert f"{versions}, engine version v{duckdb.__version__}" in pasted
    assert project.schema not in pasted


@on("postgres", "trino")
def test_an_engine_passes_and_nothing_is_left(project):
    check(project)
    assert summary(project.log) == ALL_PASSED
    assert tables(project) == []
    if project.warehouse.dialect == "trino":
        assert re.search(r"""daily_unit_days"\s+WITH \(\s*partitioning = array\['metric', 'day'""", project.debug_log)


def as_databricks_compute(project, version="cast(null as string)"):
    """Databricks' own function, which tells a cluster from a SQL warehouse."""
    project.warehouse.sql(
        "create or replace temporary function current_version() returns struct<dbsql_version: string> "
        f"return named_struct('dbsql_version', {version})"
    )


@on("spark")
def test_spark_passes_under_the_name_of_databricks_with_no_setting(project, monkeypatch, generated_code):
    pose_as(monkeypatch, "databricks", "spark")
    # This Spark has no Delta.
    project.write("macros/m.sql", "{% macro databricks__qte_table_format() %} using parquet{% endmacro %}")
    as_databricks_compute(project)
    deleting = "(table, condition) %}{% do qte_sql._replace_rows(table, [condition]) %}{% endmacro %}"
    project.write("macros/deleting.sql", "{% macro databricks__qte_delete_rows" + deleting)

    def interpret():
        """Generating code for the daily models' many small statements would take most of the time."""
        for name, value in INTERPRETED.items():
            project.warehouse.sql(f"set {name} = {value}")

    with kill.at_statement(r"create table \S*qte_check__assignments", interpret):
        check(project)
    assert summary(project.log) == ALL_PASSED
    assert tables(project) == []
    assert project.warehouse.session.conf.get("spark.sql.analyzer.maxIterations") == "100"


@on("spark")
def test_a_bad_layout_fails_the_check_which_says_where(project):
    layout = {"file_format": "parquet", "partition_by": ["settled"]}
    project.write("macros/m.sql", f"{{% macro spark__qte_layout(columns) %}}{{{{ return({layout}) }}}}{{% endmacro %}}")
    with pytest.raises(BuildError, match="settled"):
        check_daily_models(project)
    assert re.findall("qte-sql: trying (.*)", project.log)[-1] == "first daily build, at opening_days"


def test_a_bad_write_fails_the_check(local):
    local.write("macros/m.sql", "{% macro duckdb__qte_delete_rows(table, condition) %}{% endmacro %}")
    check_daily_models(local)
    assert "'first daily build': 'passed', 'second daily build': 'FAILED, stored_rows gave 154, not 120'" in local.log


def test_a_broken_leaf_fails_the_check(local):
    local.write("macros/m.sql", "{% macro duckdb__qte_same(left, right) %}{{ left }} = {{ right }}{% endmacro %}")
    with pytest.raises(BuildError, match="do not trust results from duckdb until these pass: single values; effects"):
        check(local)
    assert summary(local.log)["single values"] == "FAILED, same, NULLs gave no, not yes"
    assert summary(local.log)["repair"] == "not tried, because an earlier check failed"
    assert tables(local) == []


def test_an_adapter_that_only_inherits_is_not_supported(local, monkeypatch):
    pose_as(monkeypatch, "redshift", "duckdb")
    local.write("models/m.sql", "select * from {{ qte_sql.qte('t', 'u', 'a', 'v') }}")
    with pytest.raises(BuildError, match='the engine "redshift" is not supported'):
        local.dbt("build")
