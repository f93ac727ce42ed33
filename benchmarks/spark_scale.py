"""The dbt models on Spark with two executor processes, at two sizes, checked against Spark's own event log."""

import argparse
import contextlib
import io
import json
import os
import re
import tempfile
from collections import Counter
from pathlib import Path

import pyspark

from benchmarks.dbt_project import PIPELINE, Project
from benchmarks.timing import make_days, seconds
from benchmarks.warehouses import Spark, spark


def build(warehouse: Spark, folder: Path, rows: int) -> float:
    folder.mkdir()
    make_days(folder, rows)
    project = Project(folder / "project", warehouse)
    project.configure(PIPELINE)
    for table in ["assignments", "events"]:
        warehouse.sql(f"create table {project.schema}.{table} using parquet location '{folder}/{table}'")
    with contextlib.redirect_stdout(io.StringIO()):
        took = seconds(lambda: project.dbt("run"))
    [median, *_] = project.rows("qte_sql__effects", "quantile")
    assert median["n_control"] + median["n_treatment"] == rows
    return took


def audit(log: Path) -> None:
    executors, tasks, records, returned, unit_broadcasts = set(), Counter(), Counter(), Counter(), 0
    for path in (path for path in log.rglob("*") if path.is_file() and not path.name.startswith(".")):
        for event in map(json.loads, path.open()):
            plan = event.get("physicalPlanDescription", "")
            unit_broadcasts += len(re.findall(r"BroadcastExchange\nInput \[\d+\]: \[[^\n]*\bunit#", plan))
            if metrics := event.get("Task Metrics"):
                stage = event["Stage ID"]
                executors.add(event["Task Info"]["Executor ID"])
                tasks[stage] += 1
                records[stage] += metrics["Input Metrics"]["Records Read"]
                records[stage] += metrics["Shuffle Read Metrics"]["Total Records Read"]
                returned[stage] += metrics["Result Size"]
    print(f"executors that ran tasks: {len(executors)}")
    print(f"most records read by a stage of one task: {max(records[stage] for stage in tasks if tasks[stage] == 1):,}")
    print(f"most bytes that a stage returned to the driver: {max(returned.values()):,}")
    print(f"broadcasts that hold units: {unit_broadcasts}")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--rows", type=int, default=23_000_000)
    rows = arguments.parse_args().rows
    os.environ.update(SPARK_HOME=str(Path(pyspark.__file__).parent), SPARK_SCALA_VERSION="2.13")

    with tempfile.TemporaryDirectory() as name:
        (log := Path(name, "log")).mkdir()
        settings = {
            "spark.executor.memory": "6g",
            "spark.sql.shuffle.partitions": "8",
            "spark.eventLog.enabled": "true",
            "spark.eventLog.compress": "false",
            "spark.eventLog.dir": str(log),
        }
        with spark("local-cluster[2, 1, 6144]", settings) as warehouse:
            print(f"Spark {pyspark.__version__}, two executors of one core each")
            small = build(warehouse, Path(name, "small"), rows // 10)
            print(f"{rows // 10:,} simulated rows: {small:.0f} s", flush=True)
            large = build(warehouse, Path(name, "large"), rows)
            print(f"{rows:,} simulated rows: {large:.0f} s, {large / small:.1f} times as long", flush=True)
        audit(log)


if __name__ == "__main__":
    main()
