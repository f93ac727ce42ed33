"""The examples in the README and docs/ run as written, on what `make demo` leaves behind."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
import yaml

import qte_sql
from tests.compatibility.surface import surface

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def run(*arguments, cwd):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(arguments, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def examples(page):
    return re.findall(r"^```(sh|python|sql)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, run(sys.executable, ROOT / "examples/demo.py", cwd=folder)


def test_the_demo_finds_a_better_median_and_a_worse_tail(demo):
    assert re.search(r"P50 .* \[-[\d.]+, -[\d.]+\]", demo[1])
    assert re.search(r"P99 .* \[\+[\d.]+, \+[\d.]+\]", demo[1])
    assert "B lowered P50 but raised P95 and P99" in (demo[0] / "demo/report.html").read_text()
    table = demo[1].split("\n\n")[3]
    assert table in (ROOT / "README.md").read_text()


def test_the_flights_example_finds_the_effect_that_it_adds(tmp_path):
    _, with_effect = run(sys.executable, ROOT / "examples/flights.py", cwd=tmp_path).split("With a simulated effect")
    assert re.search(r"P95 .* \[-[\d.]+, -[\d.]+\]", with_effect)


def test_the_sketches_example_finds_the_most_flown_distance():
    assert re.search(r"0 +2475.0 ", run(sys.executable, "-m", "examples.sketches", cwd=ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, demo, tmp_path, monkeypatch):
    shutil.copytree(demo[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with duckdb.connect() as con:
        qte_sql.register(con)
        for language, code in examples(page):
            if language == "sh":
                assert run("bash", "-ec", code, cwd=tmp_path)
            elif language == "python":
                exec(code, {"con": con})
            else:
                for statement in con.extract_statements(code):
                    con.execute(statement).fetchall()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_public_call():
    page = (ROOT / "docs/reference.md").read_text()
    calls = re.findall(r"^(?:python|command|duckdb|dbt macro|dbt test) (\w+)", "\n".join(surface()), re.MULTILINE)
    assert [name for name in set(calls) if not re.search(f"`(qte_)?{name}`", page)] == []


def is_part(part, whole):
    if isinstance(part, dict):
        return all(key in whole and is_part(value, whole[key]) for key, value in part.items())
    return part == whole


def test_the_dbt_page_quotes_the_example_project():
    """Which tests/dbt/test_package.py builds."""
    page, example = (ROOT / "docs/dbt.md").read_text(), ROOT / "examples/dbt"
    assert (example / "models/one_call.sql").read_text() in page
    for model, other in [("cache_release", "private-effects"), ("live_p95", "streams")]:
        assert (example / f"models/{model}.sql").read_text() in (ROOT / f"docs/{other}.md").read_text()
    quoted = re.findall(r"^```yaml\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    for block, name in zip(quoted, ["dbt_project.yml", "models/checks.yml"], strict=True):
        assert is_part(yaml.safe_load(block), yaml.safe_load((example / name).read_text()))
