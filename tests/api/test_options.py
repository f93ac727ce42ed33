"""The table of options: its rules hold alike at every door, and what a door spells out agrees with it."""

import inspect
import math
import re

import duckdb
import pytest
import yaml

import qte_sql
from qte_sql._base.options import MACROS, TABLE, default, listed, plain
from qte_sql._render import Macros, macros

LIMITS = {"above", "least", "below", "most"}
NEEDED = {
    "flag": set(),
    "whole": {"least"},
    "number": {"must_be"},
    "switch": {"must_be", "if_true"},
    "choice": {"choices"},
    "numbers": {"must_be", "shortest"},
    "increasing": {"must_be", "shortest", "longest"},
    "labels": {"must_be", "shortest"},
    "text": {"must_be"},
    "label": {"must_be"},
    "sql": {"must_be"},
}
FIELDS = {"kind", "default", "fallback", "hint", "help", "metavar"}.union(LIMITS, *NEEDED.values())
# The calls that have entries such as `stream.method` under another name than their own.
SCOPES = {
    "finalize": "analyze",
    "noised_histograms": "paper",
    "stream_quantile": "stream",
    "StreamQuantile": "stream",
}


def test_jinja_and_python_read_the_same_table():
    plain_jinja = Macros("duckdb")
    del plain_jinja._options
    assert plain_jinja._options() == TABLE


def test_each_option_stands_once_with_the_fields_of_its_kind():
    assert re.findall(r"^    '([\w.]+)': \{", (MACROS / "options/table.sql").read_text(), re.MULTILINE) == list(TABLE)
    for name, option in TABLE.items():
        assert NEEDED.get(option.get("kind"), set()) <= set(option) <= FIELDS, name
        if option.get("longest", 0) > 2:
            assert str(option["longest"]) in option["must_be"], name


def numbers(option):
    """Those just inside an option's limits, and those just outside."""
    good, bad = [], [math.nan, math.inf, -math.inf]
    for limit, inward in {"above": 1, "least": 1, "below": -1, "most": -1}.items():
        if (end := option.get(limit)) is not None:
            step = inward * (1 if option["kind"] == "whole" else abs(end) * 1e-6 or 1e-6)
            good.append(end + step if limit in {"above", "below"} else end)
            bad.append(end if limit in {"above", "below"} else end - step)
    return good or [-3.5], bad


def examples(option):
    """Values that follow the rule, and values that break it."""
    good, bad = numbers(option)
    match option["kind"]:
        case "flag":
            return [True, False], ["maybe"]
        case "whole":
            return good, [*bad, option["least"] + 0.5, "many"]
        case "number":
            return good, [*bad, "many"]
        case "switch":
            return [True, False, *good], [math.nan, math.inf, -1, 0.5, "many"]
        case "choice":
            return option["choices"], ["best", 1]
        case "numbers":
            too_long = [good[:1] * (option["longest"] + 1)] if "longest" in option else []
            wrong = [[good[0], number] for number in [*bad, None]] + too_long
            return ([good], [*wrong, []]) if option["shortest"] else ([good, []], wrong)
        case "increasing":
            longest = list(range(option["longest"]))
            return [[-1, 2.5], longest], [[1], [2, 1], [1, 1], [1, math.inf], [1, None], [-1, *longest]]
        case "labels":
            return [["A", "a"]], [["A", "A"], ["A", None], ["A"][: option["shortest"] - 1]]
        case "text":
            return ["shoppers"], [""] * option.get("shortest", 1)


def is_guarded(option):
    """Only the daily models have whole numbers with no upper limit, and they have no DuckDB macros."""
    return option.get("kind") in NEEDED.keys() - {"label", "sql"} and (option["kind"] != "whole" or "most" in option)


@pytest.fixture(scope="module")
def con():
    with duckdb.connect() as connection:
        yield connection


