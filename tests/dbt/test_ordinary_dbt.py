"""The daily models are dbt models like any others: documented, with true edges, and harmless to compile."""

import json
import re
import shutil

import pytest

from benchmarks.dbt_project import ROOT
from tests.dbt.world import World

pytestmark = pytest.mark.slow

METRICS = {
    "latency": {"before_days": 2, "by": ["other"], "mean": True},
    "spent": {"per_unit": "sum", "bins": 1000},
    "grouped": {"buckets": 8},
}
# What a model reads as the last run left it. Those are no edges, or the graph would have cycles.
REMEMBERED = {"unit_days", "counted_days", "arm_days", "counted_arm_days", "daily_statistics", "effects_by_day"}


def test_the_docs_and_the_compiled_sql(local):
    shutil.copy(ROOT / "macros/hidden.yml", local.folder / "dbt_packages/qte_sql/macros")
    world = World(local, metrics=METRICS)
    world.assignments["tier"] = world.units % 3
    world.vars["qte_sql__assignments"]["by"] = ["tier"]
    world.experiments["x"] = {"phases": [{"starts_at": "2026-01-01 06:00", "split": "even"}], "activation": "spent"}
    world.pass_days(3)
    world.build("-s", "package:qte_sql")
    local.dbt("docs", "generate")
    statements = [line for line in local.debug_log.split("\nOn ")[1:] if "qte_sql__" in line.split(":")[0]]
    assert statements
    assert not [
        text for text in statements if re.search(r"(?i)\b(create|insert|delete|drop) ", text.split("SQL status")[0])
    ]
    assert all("limit 0" in text for text in statements if '"events"' in text)

    manifest = json.loads((local.folder / "target/manifest.json").read_text())
    macros = [macro for macro in manifest["macros"].values() if macro["package_name"] == "qte_sql"]
    listed = {macro["name"] for macro in macros if macro["docs"]["show"]}
    public = {macro["name"] for macro in macros if macro["description"]}
    assert listed == public, "run make hide-macros"

    for node in manifest["nodes"].values():
        if node["resource_type"] == "model":
            name, query = node["name"], node["compiled_code"]
            described = local.warehouse.sql(f"describe {query}")
            assert [row["column_name"] for row in described] == list(node["columns"]), name
            assert all(column["description"] for column in node["columns"].values())
            local.warehouse.sql(f"select count(*) from ({query})")
            read = set(re.findall(r'"qte_sql__(\w+)"(?! lacks)', query)) | set(
                re.findall(r'"(events|assignments)"', query)
            )
            edges = {edge.split(".")[-1].removeprefix("qte_sql__") for edge in node["depends_on"]["nodes"]}
            assert read - REMEMBERED - {name.removeprefix("qte_sql__")} <= edges, name
