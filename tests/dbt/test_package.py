"""The package as a guest in somebody's project."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from benchmarks.dbt_project import ROOT, BuildError, Project
from benchmarks.warehouses import DuckDB
from tests.dbt.conftest import on
from tests.dbt.scenario import Scenario
from tests.helpers import arms, command, simulated

DBT = Path(sys.executable).with_name("dbt")


@pytest.fixture
def checkout(tmp_path):
    """A git repository with this project's files as they are now."""
    ignored = (ROOT / ".gitignore").read_text().replace("/", "").split()
    shutil.copytree(ROOT, folder := tmp_path / "qte-sql", ignore=shutil.ignore_patterns(".git", *ignored))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for step in (["init", "-b", "main"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
        subprocess.run(["git", *step], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.slow
def test_install_from_git_then_opt_in(tmp_path, checkout):
    project = Project(tmp_path / "project", DuckDB(tmp_path), install=False)
    project.write("packages.yml", {"packages": [{"git": checkout.as_uri(), "revision": "main"}]})
    project.write(
        "models/mine.sql", "select * from {{ qte_sql.qte(source('raw', 'history'), 'unit', 'arm', 'value') }}"
    )
    project.append("history", simulated())
    project.dbt("deps")
    assert [step.node.name for step in project.dbt("build")] == ["mine"]
    assert "WARNING" not in project.log
    assert [row["quantile"] for row in project.rows("mine")] == [0.5, 0.95, 0.99]

    scenario = Scenario(10, segments=False)
    project.configure(scenario.vars)
    scenario.load(project, 9, purge=False)
    project.dbt("build")
    scenario.check(project, 9)


@pytest.mark.slow
def test_the_example_project_with_its_plugin_and_python_model(checkout):
    example = checkout / "examples/dbt"
    for step in (["deps"], ["compile"], ["build", "--empty"], ["build"]):
        done = subprocess.run(
            [DBT, *step], cwd=example, capture_output=True, text=True, env=os.environ | {"DO_NOT_TRACK": "1"}
        )
        assert done.returncode == 0, done.stdout
        assert "WARNING" not in done.stdout
    with duckdb.connect(example / "latency_lab.duckdb") as con:
        lifts = {
            name: con.sql(f"select rel_effect from {name}").df().rel_effect.tolist()
            for name in [
                "one_call",
                "ad_hoc",
                "cache_deciles",
                "qte_sql__effects where experiment = 'cache' and metric = 'page_latency' and segment = 'all'",
            ]
        }
        verdicts = dict(con.sql("select experiment, verdict from qte_sql__verdicts").fetchall())
        assert con.sql("from duckdb_functions() where function_name like '%qte%'").fetchall() == []
    assert [len(found) for found in lifts.values()] == [3, 1, 9, 3]
    assert [lift for found in lifts.values() for lift in found] == pytest.approx([-0.1] * 16, abs=0.03)
    assert command("report", example / "latency_lab.duckdb", "--output", example / "site")[0] == 0
    assert "lowered P75 of time to save" in (example / "site/index.html").read_text()
    assert verdicts == {
        **dict.fromkeys(["cache", "q1_holdout", "team_cache", "new_editor"], "better"),
        **dict.fromkeys(["image_cdn", "prefetch"], "no_clear_change"),
        "recommendations": "mixed",
    }


def test_public_macros_document_every_argument(local):
    local.dbt("parse")
    macros = json.loads((local.folder / "target/manifest.json").read_text())["macros"].values()
    private = r"_|test__|\w+__qte_|materialization"
    public = [m for m in macros if m["package_name"] == "qte_sql" and not re.match(private, m["name"])]
    assert len(public) > 10
    for macro in public:
        signature = re.search(r"\((.*?)\) %\}", re.sub(r"\[.*?\]", "", macro["macro_sql"]), re.DOTALL)[1]
        arguments = [part.split("=")[0].strip() for part in signature.split(",") if part]
        arguments = arguments[1:] if macro["name"].startswith("test_") else arguments
        assert macro["description"]
        assert [entry["name"] for entry in macro["arguments"] if entry["description"]] == arguments


@on("duckdb", "postgres", "spark", "trino")
def test_generic_tests(project):
    project.write(
        "models/units.sql",
        "select 1 as u, 'A' as a, 'x' as e union all select 1, 'B', 'y' union all select 2, 'A', 'x'",
    )
    rows = [f"select {number % 10} as u, '{'AB'[number % 10 > 7]}' as a" for number in range(13)]
    project.write("models/split.sql", " union all ".join(rows))
    project.write("models/one.sql", "select 'abc' as fingerprint")
    project.write("models/two.sql", "select 'abc' as fingerprint union all select 'def'")
    project.write(
        "models/found.sql",
        "select cast('0.99' as {{ 'float8' if target.type == 'postgres' else 'double' }}) as quantile, "
        "5 as ci_lower, 9 as ci_upper, 0.02 as rel_ci_lower, 0.04 as rel_ci_upper, 'ok' as status",
    )
    unit = {"unit": "u", "arm": "a"}
    cases = [
        ("units", "one_arm_per_unit", unit, 1),
        ("units", "one_arm_per_unit", unit | {"experiment": "e"}, 0),
        # Pearson's statistic is 3.6 against an even split, for a p-value of 0.05778.
        ("split", "sample_ratio", unit | {"alpha": 0.0578}, 1),
        ("split", "sample_ratio", unit | {"alpha": 0.0577}, 0),
        ("split", "sample_ratio", unit | {"split": {"A": 4, "B": 1}, "alpha": 0.99}, 0),
        # With a third arm it is 10.4, for 0.005517.
        ("split", "sample_ratio", unit | {"split": dict.fromkeys("ABC", 1), "alpha": 0.00552}, 1),
        ("split", "sample_ratio", unit | {"split": dict.fromkeys("ABC", 1), "alpha": 0.00551}, 0),
        ("split", "sample_ratio", unit | {"split": {"A": 4, "C": 1}}, 1),
        ("units", "sample_ratio", unit | {"experiment": "e"}, 2),
        ("two", "bins_match", {"bins": "ref('one')"}, 1),
        ("one", "bins_match", {"bins": "ref('two')"}, 0),
        ("found", "no_regression", {"quantile": 0.99}, 1),
        ("found", "no_regression", {"quantile": 0.99, "tolerance": 5}, 0),
        ("found", "no_regression", {"quantile": 0.99, "tolerance": 0.01, "relative": True}, 1),
        ("found", "no_regression", {"quantile": 0.99, "tolerance": 0.03, "relative": True}, 0),
        ("found", "no_regression", {"quantile": 0.99, "higher_is_better": True}, 0),
        ("found", "no_regression", {"quantile": 0.95, "tolerance": 100}, 1),
        ("found", "no_regression", {"quantile": 0.95, "tolerance": 100, "strict": True}, 1),
    ]
    tests = {}
    for number, (model, test, arguments, _) in enumerate(cases):
        entry = {"name": f"case_{number}", "arguments": arguments, "config": {"severity": "warn"}}
        tests.setdefault(model, []).append({f"qte_sql.{test}": entry})
    project.write(
        "models/checks.yml", {"models": [{"name": name, "data_tests": listed} for name, listed in tests.items()]}
    )
    failures = {step.node.name: step.failures for step in project.dbt("build")}
    assert [failures[f"case_{number}"] for number in range(len(cases))] == [case[-1] for case in cases]


@pytest.mark.engines
def test_dbt_2_parses_the_package(local):
    dbt_2 = ROOT / ".venv-dbt-2/bin/dbt"
    variables = Scenario(10).vars
    variables["qte_sql__assignments"]["table"] = "exact"
    local.configure(variables)
    local.write("profiles.yml", {"user": {"target": "t", "outputs": {"t": {"type": "duckdb", "path": "x.duckdb"}}}})
    local.write(
        "packages.yml",
        {"packages": [{"local": str(shutil.move(local.folder / "dbt_packages/qte_sql", local.folder.parent))}]},
    )
    for name, options in {"binned": "by='s', history='h', bounds=[0, 1e-7]", "exact": "exact=true"}.items():
        local.write(f"models/{name}.sql", "select * from {{ qte_sql.qte('t', 'u', 'a', 'v', " + options + ") }}")

    calls = [
        "release('t', 'u', 'a', 'v', epsilon=1, max_per_unit=9, arms=['A', 'B'], by='s', segments=[1], history='h')",
        "noised_histograms('t', 'u', 'a', 'v', epsilon=1, arms=['A', 'B'], bounds=[0, 1])",
        "private_effects('r')",
        "effects('s', always_valid=true)",
        "adjusted_effects('e', by='experiment')",
        "count_min('t', 'k', rho=1)",
        "experiment_sketch('t', 'u', 'a', 'v', bounds=[0, 1])",
        "sketch_top_k('s', 'c', 'k')",
        "sketch_effects('s')",
        "stream_quantile('t', 'v', 'at', low=0, high=1, method='ewsa')",
    ]
    for number, call in enumerate(calls):
        local.write(f"models/m{number}.sql", "select * from {{ qte_sql." + call + " }}")

    def parse():
        done = subprocess.run([dbt_2, "parse"], cwd=local.folder, capture_output=True, text=True)
        if done.returncode:
            raise BuildError(done.stdout + done.stderr)

    parse()
    local.write("models/wrong.sql", "select * from {{ qte_sql.qte('t', 'u', 'a', 'v', bins=1) }}")
    with pytest.raises(BuildError, match="bins must be a whole number"):
        parse()


@pytest.mark.slow
def test_no_regression_fails_for_a_tail_beyond_the_edges(local):
    local.append("events", arms(A=range(2000), B=[*range(1960), *range(50_000, 50_040)]))
    call = "qte_sql.qte(source('raw', 'events'), 'unit', 'arm', 'value', edges=range(0, 3001, 5) | list)"
    local.write("models/found.sql", "select * from {{ " + call + " }} as result")
    cases = [{"tolerance": 900}, {"tolerance": 0.45, "relative": True}, {"tolerance": 1100}]
    tests = [
        {
            "qte_sql.no_regression": {
                "name": f"case_{n}",
                "arguments": {"quantile": 0.99} | case,
                "config": {"severity": "warn"},
            }
        }
        for n, case in enumerate(cases)
    ]
    local.write("models/checks.yml", {"models": [{"name": "found", "data_tests": tests}]})
    failures = {step.node.name: step.failures for step in local.dbt("build")}
    assert [failures[f"case_{number}"] for number in range(3)] == [1, 1, 0]


@pytest.mark.slow
def test_the_strict_form_of_no_regression_needs_proof(local):
    cases = {
        "within": (-3, 4, "ok"),
        "inconclusive": (-3, 6, "ok"),
        "far better": (-20, -10, "ok"),
        "open above": (-3, "null", "out_of_range"),
        "unreliable": (-1, 1, "too_few"),
        "absent": ("null", "null", "missing_arm"),
        "lossy": (-3, 4, "uneven_loss"),
    }
    listed = ", ".join(f"('{name}', {lower}, {upper}, '{status}')" for name, (lower, upper, status) in cases.items())
    columns = "*, 0.99::double as quantile, ci_lower / 100 as rel_ci_lower, ci_upper / 100 as rel_ci_upper"
    local.write("models/found.sql", f"select {columns} from (values {listed}) as t (arm, ci_lower, ci_upper, status)")
    options = {
        "plain": {"tolerance": 5},
        "strict": {"tolerance": 5, "strict": True},
        "lift": {"tolerance": 0.05, "strict": True, "relative": True},
        "rising": {"tolerance": 5, "strict": True, "higher_is_better": True},
    }
    config = {"severity": "warn", "store_failures": True}
    tests = [
        {"qte_sql.no_regression": {"name": name, "arguments": {"quantile": 0.99} | given, "config": config}}
        for name, given in options.items()
    ]
    local.write("models/checks.yml", {"models": [{"name": "found", "data_tests": tests}]})
    local.dbt("build")
    audit = f"{local.schema}_dbt_test__audit"
    failed = {name: {row["arm"] for row in local.warehouse.sql(f"from {audit}.{name}")} for name in options}
    unproven = {"inconclusive", "open above", "unreliable", "absent", "lossy"}
    assert failed == {
        "plain": {"lossy"},
        "strict": unproven,
        "lift": unproven,
        "rising": {"far better", "unreliable", "absent", "lossy"},
    }


@pytest.mark.slow
def test_no_regression_guards_means_and_shares_and_trusts_no_tie(local):
    """A flag rises from 10% to 20%, which moves neither P50 nor P95. Whole milliseconds do not move at all."""
    local.append("flags", arms(A=[0] * 1800 + [1] * 200, B=[0] * 1600 + [1] * 400))
    local.append("events", arms(A=[199, 200, 201] * 700, B=[199, 200, 201] * 700))
    flags = "qte_sql.qte(this.schema ~ '.flags', 'unit', 'arm', 'value', mean=true, thresholds=[0])"
    local.write("models/flagged.sql", "select * from {{ " + flags + " }} as result")
    timings = "qte_sql.qte(source('raw', 'events'), 'unit', 'arm', 'value')"
    local.write("models/timed.sql", "select * from {{ " + timings + " }} as result")
    cases = [
        ("flagged", {"quantile": 0.5}, 0),
        ("flagged", {"quantile": 0.5, "tolerance": 5, "strict": True}, 1),
        ("flagged", {"quantile": 0.95, "tolerance": 0.05, "strict": True}, 1),
        ("flagged", {"statistic": "mean", "tolerance": 0.05}, 1),
        ("flagged", {"statistic": "mean", "tolerance": 0.15, "strict": True}, 0),
        ("flagged", {"threshold": 0, "tolerance": 0.5, "relative": True}, 1),
        ("flagged", {"threshold": 0, "higher_is_better": True, "strict": True}, 0),
        ("flagged", {"threshold": 7, "tolerance": 1}, 1),
        ("timed", {"quantile": 0.5, "tolerance": 0.5, "strict": True}, 1),
        ("timed", {"quantile": 0.5, "tolerance": 1, "strict": True}, 0),
        ("timed", {"quantile": 0.5, "tolerance": 0.01, "relative": True, "strict": True}, 0),
    ]
    tests = {"flagged": [], "timed": []}
    for number, (model, given, _) in enumerate(cases):
        test = {"name": f"case_{number}", "arguments": given, "config": {"severity": "warn"}}
        tests[model].append({"qte_sql.no_regression": test})
    local.write("models/checks.yml", {"models": [{"name": name, "data_tests": own} for name, own in tests.items()]})
    failures = {step.node.name: step.failures for step in local.dbt("build")}
    assert [failures[f"case_{number}"] for number in range(len(cases))] == [case[2] for case in cases]
