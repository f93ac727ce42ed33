"""The tutorials and the README's way into dbt, followed from their own code blocks."""

import re
import shutil

import duckdb
import pytest

from tests.pages import ROOT, check, run


@pytest.fixture
def repository(tmp_path):
    """What dbt reads of a clone."""
    clone = tmp_path / "qte-sql"
    for folder in ("macros", "models"):
        shutil.copytree(ROOT / folder, clone / folder)
    shutil.copy(ROOT / "dbt_project.yml", clone)
    return clone


def quoted(tutorial):
    """The headline that it shows."""
    return re.findall("^> (.*)", (ROOT / f"docs/tutorials/{tutorial}.md").read_text(), re.MULTILINE)[-1]


@pytest.mark.slow
def test_from_real_data_to_a_decision(tmp_path):
    check(ROOT / "docs/tutorials/flight-delays.md", tmp_path)
    assert quoted("flight-delays") in (tmp_path / "flights.html").read_text()


@pytest.mark.slow
def test_from_an_empty_dbt_project_to_daily_results(repository):
    check(ROOT / "docs/tutorials/dbt-daily-results.md", repository)
    assert quoted("dbt-daily-results") in (repository / "demo/shop/site/index.html").read_text()
    with duckdb.connect(repository / "demo/shop/shop.duckdb") as con:
        assert con.sql("select count(*) from page_loads").fetchall() == [(5 * 20_000,)]
        covered = "select events, -10 between lower_pct and upper_pct from summary"
        assert con.sql(covered).fetchall() == [(7 * 20_000, True)] * 3


@pytest.mark.slow
def test_the_readme_gets_a_dbt_project_its_first_result(repository):
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "README.md").read_text(), re.DOTALL | re.MULTILINE))
    project = repository.parent / "mine"
    (project / "models").mkdir(parents=True)
    files = {
        "dbt_project.yml": "{name: mine, profile: mine}",
        "profiles.yml": "mine: {target: local, outputs: {local: {type: duckdb, path: mine.duckdb}}}",
        "packages.yml": blocks["yaml"],
        "models/result.sql": blocks["jinja"],
        "models/events.sql": """select range as user_id, if(range % 2 = 0, 'A', 'B') as variant,
            range // 2 + 100 * (range % 2) as latency_ms from range(4000)""",
    }
    for path, text in files.items():
        (project / path).write_text(text)
    run("bash", "-ec", "dbt deps; dbt build", cwd=project)
    with duckdb.connect(project / "mine.duckdb") as con:
        assert con.sql("select effect from result").df().effect.tolist() == pytest.approx([100] * 3, abs=2)
