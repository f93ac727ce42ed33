"""Runs the macros in `macros/` with plain Jinja2 and a stand-in for dbt's context.

It is stricter than dbt: an undefined variable, a key that a record lacks and a missing argument are errors.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, SimpleNamespace
from typing import Any, NoReturn

import jinja2
from jinja2 import nodes

from qte_sql._base import options
from qte_sql._base.errors import QteError

_DEFINITION = re.compile(r"\{%-? macro (\w+)\(.*?\{%-? endmacro -?%\}", re.DOTALL)
_EXTENSIONS = ["jinja2.ext.do", "jinja2.ext.loopcontrols"]
_FLAGS = {"WHICH": "run", "EMPTY": False}


class _Return(Exception):  # noqa: N818
    """dbt's `return(value)`, which leaves a macro with any Python value."""

    def __init__(self, value: object) -> None:
        self.value = value


def _return(value: object) -> NoReturn:
    raise _Return(value)


def _raise_compiler_error(message: str) -> NoReturn:
    raise QteError(message.removeprefix("qte-sql: "))


@cache
def _definitions() -> dict[str, str]:
    """Every macro's source by name."""
    return _read(options.MACROS)


def _read(folder: Path) -> dict[str, str]:
    found: dict[str, str] = {}
    for path in folder.rglob("*.sql"):
        for match in _DEFINITION.finditer(path.read_text(encoding="utf-8")):
            if match[1] in found:
                raise jinja2.TemplateError(f"two macros are named {match[1]}; one is in {path}")
            found[match[1]] = match[0]
    return found


def _environment() -> jinja2.Environment:
    return jinja2.Environment(extensions=_EXTENSIONS, undefined=jinja2.StrictUndefined)


@dataclass(frozen=True)
class _Compiled:
    code: CodeType
    parameters: list[str]
    required: list[str]


@cache
def _compiled(source: str) -> _Compiled:
    """The same for every engine and connection, so that a second analysis compiles nothing."""
    jinja = _environment()
    template = jinja.parse(source)
    macro = next(template.find_all(nodes.Macro))
    # Jinja exports no name that starts with an underscore.
    macro.name = macro.name.lstrip("_")
    parameters = [parameter.name for parameter in macro.args]
    return _Compiled(jinja.compile(template), parameters, parameters[: len(parameters) - len(macro.defaults)])


class Macros:
    """The `qte_sql` namespace of dbt for one engine. Each macro is compiled at its first use.

    With `run_query`, a macro may ask the warehouse while it renders, as in dbt. It keeps what it knows in `model`.
    Without it, `execute` is none: the SQL is for later, though this is not dbt's parsing, where it is false.
    """

    def __init__(self, engine: str, run_query: Callable[[str], Any] | None = None, model: object = None) -> None:
        self._engine = engine
        # Python has read this literal already, and Jinja would take long to compile it.
        self._options = lambda: options.TABLE
        self._jinja = _environment()
        self._jinja.globals.update(
            {
                "qte_sql": self,
                "return": _return,
                "execute": None,
                "adapter": SimpleNamespace(dispatch=self._dispatch, type=lambda: engine),
                "exceptions": SimpleNamespace(raise_compiler_error=_raise_compiler_error),
            }
        )
        if run_query is not None:
            self._jinja.globals.update(execute=True, flags=_FLAGS, run_query=run_query, model=model)

    def provide(self, context: Mapping[str, object], replaced: Mapping[str, Callable[..., Any]]) -> None:
        """Adds to dbt's context, and puts functions in the place of macros."""
        self._jinja.globals.update(context)
        vars(self).update(replaced)

    def _dispatch(self, name: str, _namespace: str) -> Callable[..., Any]:
        own = f"{self._engine}__{name}"
        macro: Callable[..., Any] = getattr(self, own if own in _definitions() else f"default__{name}")
        return macro

    def parameters(self, name: str) -> list[str]:
        return list(_compiled(_definitions()[name]).parameters)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _definitions():
            raise AttributeError(name)
        compiled = _compiled(_definitions()[name])
        module = jinja2.Template.from_code(self._jinja, compiled.code, self._jinja.globals).module
        macro = vars(module)[name.lstrip("_")]

        def call(*args: object, **kwargs: object) -> Any:
            for parameter in compiled.required[len(args) :]:
                if parameter not in kwargs:
                    raise TypeError(f"the macro {name} was called without its argument {parameter}")
            try:
                return macro(*args, **kwargs)
            except _Return as returned:
                return returned.value

        setattr(self, name, call)
        return call


@cache
def macros(engine: str = "duckdb") -> Macros:
    return Macros(engine)
