"""The public surface, one promise a line. `python -m tests.compatibility.surface` prints surface.txt."""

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
        members = vars(found).keys() | vars(found.__base__).keys() if inspect.isclass(found) else []
        calls = {f"{name}.{member}": getattr(found, member) for member in members if not member.startswith("_")}
        for called, call in ({name: found} | calls).items():
            yield f"python {called}"
            if callable(call) and not called.startswith("QteError"):
                yield from (f"python {called} {argument}" for argument in arguments(call))


def arguments(call):
    for place, given in enumerate(inspect.signature(call).parameters.values()):
        if given.kind == given.VAR_KEYWORD:
            yield from (key for options in get_args(given.annotation) for key in options.__annotations__)
        elif given.name != "self":
            position = "" if given.kind == given.KEYWORD_ONLY else f"{place}:"
            yield position + given.name + ("" if given.default is given.empty else f"={given.default!r}")


def command_line():
    for name, command in parser()._subparsers._group_actions[0].choices.items():
        for action in command._actions:
            yield f"command {name} {[action.metavar, *action.option_strings][-1]}{' required' * action.required}"


def dbt():
    for path in (ROOT / "macros").rglob("*.sql"):
        for kind, name, listed in re.findall(
            r"\{% (macro|test) ([a-z]\w*)\((.*?)\) -?%\}", path.read_text(), re.DOTALL
        ):
            for place, argument in enumerate(re.split(r",\s*(?![^[]*\])", listed.strip()) if "__" not in name else []):
                yield f"dbt {kind} {name} {place}:{argument}"
        yield from (
            f"dbt materialization {name}" for name in re.findall(r"\{% materialization (\w+)", path.read_text())
        )
    yield from (f"dbt var {name}" for name in re.findall(r"var\('(\w+)'", "".join(_definitions().values())))
    yield from (f"dbt model {path.stem}" for path in (ROOT / "models").glob("*.sql"))


def duckdb_macros():
    for name, required, groups, has_segments in macros()._signatures():
        yield f"duckdb {name}({', '.join(required)})"
        options = {option: default for group in groups for option, default in group.items()}
        yield from (f"duckdb {name} {option} := {default}" for option, default in options.items())
        yield from [f"duckdb {name} by"] * has_segments


def columns():
    for table in ["histograms", "statistics", "release", "sketch", "stream", "effects"]:
        yield from (f"column {table} {name}" for name in macros()._columns(table))


def surface():
    return sorted({*python(), *command_line(), *dbt(), *duckdb_macros(), *columns()})


if __name__ == "__main__":
    print(*surface(), sep="\n")
