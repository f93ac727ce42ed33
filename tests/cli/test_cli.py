import csv
import io
import json
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import pytest

import qte_sql
from qte_sql._base import progress as _progress
from qte_sql._cli import main
from tests.helpers import COLUMNS, FLAGS, arms, assert_same, command, simulated, stacked


@pytest.fixture
def events(tmp_path):
    stacked(simulated(), arms(A=[None])).to_pandas().to_csv(path := tmp_path / "events.csv", index=False)
    return path


def test_table(events):
    code, out, err = command("analyze", events, *FLAGS)
    assert (code, err) == (0, "")
    median = qte_sql.analyze(events, **COLUMNS).to_dicts()[0]
    assert out.splitlines()[2].split()[:3] == ["B", "P50", f"{median['control']:.2f}"]
    assert 'Control is "A".\nLeft out: 1 row with a missing value (1 in A).' in out


def test_csv_and_json_hold_only_the_rows(events):
    _, out, err = command("analyze", events, *FLAGS, "--format", "json")
    assert json.loads(out) == qte_sql.analyze(events, **COLUMNS).to_dicts()
    assert 'Control is "A"' in err
    _, text, _ = command("analyze", events, *FLAGS, "--format", "csv")
    assert list(csv.DictReader(io.StringIO(text))) == [{k: str(v) for k, v in row.items()} for row in json.loads(out)]


def test_labels_are_inert_in_spreadsheets_and_terminals(tmp_path):
    table = arms(**{label: [2, 3] for label in ["=1+1", "@x", "[bold]x[/]", "\x1b[2J"]}, A=[5, 6])
    table.to_pandas().to_parquet(path := tmp_path / "e.parquet")
    _, text, _ = command("analyze", path, *FLAGS, "--quantiles", "0.5", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["arm"] for row in rows][1:3] == ["'=1+1", "'@x"]
    assert rows[0]["effect"] == "-3.0"
    _, out, _ = command("analyze", path, *FLAGS)
    assert "[bold]x[/]" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--value", "vlaue"], 1, 'column "vlaue" not found in'),
        (["--quantiles", "P50"], 2, "expected numbers separated by commas"),
        (["--table", "t"], 1, "is not one"),
        (["--history", "absent.csv"], 1, "file not found: absent.csv"),
    ],
)
def test_an_error_is_one_line(events, flags, code, message):
    found, out, err = command("analyze", events, *FLAGS, *flags)
    assert (found, out, err.count("\n")) == (code, "", 1)
    assert message in err


def test_a_console_that_knows_only_ascii(tmp_path, monkeypatch):
    arms(A=[1], Bé=[2]).to_pandas().to_parquet(path := tmp_path / "e.parquet")
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main(["analyze", str(path), *FLAGS]) == 0
    assert b"-----\nB\\xe9 " in console.buffer.getvalue()


def test_help_loads_no_heavy_library():
    script = "import sys, qte_sql._cli as c\ntry: c.main(['analyze', '--help'])\nfinally: print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "--quantiles" in out
    assert not {"duckdb", "numpy", "jinja2", "pyarrow", "rich"} & set(out.splitlines()[-1].split())


def test_long_work_reports_progress(monkeypatch):
    reported = threading.Event()
    monkeypatch.setattr(_progress, "_LOG_SECONDS", 0.01)
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    monkeypatch.setattr(log, "write", lambda text: "Analyzing" in text and reported.set())
    with _progress.watching("Analyzing"):
        assert reported.wait(60)


@pytest.mark.slow
def test_installed_macros_work_in_the_plain_shell(tmp_path):
    with duckdb.connect(database := tmp_path / "warehouse.duckdb") as con:
        con.from_arrow(simulated()).create("events")
    assert command("install", database)[0] == command("install", database)[0] == 0
    shell = [Path(sys.executable).with_name("duckdb"), "-readonly", "-json", database]
    out = subprocess.run([*shell, "from qte('events', unit, arm, value)"], capture_output=True, check=True).stdout
    assert_same(json.loads(out), qte_sql.analyze(simulated(), **COLUMNS).to_dicts())


def test_install_leaves_another_kind_of_file_alone(events):
    before = events.read_bytes()
    code, _, err = command("install", events)
    assert (code, events.read_bytes()) == (1, before)
    assert "not a valid DuckDB" in err