@pytest.mark.parametrize("name", [name for name, option in TABLE.items() if is_guarded(option)])
def test_a_rule_holds_alike_while_rendering_and_in_duckdb(con, name):
    option, word = TABLE[name], name.rpartition(".")[2]
    good, bad = examples(option)
    if "default" in option:
        good = [*good, plain(default(name))]
    if None not in good:
        bad = [*bad, None]
    query = f"select {macros()._guarded(name)} from (select cast(? as varchar) as qte_arg_{word})"

    def guarded(value):
        """As text, since DuckDB is slow to take a long list from Python."""
        text = str(int(value) if isinstance(value, bool) else value).replace("None", "NULL")
        return con.execute(query, [None if value is None else text]).fetchall()[0][0]

    for value in good:
        macros()._check({name: value})
        assert guarded(value) == value
    for value in bad:
        with pytest.raises(qte_sql.QteError, match=f"^{word} must be ") as refusal:
            macros()._check({name: value})
        with pytest.raises(duckdb.Error, match=re.escape(str(refusal.value).partition("; got")[0])):
            guarded(value)


def entry(call, parameter):
    scoped = f"{SCOPES.get(call, call)}.{parameter}"
    return scoped if scoped in TABLE else parameter


def test_dbt_signatures_spell_out_only_none_and_false():
    sources = "".join(path.read_text() for path in MACROS.rglob("*.sql"))
    signatures = re.findall(r"\{% (?:macro|test) ([a-z](?:_?[a-z])*)\((.*?)\) -?%\}", sources, re.DOTALL)
    given = [
        (call, entry(call, parameter), text)
        for call, parameters in signatures
        for parameter, text in re.findall(r"(\w+)=([^,\s]+)", parameters)
    ]
    assert len(given) > 200
    for call, name, text in given:
        found = default(name) if name in TABLE else None
        spelled = str(found).lower() if found is None or found is False else f"qte_sql._default('{name}')"
        assert text == spelled, (call, name)


def python_calls():
    for name in qte_sql.__all__:
        found = getattr(qte_sql, name)
        members = inspect.getmembers(found, inspect.isroutine) if inspect.isclass(found) else [(name, found)]
        for member, call in members:
            if (inspect.isfunction(call) or inspect.ismethod(call)) and (member == "__init__" or member[0] != "_"):
                yield name, call


def test_python_signatures_have_the_defaults_of_the_table():
    differing = {
        (call.__qualname__, parameter.name, parameter.default)
        for owner, call in python_calls()
        for parameter in inspect.signature(call).parameters.values()
        if (name := entry(owner, parameter.name)) in TABLE and parameter.default not in [parameter.empty, default(name)]
    }
    # Here None stands for every strategy, for the mechanism's own bins, and for no file of releases.
    assert differing == {("advise", "strategy", None), ("analyze", "bins", None), ("analyze", "ledger", None)}


def shown(value):
    """The forms in which prose may give a default."""
    return {str(value), f"{value:,}"} if isinstance(value, int | float) else {value}


def test_dbt_docs_name_the_defaults_of_the_table():
    described = yaml.safe_load((MACROS / "macros.yml").read_text())["macros"]
    checked = 0
    for macro in described:
        for argument in macro.get("arguments", []):
            name = entry(macro["name"].removeprefix("test_"), argument["name"])
            if "default" in argument["description"] and name in TABLE and default(name):
                words = set(re.findall(r"\w+(?:[.,]\d+)*", argument["description"]))
                assert all(shown(value) & words for value in listed(default(name))), (macro["name"], name)
                checked += 1
    assert checked > 30


def test_the_reference_has_the_options_of_qte_and_their_defaults():
    page = (MACROS.parent / "docs/reference/options.md").read_text()
    documented = dict(re.findall(r"^\| `(\w+)` \| (.*?) \| .* \|$", page, re.MULTILINE))
    assert set(documented) == set(macros().parameters("qte")) - {"source", "arm", "value"}
    for name, text in documented.items():
        if default(name) is None:
            assert text == "none", name
        else:
            assert text.replace("`", "").replace(",0", "0") == ", ".join(map(str, listed(default(name)))).lower(), name
