"""A first build of the dbt models on Spark, against that of the first release, in one warm session."""

import contextlib
import io
import tempfile
from pathlib import Path

from benchmarks.dbt_project import FIRST_RELEASE, PIPELINE, Project
from benchmarks.timing import make_days
from benchmarks.warehouses import Spark, spark


def build(warehouse: Spark, folder: Path, release: Path | None, *selection: str) -> dict[str, float]:
    """Each model's seconds."""
    project = Project(Path(tempfile.mkdtemp(dir=folder)), warehouse)
    project.install(release)
    project.configure(PIPELINE)
    for table in ["assignments", "events"]:
        warehouse.sql(f"create table {project.schema}.{table} using parquet location '{folder}/{table}'")
    warehouse.sql("reset spark.sql.analyzer.maxIterations")
    with contextlib.redirect_stdout(io.StringIO()):
        return {done.node.name: done.execution_time for done in project.dbt("run", *selection)}


def main() -> None:
    with tempfile.TemporaryDirectory() as name, spark() as warehouse:
        make_days(folder := Path(name), 230_000)
        for release in (FIRST_RELEASE, None):  # To warm the session for both alike.
            build(warehouse, folder, release, "--exclude", "qte_sql__effects_by_day")
        first, present = (build(warehouse, folder, release) for release in (FIRST_RELEASE, None))
    for model, took in present.items():
        print(f"{model:<28}{first.get(model, float('nan')):6.1f} s then {took:6.1f} s now")
    shared = sum(present[model] for model in first)
    print(
        f"ratio {shared / sum(first.values()):.2f}; with every model {sum(present.values()) / sum(first.values()):.2f}"
    )


if __name__ == "__main__":
    main()
