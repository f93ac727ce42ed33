"""What the product offers today: each public call, as "door name", with the names that it takes."""

import inspect
import re
from pathlib import Path
from typing import get_args

import qte_sql
from qte_sql._arguments import parser
from qte_sql._render import _definitions, macros

ROOT = Path(__file__).parents[2]


def python():
    for name in qte_sql.__all__:
        found = getattr(qte_sql, name)
        members = [member for member in dir(found) if inspect.isclass(found) and not member.startswith("_")]
        yield f"python {name}", [*arguments(found), *members]
        for member in members:
            yield f"python {name}.{member}", list(arguments(getattr(found, member)))


def arguments(call):
    if inspect.isfunction(call) or inspect.ismethod(call) or inspect.isfunction(getattr(call, "__init__", None)):
        for given in inspect.signature(call).parameters.values():
            if given.kind == given.VAR_KEYWORD:
                yield from (key for options in get_args(given.annotation) for key in options.__annotations__)
            else:
                yield given.name


def command_line():
    for name, command in parser()._subparsers._group_actions[0].choices.items():
        flags = [flag for action in command._actions for flag in action.option_strings]
        yield f"command {name}", [flag.removeprefix("--").replace("-", "_") for flag in flags]


def dbt():
    sources = "".join(path.read_text() for path in (ROOT / "macros").rglob("*.sql"))
    for name, listed in re.findall(r"\{% (?:macro|test) ([a-z]\w*)\((.*?)\) -?%\}", sources, re.DOTALL):
        if "__" not in name:
            yield f"dbt {name}", re.findall(r"(?:^|,)\s*([a-z]\w*)", listed)
    yield "project materializations", re.findall(r"\{% materialization (\w+)", sources)
    yield "project vars", re.findall(r"var\('(\w+)'", "".join(_definitions().values()))
    yield "project models", [path.stem for path in (ROOT / "models").glob("*.sql")]


def duckdb_macros():
    for name, required, names, has_segments in macros()._signatures():
        options = list(macros()._parameters(names))
        yield f"duckdb {name}", required + options + ["by"] * has_segments


def surface():
    return dict([*python(), *command_line(), *dbt(), *duckdb_macros()])
