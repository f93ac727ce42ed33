"""An undefined name in a template is an error: when Python renders it, and here for what only dbt runs."""

import ast
import re
from pathlib import Path

import jinja2
import jinja2.meta
import pytest
from jinja2 import nodes

from qte_sql import _render as render

ROOT = Path(__file__).parents[2]
DBT_CONTEXT = {
    *("adapter", "api", "config", "context", "dbt_version", "env_var", "exceptions", "execute", "flags", "fromjson"),
    *("graph", "invocation_args_dict", "invocation_id", "load_relation", "local_md5", "log", "model", "modules"),
    *("post_hooks", "pre_hooks", "project_name", "qte_sql", "ref", "return", "run_started_at", "source", "sql"),
    *("target", "this", "thread_id", "tojson", "var", "zip"),
}
DBT_MACROS = {
    *("apply_grants", "create_table_as", "create_view_as", "get_columns_in_query", "persist_docs", "run_hooks"),
    *("run_query", "should_full_refresh", "statement"),
}


def parsed(source):
    """dbt's generic tests and materializations are read as the macros that it makes of them."""
    source = re.sub(r"(\{%-? )test ", r"\1macro test_", source)
    source = re.sub(r"(\{%-? )materialization (\w+), default", r"\1macro materialization_\2()", source)
    return render._environment().parse(re.sub(r"(\{%-? end)(test|materialization)", r"\1macro", source))


def undefined_variables(block):
    # Jinja counts a variable as undeclared if only the branches of an `if` set it.
    in_branches = {
        name.name for choice in block.find_all(nodes.If) for name in choice.find_all(nodes.Name) if name.ctx == "store"
    }
    alone = nodes.Template([block]).set_environment(block.environment)
    return jinja2.meta.find_undeclared_variables(alone) - in_branches - DBT_CONTEXT - DBT_MACROS


def our_macro(node):
    is_ours = isinstance(node, nodes.Getattr) and isinstance(node.node, nodes.Name) and node.node.name == "qte_sql"
    return node.attr if is_ours else None


def misfits(call, macro):
    parameters = [parameter.name for parameter in macro.args]
    left, named = parameters[len(call.args) :], {keyword.key for keyword in call.kwargs}
    takes = {name.name for name in macro.find_all(nodes.Name)} & {"varargs", "kwargs"}
    if len(call.args) > len(parameters) and "varargs" not in takes:
        yield "is given too many arguments"
    if "kwargs" not in takes:
        yield from (f"does not take {name}" for name in named - set(left))
    if not call.dyn_args and not call.dyn_kwargs:
        required = parameters[len(call.args) : len(parameters) - len(macro.defaults)]
        yield from (f"is not given {name}" for name in required if name not in named)


def faults(sources):
    templates = {path: parsed(source) for path, source in sources.items()}
    macros = {macro.name: macro for template in templates.values() for macro in template.find_all(nodes.Macro)}
    for path, template in templates.items():
        for block in list(template.find_all(nodes.Macro)) or [
            nodes.Scope(template.body, environment=template.environment)
        ]:
            yield from (f"{path}: {name} is undefined" for name in undefined_variables(block))
        for name in filter(None, map(our_macro, template.find_all(nodes.Getattr))):
            if name not in macros:
                yield f"{path}: there is no macro {name}"
        for call in template.find_all(nodes.Call):
            if (name := our_macro(call.node)) in macros:
                yield from (f"{path}:{call.lineno}: {name} {misfit}" for misfit in misfits(call, macros[name]))


def test_every_name_in_the_macros_and_models_is_defined_and_every_call_fits():
    paths = [*ROOT.glob("macros/**/*.sql"), *ROOT.glob("models/**/*.sql")]
    assert not list(faults({path.relative_to(ROOT): path.read_text() for path in paths}))


def macros_named_in(path):
    """The attributes that are taken of `macros()`, of a dialect's `.macros`, or of a copy of that as `._macros`."""
    attributes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Attribute)]
    return {node.attr for node in attributes if re.search(r"(^macros\(.*\)|\._?macros)$", ast.unparse(node.value))}


def test_python_names_macros_in_one_place_and_each_of_them_exists():
    inside = set(ROOT.glob("qte_sql/_macros/*.py"))
    named = set().union(*map(macros_named_in, inside))
    assert "_python_statistics" in named
    assert named - set(render._definitions()) == {"parameters", "provide"}
    outside = set(ROOT.glob("qte_sql/**/*.py")) - inside
    assert not [path for path in outside if re.search(r"\.macros\b", path.read_text())]


SLIPS = [
    ("{% if colour %}{% endif %}", "colour", jinja2.UndefinedError),
    ("{% if qte_sql._absent %}{% endif %}", "_absent", jinja2.UndefinedError),
    ("{{ qte_sql._pair(1) }}", "second", TypeError),
    ("{{ qte_sql._pair(1, 2, third=3) }}", "third", TypeError),
]
PAIR = "{% macro _pair(first, second) %}{{ first }}{% endmacro %}"


def slip(body):
    return "{% macro _slip() %}" + body + "{% endmacro %}"


@pytest.mark.parametrize(("body", "name"), [case[:2] for case in SLIPS])
def test_a_slip_is_found_without_running_it(body, name):
    [fault] = faults({"slip.sql": PAIR + slip(body)})
    assert name in fault


@pytest.mark.parametrize(
    ("body", "name", "error"), [*SLIPS, ("{% if {'size': 1}.colour %}{% endif %}", "colour", jinja2.UndefinedError)]
)
def test_a_slip_stops_the_renderer(monkeypatch, body, name, error):
    monkeypatch.setitem(render._definitions(), "_pair", PAIR)
    monkeypatch.setitem(render._definitions(), "_slip", slip(body))
    with pytest.raises(error, match=name):
        render.Macros("duckdb")._slip()


def test_two_macros_cannot_share_a_name(tmp_path):
    for name in ["one.sql", "other.sql"]:
        (tmp_path / name).write_text(PAIR)
    with pytest.raises(jinja2.TemplateError, match="two macros are named _pair"):
        render._read(tmp_path)
