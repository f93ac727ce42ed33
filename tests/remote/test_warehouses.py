"""`con` and --connect on real servers, as a user who may only read."""

import _thread
import json
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest

import qte_sql
from benchmarks.warehouses import free_port
from qte_sql._remote import drivers
from tests.dbt.conftest import on
from tests.helpers import assert_same, command
from tests.remote.server import COLUMNS, FLAGS, PASSWORD, events, untidy

EVERYWHERE = on("postgres", "trino", "spark")


def run(*arguments):
    """In a process of its own, since Spark Connect changes the one that it runs in."""
    done = subprocess.run([sys.executable, "-m", "qte_sql", *map(str, arguments)], capture_output=True, text=True)
    return done.returncode, done.stdout, "".join(line for line in done.stderr.splitlines(True) if "still" not in line)


def assert_as_local(server, con, **options):
    tables = {name: server.earlier for name in ["history", "before"] if name in options}
    found = qte_sql.analyze(server.events, **COLUMNS, con=con, **options | tables)
    expected = qte_sql.analyze(events(), **COLUMNS, **options)
    assert_same(found.to_dicts(), expected.to_dicts())
    assert (found.control, found.left_out) == (expected.control, expected.left_out)


@EVERYWHERE
def test_untidy_rows_are_read_as_locally(server, con):
    options = COLUMNS | {"quantiles": [0.5, 0.98], "bins": 50}
    found = qte_sql.analyze(f"{server.schema}.untidy", con=con, **options).to_dicts()
    assert_same(found, qte_sql.analyze(untidy(), **options).to_dicts())
    assert [row["status"] for row in found] == ["ok", "out_of_range", "uneven_loss", "uneven_loss"]
    assert found[0]["units_control"] == 500


@on("postgres")
@pytest.mark.parametrize("options", [{"exact": True}, {"unit": None}, {"per_unit": "sum"}])
def test_untidy_rows_under_other_options(server, con, options):
    found = qte_sql.analyze(f"{server.schema}.untidy", con=con, **COLUMNS | options)
    expected = qte_sql.analyze(untidy(), **COLUMNS | options)
    assert_same(found.to_dicts(), expected.to_dicts())
    assert found.left_out_by_arm == expected.left_out_by_arm


@EVERYWHERE
def test_the_result_is_the_local_one_and_no_row_of_a_unit_comes_back(server, con, monkeypatch):
    kind, sent, received = type(drivers.driver_of(con)), [], []
    fetch = kind.fetch

    def recorded(driver, query):
        sent.append(query)
        received.append(fetch(driver, query))
        return received[-1]

    monkeypatch.setattr(kind, "fetch", recorded)
    assert_as_local(server, con, by="status", bins=30, bounds=[0, 500], strategy="linear")
    # The table has 6,000 rows of 1,500 units, and every id starts with these letters.
    assert 0 < max(map(len, received)) < 500
    assert "id-" not in str([table.to_pylist() for table in received])
    assert {query.split()[0] for query in sent} <= {"with", "select", "set"}


@EVERYWHERE
def test_the_command_gives_the_local_result(server):
    code, out, err = run("analyze", server.events, "--connect", server.url, *FLAGS, "--format", "json")
    assert code == 0, err
    assert_same(json.loads(out), qte_sql.analyze(events(), **COLUMNS).to_dicts())


@EVERYWHERE
def test_with_history_earlier_rows_weights_and_buckets(server, con):
    assert_as_local(server, con, history=events(1), before=events(1), weight="copies", buckets=64, bins=50)


@on("postgres", "trino")
def test_buckets_with_segments_and_the_mean(server, con):
    assert_as_local(server, con, buckets=16, by="status", mean=True, edges=[1, 10, 20, 30, 50, 100, 1000])


@on("postgres", "trino")
def test_exact(server, con):
    assert_as_local(server, con, exact=True, quantiles=[0.5, 0.9999])


@on("postgres")
def test_per_unit_and_a_report(server, con, tmp_path):
    assert_as_local(server, con, per_unit="sum", by="status", method="mid")
    qte_sql.analyze(server.events, **COLUMNS, con=con, report=tmp_path / "r.html")
    assert "Quantiles of ms" in (tmp_path / "r.html").read_text()


@on("postgres", "spark")
def test_a_duration_is_read_in_seconds(server, con):
    user, arm = ("`user id`", "Arm") if server.warehouse.dialect == "spark" else ('"user id"', '"Arm"')
    view = f"{server.schema}.timed"
    server.warehouse.sql(
        f"create view {view} as select {user}, {arm}, copies * interval '1' minute as ms from {server.events}"
    )
    if server.warehouse.dialect == "postgres":
        server.warehouse.sql(f"grant select on {view} to public")
    result = qte_sql.analyze(view, **COLUMNS, quantiles=0.5, bins=10, con=con)
    assert (result.to_dicts()[0]["control"], "read in seconds" in str(result)) == (120, True)


@on("postgres")
def test_padded_labels_booleans_and_a_value_that_is_no_number(server, con):
    columns = """"user id", cast(case "Arm" when 'A' then 'control' else 'cached' end as char(9)) as arm"""
    view = f"{server.schema}.typed"
    server.warehouse.sql(f"create view {view} as select {columns}, ms > 30 as ms, now() as at from {server.events}")
    server.warehouse.sql(f"grant select on {view} to public")
    result = qte_sql.analyze(view, **COLUMNS, quantiles=0.9, bins=10, con=con)
    assert (result.control, result.to_dicts()[0]["arm"], result.to_dicts()[0]["control"]) == ("control", "cached", 1)
    with pytest.raises(qte_sql.QteError, match=r'column "at" in .* is no number'):
        qte_sql.analyze(view, **COLUMNS | {"value": "at"}, con=con)


