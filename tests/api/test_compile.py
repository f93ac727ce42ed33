"""The compiled script is something to read. tests/dbt/test_macros.py runs it on each engine."""

import re
from functools import cache

import duckdb
import pytest

import qte_sql
from qte_sql._base.layout import laid_out
from qte_sql._base.options import DIALECTS
from qte_sql._base.tokens import Group, nested, words
from qte_sql._render import macros

OPTIONS = {
    "plain": {},
    "segments": {"by": "country", "history": "last_week", "mean": True, "method": "mid", "band": True},
    "paper": {"method": "paper", "bounds": [-1, 500], "strategy": "log", "thresholds": [100], "control": "old"},
    "weights": {"weight": "w", "strata": "device", "strategy": "equal", "always_valid": True, "mean": True},
    "buckets": {"buckets": 256, "before": "last_week", "edges": [1, 2, 5], "by": "country"},
    "per_unit": {"per_unit": "sum", "ignore_zeros": True, "before": "last_week", "strategy": "linear"},
}
# Every engine has the plain script, and between them they have each set of options more than once.
CASES = [
    (dialect, name)
    for place, dialect in enumerate(DIALECTS)
    for number, name in enumerate(OPTIONS)
    if name == "plain" or dialect == "duckdb" or (place + number) % 3 == 0
]
RESIDUE = {
    "a constant after and, or or not": r"\b(and|or|not) \(?(true|false)\b",
    "a constant before and or or": r"(?<!then )(?<!else )\b(true|false)\)? (and|or)\b",
    "a constant condition": r"\b(where|when|having) \(?(true|false)\b|(?<![=,] )\((true|false)\)",
    "a comparison of two numbers": r"(where|when|and|or|if\() ?-?\d+ (<=|<>|=) -?\d+\b(?! [*+])",
    "a double negation": r"not \(+not\b",
    "a cast of a cast of nothing": r"cast\(cast\(null",
    "a step that only renames another": r"\bas (materialized |not materialized )?\(select \* from \w+\)",
}


@cache
def script(dialect, name):
    return qte_sql.compile("events", dialect=dialect, unit="u", arm="a", value="v", **OPTIONS[name])


def groups(nodes):
    for node in nodes:
        if isinstance(node, Group):
            yield node
            yield from groups(node.inner)


@pytest.mark.parametrize(("dialect", "name"), CASES)
def test_it_has_no_long_line_and_no_residue(dialect, name):
    text = script(dialect, name)
    assert [line for line in text.splitlines() if len(line) > 120 or line != line.rstrip()] == []
    nodes = nested(words(text, dialect))
    flat = " ".join(node.text for node in nodes)
    found = {
        kind: flat[max(0, match.start() - 60) : match.end() + 60]
        for kind, pattern in RESIDUE.items()
        if (match := re.search(pattern, flat))
    }
    assert found == {}
    for query in (group.inner for group in groups(nodes) if group.is_query):
        outline = " ".join("()" if isinstance(node, Group) else node.text for node in query)
        assert not re.search(r"(^|\(\) )select \* from \(\) as \w+$", outline), f"an idle wrapper: {outline}"
        steps = re.findall(r"(\w+) as (?:not )?(?:materialized )?\(\)", outline)
        assert len(steps) == len(set(steps)), f"two steps have one name: {steps}"


@pytest.mark.parametrize(("dialect", "name"), CASES)
def test_each_stage_has_a_comment_and_eq_1_a_heading(dialect, name):
    text = script(dialect, name)
    stages = re.findall(r"\n\n-- ==== Stage (\d)\. .+\n(?:-- .+\n)+drop table", text)
    assert stages == list("12345" if "before" in OPTIONS[name] else "1234")
    assert text.count("create table") == len(stages)
    [section] = re.findall(r"\n\n *-- ==== Eq\. 1\. .*?as plain_variance", text, re.DOTALL)
    assert "variance = K / (K - 1) * sum((S - p N)^2) / n^2" in section
    assert len(section.splitlines()) < 20
    # Drivers and schedulers look for these characters, and not all of them know a comment.
    assert re.findall(r"""^ *--.*['"`;%?].*""", text, re.MULTILINE) == []


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_layout_leaves_a_users_text_as_it_is(dialect):
    odd = "it's  (case -- , \\' ;  end\\"
    text = qte_sql.compile("events", dialect=dialect, unit="u", arm="a", value=odd + " " * 130 + "v", control=odd)
    sql = macros(dialect)
    assert sql._identifier(odd + " " * 130 + "v") in text
    assert sql._string(odd) in text
    assert [word.text for word in words(text, dialect)].count(";") == [
        word.text for word in words(script(dialect, "plain"), dialect)
    ].count(";")


def test_the_layout_changes_no_token():
    query = "select * from " + macros().qte("events", "u", "a", "v", by="country", mean=True) + ";"

    def tokens(text):
        return [re.match(r"\w+|.", text[start:])[0] for start, _ in duckdb.tokenize(text) if text[start] != "-"]

    assert tokens(laid_out(query, "duckdb")) == tokens(query)
