"""What the DuckDB macros read from files, frames and typed columns, against the same rows in one clean table."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from qte_sql._warehouse.register import install
from tests.helpers import REFUSED, assert_same, dicts

PLACES = np.arange(800)
CLEAN = pd.DataFrame(
    {"u": PLACES, "a": np.where(PLACES % 2, "B", "A"), "v": (PLACES // 2 + 1) * np.where(PLACES % 2, 1.2, 1) / 100}
).round(3)
OPTIONS = "quantiles := [0.5], exact := true"
QTE = "from qte('{}', u, a, {}, " + OPTIONS + ")"


def median_effect(rows):
    medians = rows.groupby("a").v.agg(lambda values: np.quantile(values, 0.5, method="inverted_cdf"))
    return pytest.approx(medians["B"] - medians["A"])


def effect(con, source, value="v"):
    [row] = dicts(con.sql(QTE.format(source, value)))
    return row["effect"]


def write_durations(folder, units):
    for place, unit in enumerate(units):
        part = CLEAN[place * 800 // len(units) : (place + 1) * 800 // len(units)]
        ticks = pd.to_timedelta((part.v * 1000).round(), unit="ms")
        part.assign(v=ticks.dt.as_unit(unit) if unit else part.v, plain=part.v).to_parquet(folder / f"{place}.parquet")
    return folder / "*.parquet"


@pytest.mark.parametrize("ending", ["parquet", "csv", "jsonl"])
def test_integers_in_the_first_file_round_nothing(con, tmp_path, ending):
    first = CLEAN[:10].astype({"v": int})
    con.register("first", first)
    con.register("rest", CLEAN[10:])
    con.execute(f"copy first to '{tmp_path}/0.{ending}'; copy rest to '{tmp_path}/1.{ending}'")
    assert effect(con, tmp_path / f"*.{ending}") == median_effect(pd.concat([first, CLEAN[10:]]))


@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_ids_and_decimals_first_seen_late(con, tmp_path, ending):
    lines = [("7", "A", 1)] * 30_000 + [("007", "B", 0.4)]
    row = "{},{},{}\n" if ending == "csv" else '{{"u": "{}", "a": "{}", "v": {}}}\n'
    path = tmp_path / f"late.{ending}"
    path.write_text(("u,a,v\n" if ending == "csv" else "") + "".join(row.format(*line) for line in lines))
    assert effect(con, path) == pytest.approx(-0.6)


def test_parquet_durations_are_seconds_whatever_each_file_stores(con, tmp_path):
    files = write_durations(tmp_path, ["ns", "us", "ms"])
    assert effect(con, files) == median_effect(CLEAN)
    assert effect(con, files, "plain * 1") == median_effect(CLEAN)
    with pytest.raises(REFUSED, match="do not store the duration"):
        effect(con, files, "v / 1e9")
    assert effect(con, tmp_path / "0.parquet", "v / 1e9") == median_effect(CLEAN[:266])


def test_a_partitioned_folder(con, tmp_path):
    CLEAN.to_parquet(tmp_path / "events", partition_cols=["a"])
    assert effect(con, f"{tmp_path}/events/") == median_effect(CLEAN)


def test_a_duration_in_only_some_files_is_refused(con, tmp_path):
    with pytest.raises(REFUSED, match="do not store the duration"):
        effect(con, write_durations(tmp_path, ["us", None]))


@pytest.mark.slow
def test_installed_macros_read_alike(tmp_path):
    install(tmp_path / "stored.duckdb")
    with duckdb.connect(tmp_path / "stored.duckdb") as con:
        assert effect(con, write_durations(tmp_path, ["ns", "us"])) == median_effect(CLEAN)


@pytest.mark.parametrize(
    "call",
    [
        "qte_bins('clean', v, history := '{}', bins := 10)",
        "qte_dyadic_sketch('{}', v, bounds := [0, 8], bits := 4)",
        "qte_stream_quantile('{}', v, u, low := 0, high := 8)",
    ],
)
def test_durations_in_histories_sketches_and_streams(con, tmp_path, call):
    con.register("clean", CLEAN)
    con.execute("create table spans as select * replace (to_milliseconds(round(v * 1000)) as v) from clean")
    expected = dicts(con.sql(f"from {call.format('clean')} order by all"))
    for source in ["spans", write_durations(tmp_path, ["ns", "us"])]:
        assert_same(dicts(con.sql(f"from {call.format(source)} order by all")), expected)


def test_a_private_release_reads_seconds(con):
    con.register("clean", CLEAN)
    con.execute("create table spans as select * replace (to_milliseconds(round(v * 1000)) as v) from clean")
    options = "epsilon := 1000, arms := ['A', 'B'], max_per_unit := 1, bounds := [0, 8]"
    con.execute(f"create table release as from qte_release('spans', u, a, v, {options})")
    [row] = dicts(con.sql("from qte_private_effects('release', quantiles := [0.5])"))
    assert row["effect"] == pytest.approx(0.4, abs=0.1)


@pytest.mark.parametrize("kind", ["varchar", "enum('', 'A', 'B')"])
def test_an_empty_arm_is_missing(con, kind):
    con.register("given", pd.concat([CLEAN, CLEAN[:100].assign(a="")]))
    con.execute(f"create table events as select * replace (cast(a as {kind}) as a) from given")
    assert con.sql("from qte_left_out('events', u, a, v)").fetchall() == [("missing_arm", 100, None, "no arm: 100")]
    assert effect(con, "events") == median_effect(CLEAN)


def test_a_list_of_tables_and_a_quoted_table_named_like_a_file(con):
    con.register("clean", CLEAN)
    con.execute("create table json as from clean where u < 400; create table later as from clean where u >= 400")
    [row] = dicts(con.sql(QTE.replace("'{}'", "{}").format("""['main."json"', 'later']""", "v")))
    assert row["effect"] == median_effect(CLEAN)


def test_ids_that_a_text_file_would_round_are_refused(con, tmp_path):
    CLEAN.assign(u=[f"{unit}e20" for unit in CLEAN.u]).to_csv(tmp_path / "long.csv")
    with pytest.raises(REFUSED, match="rounds the long ids"):
        effect(con, tmp_path / "long.csv")


def test_a_frame_is_read_whole_with_the_documented_setting(con):
    frame = pd.concat([CLEAN] * 5, ignore_index=True).astype({"v": object})
    frame.loc[::4, "v"] = 0
    con.register("frame", frame)
    found = effect(con, "frame")
    assert found == median_effect(frame.astype({"v": float}))


def test_nan_is_left_out_though_a_parquet_files_statistics_hide_it(con, tmp_path):
    rows = {"unit": range(6), "arm": list("ABABAB"), "value": [1, 2, 3, 4, float("nan"), 6.0]}
    pq.write_table(pa.table(rows | {"copies": [1, 1, 1, float("nan"), 1, 1]}), path := tmp_path / "rows.parquet")
    call = f"select reason, n from qte_left_out('{path}', unit, arm, value, weight := copies) order by reason"
    assert con.sql(call).fetchall() == [("bad_weight", 1), ("missing_value", 1)]
    found = con.sql(f"select distinct n_control, n_treatment from qte('{path}', unit, arm, value)").fetchall()
    assert found == [(2, 3)]


def write_text(path, rows):
    """Cells go unquoted, so that JSON has them as numbers."""
    is_json = path.suffix == ".jsonl"
    row = '{{"u": {}, "a": {}, "App Version": {}, "v": {}}}\n' if is_json else "{},{},{},{}\n"
    path.write_text(("" if is_json else "u,a,App Version,v\n") + "".join(row.format(*cells) for cells in rows))
    return path


@pytest.mark.parametrize(
    ("name", "call", "first", "second"),
    [
        ("e.csv", "qte('{}', u, a, v)", "1,5.1,1", "2,5.10,1"),
        ("e.jsonl", "qte('{}', u, a, v)", "1234567890.1700000001,0,1", "1234567890.1700000002,0,1"),
        ("e.jtl", """qte('{}', u, a, v, by := 'v' || "app version")""", "1,0,5.1", "2,0,5.10"),
        ("events", """qte_count_sketch('{}', "App Version"::text, depth := 1, width := 4)""", "1,0,5.1", "2,0,5.10"),
    ],
)
def test_labels_that_would_merge_as_numbers_are_refused(con, tmp_path, name, call, first, second):
    path = write_text(tmp_path / name, [[*labels.split(","), 1] for labels in [first, second, "3,9,1"]])
    with pytest.raises(REFUSED, match=r"as numbers, which merges the labels [\d.]+ and [\d.]+;"):
        con.sql(f"from {call.format(path)}").fetchall()


@pytest.mark.parametrize("name", ["e.csv", "e.jsonl"])
def test_fractions_that_merge_no_labels_are_read(con, tmp_path, name):
    rows = [(1, "0", "2.50", "1.5"), (2, "0.0", "2.50", "1.50"), (3, "1", "2.50", "4"), (4, "1.0", "2.50", "4.00")]
    call = f"""qte('{write_text(tmp_path / name, rows)}', u, a, v, by := "App Version", {OPTIONS})"""
    assert con.sql(f"select segment, arm, effect, n_control from {call}").fetchall() == [(2.5, 1, 2.5, 2)]


def test_an_id_with_leading_zeros_in_one_file_stays_apart(con, tmp_path):
    write_text(tmp_path / "0.csv", [("7", 0, 1, 1), ("8", 1, 1, 1)])
    write_text(tmp_path / "1.csv", [("007", 0, 1, 1)])
    assert dicts(con.sql(QTE.format(tmp_path / "*.csv", "v")))[0]["units_control"] == 2
