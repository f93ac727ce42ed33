"""The dbt models on Spark with two executor processes, at growing sizes, checked against Spark's own event log."""

import argparse
import contextlib
import io
import json
import os
import re
import tempfile
import time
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


def audit(log: Path, start: float, end: float) -> str:
    """What the tasks launched between two moments did, and whether any plan broadcast units."""
    executors, tasks, records, returned, unit_broadcasts = set(), Counter(), Counter(), Counter(), 0
    for path in (path for path in log.rglob("*") if path.is_file() and not path.name.startswith(".")):
        for event in map(json.loads, path.open()):
            plan = event.get("physicalPlanDescription", "")
            unit_broadcasts += len(re.findall(r"BroadcastExchange\nInput \[\d+\]: \[[^\n]*\bunit#", plan))
            if (metrics := event.get("Task Metrics")) and start < event["Task Info"]["Launch Time"] / 1000 < end:
                stage = event["Stage ID"]
                executors.add(event["Task Info"]["Executor ID"])
                tasks[stage] += 1
                records[stage] += metrics["Input Metrics"]["Records Read"]
                records[stage] += metrics["Shuffle Read Metrics"]["Total Records Read"]
                returned[stage] += metrics["Result Size"]
    return (
        f"{len(executors)} executors; a stage of one task read at most "
        f"{max(records[stage] for stage in tasks if tasks[stage] == 1):,} records; a stage returned at most "
        f"{max(returned.values()):,} bytes to the driver; {unit_broadcasts} broadcasts held units"
    )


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
            print(f"Spark {pyspark.__version__}, two executors of one core each; the first size warms them up")
            spans = {}
            for size in (rows // 1000, rows // 100, rows // 10, rows):
                start = time.time()
                print(f"{size:,} simulated rows: {build(warehouse, Path(name, str(size)), size):.0f} s", flush=True)
                spans[size] = start, time.time()
        for size in (rows // 10, rows):
            print(f"{size:,} rows: {audit(log, *spans[size])}")


if __name__ == "__main__":
    main()
