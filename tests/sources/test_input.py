"""Every kind of source, and what an analysis leaves behind."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import qte_sql
from tests.helpers import COLUMNS, assert_same, dicts, simulated

TABLE = simulated(400)


@pytest.fixture(scope="module")
def expected():
    return qte_sql.analyze(TABLE, **COLUMNS).to_dicts()


@pytest.fixture
def database(tmp_path):
    with duckdb.connect(path := tmp_path / "warehouse.duckdb") as con:
        con.from_arrow(TABLE).create("events")
    return path


@pytest.mark.parametrize("name", ["e.csv", "e.csv.gz", "e.parquet", "e.jsonl", "it's [1].csv"])
def test_files(tmp_path, expected, name):
    with duckdb.connect() as con:
        con.register("rows", TABLE)
        con.execute(f"copy rows to {duckdb.ConstantExpression(str(tmp_path / name))}")
    assert_same(qte_sql.analyze(tmp_path / name, **COLUMNS).to_dicts(), expected)
    assert_same(qte_sql.analyze(TABLE, **COLUMNS, history=str(tmp_path / name)).to_dicts(), expected)


def test_a_glob_whose_files_order_their_columns_differently(tmp_path, expected):
    frame = TABLE.to_pandas()
    frame[:1000].to_csv(tmp_path / "1.csv", index=False)
    frame[1000:][["value", "arm", "unit"]].to_csv(tmp_path / "2.csv", index=False)
    assert_same(qte_sql.analyze(str(tmp_path / "*.csv"), **COLUMNS).to_dicts(), expected)


@pytest.mark.parametrize(
    "convert",
    [
        pa.Table.to_pandas,
        pa.Table.to_reader,
        pl.from_arrow,
        lambda table: pl.from_arrow(table).lazy(),
        lambda table: table.to_pandas().astype({"arm": "category", "unit": str}),
        lambda table: duckdb.connect().from_arrow(table),
    ],
)
def test_tables_in_memory(expected, convert):
    assert_same(qte_sql.analyze(convert(TABLE), **COLUMNS).to_dicts(), expected)


def test_tables_and_relations_on_a_connection_leave_nothing_behind(con, expected):
    con.execute("create schema logs")
    con.from_arrow(TABLE).create("logs.events")
    before = con.sql("show all tables").fetchall()
    for source in ["logs.events", 'scratch."logs".EVENTS', con.table("logs.events"), TABLE]:
        assert_same(qte_sql.analyze(source, **COLUMNS, con=con).to_dicts(), expected)
    with pytest.raises(qte_sql.QteError):
        qte_sql.analyze(con.table("logs.events"), **COLUMNS, con=con, control="Z")
    assert con.sql("show all tables").fetchall() == before


def test_a_database_is_only_read(database, expected):
    before = database.read_bytes()
    assert_same(qte_sql.analyze(database, **COLUMNS, history="events").to_dicts(), expected)
    with duckdb.connect(database, read_only=True) as con:
        qte_sql.register(con)
        assert_same(dicts(con.sql("from qte('events', unit, arm, value)")), expected)
        assert_same(qte_sql.analyze("events", **COLUMNS, con=con).to_dicts(), expected)
    assert database.read_bytes() == before
    assert list(database.parent.iterdir()) == [database]


def test_a_database_with_several_tables(database, expected):
    with duckdb.connect(database) as con:
        con.execute("create table other as select 1")
    assert_same(qte_sql.analyze(database, table="Events", **COLUMNS).to_dicts(), expected)
    with pytest.raises(qte_sql.QteError, match="--table; it has events, other"):
        qte_sql.analyze(database, **COLUMNS)


def test_text_ids_stay_distinct_and_whole_number_arms_are_numbers(tmp_path):
    (path := tmp_path / "e.csv").write_text("unit,arm,value\n007,9,1\n7,9,2\n7.00,10,3\n8,10,\n")
    result = qte_sql.analyze(path, **COLUMNS, quantiles=0.5, control="9")
    [row] = result.to_dicts()
    assert (result.control, row["arm"], row["units_control"], result.left_out) == (9, 10, 2, {"missing_value": 1})


def test_options_may_be_numpy_values(expected):
    options = {"quantiles": np.array([0.99, 0.5, 0.95, 0.5]), "bins": np.int64(1000), "alpha": np.float64(0.05)}
    assert_same(qte_sql.analyze(TABLE, **COLUMNS, **options).to_dicts(), expected)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (TABLE, {"value": "valeu"}, 'column "valeu" not found in the table; did you mean "value"'),
        (TABLE, {"by": "country"}, "its columns are unit, arm, value"),
        (TABLE, {"by": "arm"}, "cannot also be"),
        (TABLE, {"unit": ""}, "unit must be the name of a column"),
        (TABLE.append_column("text", [["1"] * (len(TABLE) - 1) + ["slow"]]), {"value": "text"}, 'holds "slow"'),
        (TABLE.append_column("day", [pd.date_range("2020", periods=len(TABLE))]), {"value": "day"}, "must be a number"),
        ("absent.csv", {}, "file not found: absent.csv"),
        ([1, 2], {}, "cannot analyze a list"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(qte_sql.QteError, match=message):
        qte_sql.analyze(source, **(COLUMNS | options))


def test_a_table_name_is_never_run_as_sql(con):
    con.from_arrow(TABLE).create("events")
    for name in ["evnts", "events; drop table events", "(select * from events)"]:
        with pytest.raises(qte_sql.QteError, match="not found in the connection"):
            qte_sql.analyze(name, **COLUMNS, con=con)
    assert len(con.table("events")) == len(TABLE)


def test_a_result_converts(expected):
    result = qte_sql.analyze(TABLE, **COLUMNS, quantiles=0.5)
    assert result.to_pandas().to_dict("records") == result.to_polars().to_dicts() == result.to_arrow().to_pylist()
    assert len(result) == 1
    assert 'Control is "A"' in str(result)
