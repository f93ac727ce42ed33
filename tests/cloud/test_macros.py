"""
The macros give on each stand-in what they give on DuckDB.

Google's evaluator takes time in the square of a window's rows. So the tables are small, and the bins are linear
or have narrow bounds, which spares them a ladder of thousands of edges.
"""

import numpy as np
import pyarrow as pa
import pytest

import qte_sql
from benchmarks.dbt_project import Project
from benchmarks.warehouses import DuckDB
from qte_sql._remote import drivers
from qte_sql._render import macros
from tests.helpers import COLUMNS, assert_same

pytestmark = pytest.mark.cloud

BINNING = {"strategy": "linear", "bins": 12, "bounds": [-20, 60]}


def events():
    """With ties, zeros, negative and missing values, a NULL segment, an odd label, and a unit in two arms."""
    rng = np.random.default_rng(0)
    units = rng.integers(0, 50, 100)
    return pa.table(
        {
            "unit": pa.array(units, mask=units == 5),
            "arm": ["A" if unit % 2 == 0 or row == 3 else "it's B" for row, unit in enumerate(units)],
            "page": pa.array(["home"] * 100, mask=rng.random(100) < 0.3),
            "value": pa.array(rng.integers(-8, 30, 100) * (rng.random(100) < 0.8) / 2, mask=rng.random(100) < 0.05),
            "copies": rng.integers(1, 4, 100),
        }
    )


class Place:
    """A schema with the table `events`."""

    def __init__(self, warehouse, folder):
        self.project = Project(folder, warehouse, install=False)
        self.project.append("events", events())
        self.macros, self.events = macros(warehouse.dialect), f"{self.project.schema}.events"

    def make(self, name, query):
        self.project.warehouse.sql(f"create table {self.project.schema}.{name} as select * from {query} as made")
        return f"{self.project.schema}.{name}"

    def rows(self, query, order):
        order = ", ".join(f"{column} nulls last" for column in order.split())
        return self.project.warehouse.sql(f"select * from {query} as found order by {order}")


@pytest.fixture
def here(warehouse, tmp_path):
    return Place(warehouse, tmp_path / "here")


@pytest.fixture
def compare(here, tmp_path):
    """Takes a function from a place to a query, and the columns that order its rows."""
    reference = Place(DuckDB(tmp_path), tmp_path / "reference")
    return lambda query, order: assert_same(here.rows(query(here), order), reference.rows(query(reference), order))


@pytest.mark.parametrize("options", [{"by": "page"}, {"buckets": 8}])
def test_earlier_rows(compare, options):
    def query(place):
        earlier = f"(select unit, value + copies as value from {place.events})"
        return place.macros.qte(place.events, **COLUMNS, before=earlier, quantiles=[0.5], **BINNING, **options)

    compare(query, " ".join([*options.get("by", "").split(), "arm"]))


def test_compiled_script(here):
    options, schema = {"by": "page", "quantiles": [0.5], **BINNING}, here.project.schema
    warehouse = here.project.warehouse
    here.make("my_effects", "(select 1 as outdated)")
    warehouse.sql(qte_sql.compile(here.events, dialect=warehouse.dialect, prefix=f"{schema}.my_", **COLUMNS, **options))
    assert_same(
        here.rows(f"{schema}.my_effects", "page arm"), qte_sql.analyze(events(), **COLUMNS, **options).to_dicts()
    )


@pytest.mark.parametrize(
    ("dialect", "source", "quoted"),
    [
        ("snowflake", 'raw."Web logs"."events"', '"RAW"."Web logs"."events"'),
        ("snowflake", "raw.events", '"RAW"."EVENTS"'),
        ("bigquery", "my-project.raw.Events", "`my-project`.`raw`.`Events`"),
        ("bigquery", "`my-project.raw.events`", "`my-project`.`raw`.`events`"),
    ],
)
def test_a_script_names_tables_as_the_engine_does(dialect, source, quoted):
    assert f"from {quoted}" in qte_sql.compile(source, dialect=dialect, **COLUMNS)


@pytest.mark.parametrize(
    "options", [{}, {"per_unit": "mean", "ignore_zeros": True, "by": "page"}], ids=["rows", "units"]
)
def test_left_out(compare, options):
    compare(lambda at: at.macros.left_out(at.events, **COLUMNS, **options), "reason")


