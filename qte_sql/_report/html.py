"""The templates. All that goes into one is escaped, so users' labels stay text."""

from functools import cache

import jinja2

from qte_sql._base.labels import printable
from qte_sql._report.findings import arm_name, segment_tests
from qte_sql._report.words import VERDICTS, flag


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["label"], templates.filters["arm_name"] = printable, arm_name
    templates.filters["segment_tests"], templates.filters["flag"] = segment_tests, flag
    templates.globals["verdicts"] = VERDICTS
    return templates
