"""The compiled script on PostgreSQL, with the two settings that it makes and with the server's defaults."""

import argparse
from functools import partial

import duckdb

import qte_sql
from benchmarks.timing import compare, events_query
from benchmarks.warehouses import postgres
from qte_sql._render import macros


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[23_000])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    script = qte_sql.compile("events", dialect="postgres", unit="unit", arm="arm", value="value")
    plain = script
    for setting in macros("postgres")._settings():
        plain = plain.replace(f"{setting};", "")
    assert "enable_nestloop" not in plain
    scripts = {"the server's defaults": plain, "as compiled": script}
    for rows in options.rows:
        with postgres() as warehouse:
            warehouse.append("events", duckdb.sql(events_query(rows)).to_arrow_table())
            print(f"{rows:,} rows")
            compare({name: partial(warehouse.sql, text) for name, text in scripts.items()}, options.repeats)


if __name__ == "__main__":
    main()