@EVERYWHERE
def test_a_slip_gets_one_line_that_names_it(server, con):
    slips = {
        r"^cannot read \w+\.evnts: .*(does not exist|cannot be found)": ({}, f"{server.schema}.evnts"),
        r'^column "mss" not found in .*; did you mean "ms"\?$': ({"value": "mss"}, server.events),
        r"^most units \(\d+ of \d+\) are in more .* way round\?$": ({"unit": "copies", "buckets": 8}, server.events),
        "is not a table name": ({}, "events; drop table events"),
        "give the name of a table or view": ({}, events()),
        "decimal is for reading a file": ({"decimal": "comma"}, server.events),
    }
    for message, (options, source) in slips.items():
        with pytest.raises(qte_sql.QteError, match=message) as raised:
            qte_sql.analyze(source, **COLUMNS | options, con=con)
        assert "\n" not in str(raised.value)


@pytest.mark.engines
@pytest.mark.parametrize("scheme", ["postgresql", "trino", "sc"])
def test_a_wrong_host_gets_one_line(scheme):
    port = free_port()
    code, _, err = run("analyze", "events", "--connect", f"{scheme}://me:{PASSWORD}@127.0.0.1:{port}", *FLAGS)
    assert (code, err.count("\n"), "s3cret" in err) == (1, 1, False)
    assert all(part in err for part in ["cannot connect", str(port), "refused"]), err


@on("postgres")
def test_a_password_may_come_from_the_environment_and_a_wrong_one_is_not_shown(server, monkeypatch):
    arguments = "analyze", server.events, "--connect", server.url.replace(f":{PASSWORD}", ""), *FLAGS
    monkeypatch.setenv("QTE_SQL_PASSWORD", PASSWORD)
    assert command(*arguments)[0] == 0
    monkeypatch.setenv("QTE_SQL_PASSWORD", "wr0ng")
    code, _, err = command(*arguments)
    assert (code, err.count("\n"), "password authentication failed" in err, "wr0ng" in err) == (1, 1, True, False)


@on("postgres", "trino")
def test_a_missing_right_gets_one_line(server):
    server.warehouse.append(hidden := f"{server.schema}.hidden", events(rows=10))
    code, _, err = command("analyze", hidden, "--connect", server.url.replace("reader", "guest"), *FLAGS)
    assert (code, err.count("\n"), "denied" in err.lower()) == (1, 1, True), err


@on("postgres")
@pytest.mark.parametrize("module", ["psycopg", "psycopg2"])
@pytest.mark.parametrize("mode", ["autocommit", "idle", "in a transaction"])
def test_a_connection_is_left_as_it_was(server, module, mode):
    driver, place = __import__(module, fromlist=["rows", "extras"]), server.warehouse.profile("")
    as_dicts = (
        {"row_factory": driver.rows.dict_row}
        if module == "psycopg"
        else {"cursor_factory": driver.extras.RealDictCursor}
    )
    with closing(driver.connect(host=place["host"], user="postgres", **as_dicts)) as con:
        con.autocommit, cursor, source = mode == "autocommit", con.cursor(), server.events
        if mode == "in a transaction":
            cursor.execute(f"create temporary table {(source := 'mine')} as table {server.events}")
        before = con.info.transaction_status
        with pytest.raises(qte_sql.QteError, match="most units"):
            qte_sql.analyze(source, **COLUMNS | {"unit": "copies"}, bins=10, con=con)
        assert len(qte_sql.analyze(source, **COLUMNS, bins=10, con=con)) == 3
        assert con.info.transaction_status == before
        cursor.execute(f"select current_setting('enable_nestloop') as loops, count(*) as n from {source}")
        assert cursor.fetchone() == {"loops": "on", "n": 6000}


@pytest.fixture
def _hears_ctrl_c(con):
    """A job in the background ignores it, and Spark has a handler of its own."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@EVERYWHERE
@pytest.mark.usefixtures("_hears_ctrl_c")
def test_an_interrupt_cancels_the_query(server, con):
    sql, dialect = server.warehouse.sql, server.warehouse.dialect
    copies = ", ".join(f"{server.events} as {name}" for name in "abc")
    columns = "a.copies as u, b.copies as a, a.ms + b.ms * c.ms as v"
    sql(f"create view {server.schema}.endless as select {columns} from {copies}")
    if dialect == "postgres":
        sql(f"grant select on {server.schema}.endless to public")
    ours = "query like '%finite_values%' and query not like 'select 1%'"
    listing = {
        "postgres": "select 1 from pg_stat_activity where state = 'active' and query like 'with%'",
        "trino": f"select 1 from system.runtime.queries where state = 'RUNNING' and {ours}",
    }

    def is_running():
        return bool(
            sql(listing[dialect]) if dialect in listing else con.sparkContext.statusTracker().getActiveJobsIds()
        )

    def once(condition):
        return any(condition() or time.sleep(0.2) for _ in range(600))

    threading.Thread(target=lambda: once(is_running) and _thread.interrupt_main(), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        qte_sql.analyze(f"{server.schema}.endless", unit="u", arm="a", value="v", con=con)
    assert once(lambda: not is_running())
    with pytest.raises(qte_sql.QteError, match="did you mean"):
        qte_sql.analyze(server.events, **COLUMNS | {"value": "mss"}, con=con)