@pytest.mark.parametrize(
    "options", [{}, {"per_unit": "sum", "ignore_zeros": True, "weight": "copies"}], ids=["rows", "units"]
)
def test_merged_histograms(compare, options):
    def statistics(at):
        bins = at.make("bins", at.macros.bins(at.events, "value", unit="unit", by="page", **BINNING, **options))
        pages = at.make("pages", at.macros.unit_histograms(at.events, **COLUMNS, bins=bins, by="page", **options))
        return at.macros.arm_statistics(at.make("merged", at.macros.merge_histograms(pages)), bins)

    compare(statistics, "arm bin left_out")


@pytest.mark.parametrize("correction", ["holm", "bh"])
def test_adjusted_effects(compare, correction):
    def adjusted(at):
        tests = {
            "id": range(7),
            "page": ["a", "a", "a", "a", None, None, None],
            "p_value": [0.01, 0.02, 0.02, None, 0.3, 0.04, 0.9],
        }
        at.project.append("tests", pa.table(tests))
        return at.macros.adjusted_effects(f"{at.project.schema}.tests", correction, by="page")

    compare(adjusted, "id")


def test_a_band(compare):
    def band(at):
        bins = at.make("bins", at.macros.bins(at.events, "value", **BINNING))
        histograms = at.make("histograms", at.macros.unit_histograms(at.events, **COLUMNS, bins=bins))
        statistics = at.make("statistics", at.macros.arm_statistics(histograms, bins))
        return at.macros.effects(statistics, quantiles=[0.5], band=True)

    compare(band, "quantile")


def test_focused_bins_with_a_short_ladder(compare):
    def edges(at):
        bins = at.macros.bins(at.events, "value", bins=8, bounds=[1, 15])
        return f"(select bin, lower_edge, upper_edge from {bins} as bins)"

    compare(edges, "bin")


def test_a_failed_check_shows_its_message(here):
    bins = here.make("bins", here.macros.bins("(select 1 as value) as one", "value", **BINNING))
    own = here.make("own", here.macros.unit_histograms(here.events, **COLUMNS, bins=bins))
    other = f"select unit, arm, bins, cumulative_counts, 'other', format_version from {own}"
    mixed = here.make("mixed", f"(select * from {own} union all {other})")
    with pytest.raises(
        Exception, match=r"qte-sql: histograms built on different bins cannot be combined: \w{12} and other"
    ):
        here.rows(here.macros.merge_histograms(mixed), "unit")


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("count_sketch", {"key": "unit", "weight": "copies", "by": "page"}),
        ("count_min", {"key": "arm"}),
        ("count_min", {"key": "unit", "hash_version": 2}),
        ("dyadic_sketch", {"value": "unit", "bits": 6}),
        ("experiment_sketch", {**COLUMNS, "bounds": [-20, 60], "bits": 5, "replicates": 2}),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_sketch_counters(compare, kind, options):
    order = f"{options.get('by', '')} arm replicate level hash_row cell"
    compare(lambda at: getattr(at.macros, kind)(at.events, depth=3, width=4, **options), order)


def test_merged_sketches_and_their_frequencies(compare):
    def frequencies(at):
        pages = at.make("pages", at.macros.count_sketch(at.events, "unit", by="page", depth=3, width=16))
        twice = at.make("twice", at.macros.merge_sketches(pages, plus=pages))
        return at.macros.sketch_frequency(twice, at.events, "unit")

    compare(frequencies, "key")


def test_a_key_that_engines_spell_differently_is_refused(here):
    with pytest.raises(
        Exception, match="qte-sql: a key must be an integer, text or a UUID, and this one has type float"
    ):
        here.rows(here.macros.count_min(here.events, "value"), "cell")


@pytest.mark.parametrize("dialect", ["bigquery", "snowflake"])
def test_a_refusal_names_the_engine(dialect):
    with pytest.raises(qte_sql.QteError, match=f'the engine "{dialect}" cannot do streams'):
        macros(dialect).stream_quantile("t", "value", "moment", low=0, high=1)


def test_analyze_runs_on_its_connection(here, warehouse, monkeypatch):
    monkeypatch.setitem(drivers._BY_MODULE, "fakesnow.", drivers.Snowflake)
    options = COLUMNS | BINNING | {"by": "page", "quantiles": [0.5]}
    found = qte_sql.analyze(here.events, **options, con=warehouse.connection())
    assert_same(found.to_dicts(), qte_sql.analyze(events(), **options).to_dicts())
