"""With the noise taken out, neighbouring inputs give the same rows in the same order, within the stated sensitivity."""

import pandas as pd
import pyarrow as pa
import pytest

import qte_sql
from qte_sql import Sketch
from tests.helpers import COLUMNS, command, dicts, named, stacked

MOST = 3
PUBLIC = {"by": "page", "segments": ["x", "y", "z"]}
HISTOGRAM = PUBLIC | {"epsilon": 1, "arms": ["A", "B"], "edges": [0, 50, 100, 150, 200, 250]}
SKETCH = PUBLIC | {"rho": 0.5, "max_per_unit": MOST, "depth": 2, "width": 64}
# The columns that a DuckDB macro takes by position, and the options.
MECHANISMS = {
    "release": (COLUMNS, HISTOGRAM | {"max_per_unit": MOST}),
    "noised_histograms": (COLUMNS, HISTOGRAM),
    "count_sketch": ({"key": "value"}, SKETCH),
    "count_min": ({"key": "value"}, SKETCH),
    "dyadic_sketch": ({"value": "value"}, SKETCH | {"bits": 8}),
    "experiment_sketch": (COLUMNS, SKETCH | {"bits": 8, "replicates": 2, "arms": ["A", "B"]}),
}
KEYS = ["segment", "page", "arm", "unit", "bin", "replicate", "level", "hash_row", "cell"]
NOISED = ["n", "counter", "design_effect", "design_se"]


pytestmark = pytest.mark.usefixtures("no_noise")


def neighbours(name):
    """Simulated. The second table fills counts that the first leaves empty: only arm B has values near 120."""
    values = {"A": [10, 60, 160, 210], "B": [10, 60, 120, 160, 210]}
    rows = [(page, arm, value) for page in "xy" for arm in values for value in values[arm]] * 8
    rows = [(unit, *row) for unit, row in enumerate(rows)] + [(900, "x", "A", None)]
    added = [(900, "x", "A", 121)] if name == "noised_histograms" else [(901, "x", "A", 121)] * 50
    return [
        pa.Table.from_pylist([dict(zip(["unit", "page", "arm", "value"], row, strict=True)) for row in listed])
        for listed in (rows, added + rows)
    ]


def assert_private(name, first, second):
    first, second = pd.DataFrame(first), pd.DataFrame(second)
    keys = [key for key in KEYS if key in first]
    for rows in (first, second):
        assert list(rows.sort_values(keys).index) == list(rows.index), "the order is not that of the public keys"
    noised = NOISED + ["units"] * (name == "release")
    pd.testing.assert_frame_equal(*(rows.drop(columns=noised, errors="ignore") for rows in (first, second)))
    if "counter" in first:
        assert 0 < ((first.counter - second.counter) ** 2 / (2 * first.noise_variance)).sum() <= 0.5 * (1 + 1e-9)
    else:
        moved = (first.n - second.n).abs()
        assert moved[first.bin >= -1].sum() == (MOST if name == "release" else 1)
        # Both arms have the segment's one count of cut rows.
        assert moved[first.bin == -2].sum() == (2 * MOST if name == "release" else 0)
        assert (first.units - second.units).abs().sum() == (name == "release")


def call(name):
    columns, options = MECHANISMS[name]
    unit = "" if "unit" in columns else ", unit := unit"
    return f"qte_{name}('events', {', '.join(columns.values())}{unit}{named(options)})"


def from_sql(con, name, events):
    con.register("given", events)
    con.execute(f"create or replace table events as from given; create or replace table r as from {call(name)}")
    return dicts(con.table("r"))


def from_python(con, name, events):
    columns, options = MECHANISMS[name]
    con.execute("drop table if exists r")
    given = {"unit": "unit", **columns, **options, "con": con, "release": "r", "budget": 99}
    if "rho" in options:
        sketch = getattr(Sketch, name if "count" in name else name.removesuffix("_sketch"))(events, **given)
        assert sketch.to_arrow().to_pylist() == dicts(con.table("r"))
    else:
        qte_sql.analyze(events, **given, mechanism="central" if name == "release" else "paper")
    return dicts(con.table("r"))


@pytest.mark.parametrize("threads", [pytest.param(1, marks=pytest.mark.slow), 4])
@pytest.mark.parametrize("make", [from_sql, pytest.param(from_python, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", MECHANISMS)
def test_neighbours_differ_only_within_the_sensitivity(con, name, make, threads):
    con.execute(f"set threads = {threads}")
    assert_private(name, *(make(con, name, events) for events in neighbours(name)))


@pytest.mark.parametrize("threads", [pytest.param(1, marks=pytest.mark.slow), 4])
def test_neighbours_with_a_tail_that_is_counted_apart(con, threads, monkeypatch):
    """Here the noise's variance follows the noised counts."""
    options = HISTOGRAM | {"max_per_unit": 20, "epsilon": 30, "quantiles": [0.5, 0.96]}
    monkeypatch.setitem(MECHANISMS, "release", (COLUMNS, options))
    con.execute(f"set threads = {threads}")
    rows, _ = neighbours("release")
    crowded = pa.Table.from_pylist([{"unit": 901, "page": "x", "arm": "A", "value": 211}] * 50)
    rows = stacked(*[rows] * 2)
    first, second = (pd.DataFrame(from_sql(con, "release", events)) for events in (rows, stacked(crowded, rows)))
    noised = ["n", "units", "noise_variance", "design_effect", "design_se"]
    pd.testing.assert_frame_equal(first.drop(columns=noised), second.drop(columns=noised))
    assert first.query("segment == 'x' and bin >= 0").noise_variance.nunique() > 1
    assert (first.n - second.n)[first.bin >= -1].abs().sum() == 20


@pytest.mark.parametrize("added", [(900, "x", "A", None), (902, "x", "B", 60)], ids=["no value", "in two arms"])
def test_a_lost_row_changes_one_count_of_the_papers_mechanism(con, added):
    rows = [tuple(row.values()) for row in neighbours("noised_histograms")[0].to_pylist()]
    rows += [(902, "x", "A", 60), (902, "x", "B", 60)]
    tables = [pa.table(pd.DataFrame(part, columns=["unit", "page", "arm", "value"])) for part in (rows, [*rows, added])]
    assert_private("noised_histograms", *(from_sql(con, "noised_histograms", table) for table in tables))


def test_a_merge_forgets_the_order_of_its_parts(con):
    merges = []
    for events in neighbours("count_min"):
        from_sql(con, "count_min", events)
        con.execute("create or replace table r as from r order by counter")
        merges.append(dicts(con.sql("from qte_merge_sketches('r', by := segment)")))
    assert_private("count_min", *merges)


@pytest.mark.slow
def test_the_command_stores_the_same_rows(con, tmp_path):
    flags = "--unit unit --arm arm --value value --by page --segments x,y,z --arms A,B --edges 0,50,100,150,200,250"
    flags += " --mechanism paper --epsilon 1 --budget 2"
    for name, events in zip("ab", neighbours("noised_histograms"), strict=True):
        con.from_arrow(events).to_parquet(path := str(tmp_path / f"{name}.parquet"))
        assert command("analyze", path, *flags.split(), "--ledger", tmp_path / "l.duckdb", "--release", name)[0] == 0
    con.execute(f"attach '{tmp_path / 'l.duckdb'}' as stored")
    stored = [dicts(con.sql(f"from stored.{name}")) for name in "ab"]
    con.execute("detach stored")
    assert_private("noised_histograms", *stored)
