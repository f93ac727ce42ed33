"""An engine is one folder, which inherits leaves from a parent and states what it can do."""

import re
from pathlib import Path

import duckdb
import pytest

from benchmarks import warehouses
from benchmarks.dbt_project import BuildError, Project
from qte_sql import QteError
from qte_sql import _render as render

ROOT = Path(__file__).parents[2]
COLUMNS = ("events", "unit", "arm", "value")
PRIVATE = {"epsilon": 1, "arms": [0, 1], "bounds": [1, 9]}
EVENTS = "select i // 3 as unit, i // 3 % 2 as arm, 1.0 + i * 7919 % 1009 as value from range(3000) as t(i)"


def statement(name, parent, can):
    stated = {"parent": parent, "can": can}
    return f"{{% macro {name}__qte_engine() %}}{{{{ return({stated}) }}}}{{% endmacro %}}"


@pytest.fixture
def made_up(monkeypatch):
    """Adds an engine, with the leaves given, and returns its macros."""

    def add(name, parent, can=("core",), **leaves):
        monkeypatch.setitem(render._definitions(), f"{name}__qte_engine", statement(name, parent, list(can)))
        for leaf, body in leaves.items():
            macro = f"{name}__qte_{leaf}"
            monkeypatch.setitem(render._definitions(), macro, f"{{% macro {macro}(value) %}}{body}{{% endmacro %}}")
        return render.Macros(name)

    return add


def test_an_engine_with_one_leaf_of_its_own_runs_the_core(made_up):
    query = made_up("pond", "duckdb", double="cast({{ value }} as float8)").qte(*COLUMNS, quantiles=[0.5])
    assert "float8" in query
    with duckdb.connect() as con:
        con.execute(f"create table events as {EVENTS}")
        [expected] = con.sql(render.macros().qte(*COLUMNS, quantiles=[0.5])).fetchall()
        assert con.sql(query).fetchall() == [pytest.approx(expected)]


def test_the_nearest_ancestor_gives_a_leaf(made_up):
    made_up("pond", "postgres", text="text({{ value }})")
    puddle = made_up("puddle", "pond")
    assert puddle._text("x") == "text(x)"
    assert puddle._double("x") == "cast(x as double precision)"
    assert puddle._each("x") == "unnest(x)"


@pytest.mark.parametrize(
    ("ability", "macro", "arguments", "options"),
    [
        ("sketches", "count_min", ("events", "unit"), {}),
        ("sketches", "sketch_quantiles", ("sketch",), {}),
        ("releases", "release", COLUMNS, PRIVATE | {"max_per_unit": 3}),
        ("releases", "noised_histograms", COLUMNS, PRIVATE),
        ("releases", "geometric_noise", (1,), {}),
        ("streams", "stream_quantile", ("events", "value", "unit"), {"low": 0, "high": 9}),
        ("models", "_assignments", (), {}),
    ],
)
def test_what_an_engine_cannot_do_is_refused_by_name(made_up, ability, macro, arguments, options):
    with pytest.raises(QteError, match=f'the engine "pond" cannot do {ability}.*; it can do core'):
        getattr(made_up("pond", "duckdb"), macro)(*arguments, **options)


def test_a_private_sketch_needs_releases_too(made_up):
    pond = made_up("pond", "duckdb", ["core", "sketches", "keeps"])
    assert pond.count_min("events", "unit") == render.macros().count_min("events", "unit")
    with pytest.raises(QteError, match="cannot do releases"):
        pond.count_min("events", "unit", rho=1)


@pytest.mark.parametrize(
    ("parent", "message"), [("default", "needs the macro pond__qte_"), ("lake", '"lake" is not an engine')]
)
def test_an_unfinished_engine_is_told_what_it_lacks(made_up, parent, message):
    with pytest.raises(QteError, match=message):
        made_up("pond", parent).qte(*COLUMNS)


@pytest.mark.slow
def test_dbt_finds_ancestors_and_abilities_in_the_users_project(tmp_path):
    project = Project(tmp_path / "project", warehouses.DuckDB(tmp_path))
    macros = [
        statement("duckdb", "pond", ["core"]),
        statement("pond", "postgres", ["core"]),
        "{% macro pond__qte_text(value) %}cast({{ value }} as text){% endmacro %}",
        "{% macro duckdb__qte_any_order() %}own{% endmacro %}",
        "{% macro pond__qte_any_order() %}inherited{% endmacro %}",
    ]
    project.write("macros/engines.sql", "\n".join(macros))
    leaves = "{{ qte_sql._text(1) }}, {{ qte_sql._double(1) }}, {{ qte_sql._any_order() }}, {{ qte_sql._each(1) }}"
    project.write("models/leaves.sql", f"select '{leaves}' as found, 1 as unit, 'A' as arm")
    test = {"qte_sql.sample_ratio": {"arguments": {"unit": "unit", "arm": "arm"}}}
    project.write("models/tests.yml", {"models": [{"name": "leaves", "data_tests": [test]}]})
    project.dbt("run")
    assert project.rows("leaves")[0]["found"] == "cast(1 as text), cast(1 as double precision), own, unnest(1)"
    project.write("models/sketch.sql", "{{ qte_sql.count_min('events', 'unit') }}")
    with pytest.raises(BuildError, match="cannot do sketches"):
        project.dbt("run")


def test_only_engines_and_the_duckdb_macros_name_an_engine():
    engines = [folder.name for folder in (ROOT / "macros/engine").iterdir() if folder.is_dir()]
    engines.remove("contract")
    engines.remove("kept")
    naming = re.compile("|".join([*engines, r"adapter\.(?:type|dispatch)", r"target\.type", "qte_arg_"]), re.IGNORECASE)
    found = {
        path.name: names
        for path in [*ROOT.glob("macros/**/*.sql"), *ROOT.glob("models/*.sql")]
        if path.relative_to(ROOT).parts[1] not in ["engine", "duckdb"]
        and (names := naming.findall(path.read_text().replace("DuckDB macro", "")))
    }
    assert not found


def test_each_leaf_is_in_its_engines_folder_and_in_the_contract():
    leaves = {
        (engine, leaf, path.parent.name)
        for path in ROOT.glob("macros/**/*.sql")
        for engine, leaf in re.findall(r"macro (\w+)__qte_(\w+)\(", path.read_text())
    }
    assert all(folder == ("contract" if engine == "default" else engine) for engine, _, folder in leaves)
    assert {leaf for _, leaf, _ in leaves} == {leaf for engine, leaf, _ in leaves if engine == "default"}


def test_only_engines_ask_whether_a_step_can_be_kept():
    sources = [*ROOT.glob("macros/**/*.sql"), *ROOT.glob("models/*.sql"), *ROOT.glob("qte_sql/**/*.py")]
    asking = {path.relative_to(ROOT) for path in sources if re.search(r"""['"]keeps['"]""", path.read_text())}
    assert asking
    assert [str(path) for path in asking if not path.is_relative_to("macros/engine")] == []
