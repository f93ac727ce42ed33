"""The command line's grammar, made from the table of options. It imports nothing heavy, so that `--help` is quick."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from qte_sql._base import options
from qte_sql._base.secrets import without_url_secrets
from qte_sql._base.version import __version__

_Group = argparse._ActionsContainer
_MEASURE = ("weight", "per_unit", "ignore_zeros")
_BINNING = ("history", "bounds", "bins", "strategy", "edges")

_EXAMPLES = """\
examples:
  qte-sql analyze events.parquet --unit user_id --arm variant --value latency_ms
  qte-sql analyze 'logs/*.csv' --unit user_id --arm variant --value latency_ms \\
      --control A --quantiles 0.5,0.9 --by country,platform --format csv
  qte-sql analyze warehouse.duckdb --table events --history last_month \\
      --unit user_id --arm variant --value latency_ms
  qte-sql analyze events.parquet --unit user_id --arm variant --value latency_ms \\
      --epsilon 1 --max-per-unit 40 --arms A,B --bounds 0,10000
  qte-sql analyze events.parquet --unit user_id --arm variant --value latency_ms \\
      --split A=50,B=50 --correction holm --report cache.html
  qte-sql analyze analytics.events --connect postgresql://reader@warehouse/prod \\
      --unit user_id --arm variant --value latency_ms
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next new flag.
        super().__init__(**settings, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)
        # A flag that is not given is not passed on, so the command has the defaults of the Python function.
        self.argument_default = argparse.SUPPRESS
        # Lets `--bounds -5,5` through; argparse would take -5,5 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"qte-sql: {without_url_secrets(message)} (see {self.prog} --help)\n")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f'expected numbers separated by commas, got "{text}"') from None


def _names(text: str) -> list[str]:
    import csv

    return next(csv.reader([text], skipinitialspace=True), [])


def _whole_numbers(text: str) -> list[float]:
    return [int(number) if number.is_integer() else number for number in _numbers(text)]


def _split(text: str) -> str | dict[str, float]:
    pairs = [pair.rpartition("=") for pair in _names(text)]
    if text != "even" and not all(sign for _, sign, _ in pairs):
        raise argparse.ArgumentTypeError(f'expected even, or weights such as A=90,B=10; got "{text}"')
    if len({arm for arm, _, _ in pairs}) < len(pairs):
        raise argparse.ArgumentTypeError(f'an arm is named twice in "{text}"')
    return text if text == "even" else {arm: _numbers(weight.removesuffix("%"))[0] for arm, _, weight in pairs}


# How the flag for each kind of option is read. A list that has no order may be given in several parts.
_KINDS: dict[str, dict[str, Any]] = {
    "flag": {"action": "store_true"},
    "whole": {"type": int},
    "number": {"type": float},
    "switch": {"type": int, "nargs": "?", "const": True},
    "numbers": {"type": _numbers, "action": "extend"},
    "increasing": {"type": _numbers},
    "labels": {"type": _names},
    "column": {"metavar": "COL"},
    "columns": {"type": _names, "action": "extend", "metavar": "COLS"},
    "table": {"metavar": "SOURCE"},
}


def _add(group: _Group, *names: str, **own: Any) -> None:
    """The flags for these options of the table, with any settings of their `own`."""
    for name in names:
        plain_name = name.rpartition(".")[2]
        option = options.TABLE[plain_name] | options.TABLE[name]
        settings = _KINDS.get(option.get("kind", "other"), {}) | {"help": _help(option)}
        if metavar := option.get("metavar", "|".join(option.get("choices", []))):
            settings["metavar"] = metavar
        group.add_argument("--" + plain_name.replace("_", "-"), **settings | own)


def _help(option: dict[str, Any]) -> str:
    default = option.get("if_true") or option.get("fallback") or option.get("default")
    words: str = option["help"]
    if default is not None and default is not False:
        words += f" (default: {','.join(map(str, options.listed(default)))})"
    return words.replace("%", "%%")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="qte-sql",
        description="Did this experiment move P50, P95 or P99, and by how much?",
        epilog=_EXAMPLES,
    )
    top.add_argument("--version", action="version", version=f"qte-sql {__version__}", help="print the version")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND", parser_class=_Parser)
    for name, summary, add_options in [
        ("analyze", "estimate quantile treatment effects, with cluster-robust intervals", _analyze),
        ("report", "write a site of all the experiments in the dbt models' tables", _report),
        ("aa", "check the intervals on your own data, by splitting its units at random", _aa),
        ("advise", "find the fewest bins that come close to the exact analysis", _advise),
        ("install", "store the macros in a DuckDB file; run it again after an upgrade", _install),
        ("upgrade", "sort the releases and private sketches in a DuckDB file, with no new charge", _upgrade),
        ("compile", "print the pipeline as a SQL script, for any scheduler", _compile),
    ]:
        add_options(commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."))
    return top


def _analyze(command: argparse.ArgumentParser) -> None:
    command.epilog = _EXAMPLES
    _add_analysis(command)
    _add(command, "exact")
    checks = command.add_argument_group("checks and the report")
    _add(checks, "split", type=_split)
    _add(checks, "analyze.correction", "power", "target_effect")
    checks.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page that opens offline")
    _add_privacy(command)
    _add_source(command)
    _add_connect(command, "run in the warehouse, where SOURCE is a table")


def _report(command: argparse.ArgumentParser) -> None:
    command.add_argument("database", metavar="DATABASE", nargs="?", help="the DuckDB file that dbt built")
    _add_connect(command, "read a warehouse, in place of DATABASE")
    command.add_argument("--schema", help="that has the models' tables, if not the only or the default one")
    command.add_argument("--output", type=Path, required=True, metavar="FOLDER", help="index.html is its first page")
    _add(command, "site.target_effect")


def _aa(command: argparse.ArgumentParser) -> None:
    _add(command.add_argument_group("columns"), "unit", "value", *_MEASURE)
    command.add_argument("--stored-bins", metavar="SOURCE", help="the bins, where SOURCE holds stored unit histograms")
    _add(command, "draws", "share", "seed")
    _add(command.add_argument_group("effects"), "quantiles", "method", "before", "buckets")
    _add(command.add_argument_group("bins"), *_BINNING)
    _add_source(command)


def _advise(command: argparse.ArgumentParser) -> None:
    _add_columns(command)
    _add(command.add_argument_group("effects"), "quantiles", "method", "control")
    bins = command.add_argument_group("bins")
    _add(bins, "history", "bounds")
    _add(bins, "advise.bins", type=_whole_numbers)
    strategies = ",".join(options.STRATEGIES)
    bins.add_argument("--strategy", type=_names, metavar="S,S", help=f"to try (default: {strategies})")
    _add(bins, "advise.tolerance")
    _add_source(command)


def _upgrade(command: argparse.ArgumentParser) -> None:
    command.add_argument("database", metavar="DATABASE", type=Path, help="a DuckDB file, such as a ledger's")


def _install(command: argparse.ArgumentParser) -> None:
    command.add_argument("database", metavar="DATABASE", nargs="?", help="the file; it is made if need be")
    _add_connect(command, "in place of DATABASE, install the function for noise that Snowflake and Databricks need")
    command.add_argument("--schema", help="for that function: the one that has the ledger, if not the URL's own")


def _compile(command: argparse.ArgumentParser) -> None:
    command.add_argument("source", metavar="SOURCE", help="the table of observations, such as analytics.events")
    command.add_argument("--dialect", required=True, help=", ".join(options.DIALECTS))
    _add(command, "prefix")
    _add_analysis(command)


def _add_connect(command: argparse.ArgumentParser, purpose: str) -> None:
    forms = "postgresql://, trino://, sc:// (Spark), databricks://, snowflake:// or bigquery://"
    command.add_argument(
        "--connect", metavar="URL", help=f"{purpose}: {forms}; the password may be in QTE_SQL_PASSWORD"
    )


def _add_source(command: argparse.ArgumentParser) -> None:
    command.add_argument("source", metavar="SOURCE", help="a CSV, Parquet, JSON Lines, .xlsx or DuckDB file, or a glob")
    command.add_argument("--table", help="the table of a DuckDB file, or the sheet of a workbook")
    command.add_argument(
        "--format", choices=["table", "csv", "json"], default="table", help="csv and json have every column"
    )
    files = command.add_argument_group("text files", "needed only where a file could be read in two ways")
    _add(files, "decimal", "encoding")
    _add(files, "missing", type=_names, action="extend")
    _add(files, "arm_case")


def _add_columns(command: argparse.ArgumentParser, *more: str) -> None:
    columns = command.add_argument_group("columns")
    _add(columns, "unit")
    _add(columns, "arm", "value", required=True)
    _add(columns, *_MEASURE, *more)


def _add_analysis(command: argparse.ArgumentParser) -> None:
    _add_columns(command, "by", "strata")
    effects = command.add_argument_group("effects")
    _add(effects, "quantiles", "method", "control", "mean", "thresholds")
    _add(effects, "alpha", "always_valid", "band", "before", "buckets")
    _add(command.add_argument_group("bins"), *_BINNING)


def _add_privacy(command: argparse.ArgumentParser) -> None:
    privacy = command.add_argument_group("privacy", "--epsilon needs --arms, and --history, --bounds or --edges")
    _add(privacy, "epsilon", "max_per_unit", "arms", "segments", "mechanism", "cut")
    ledger = command.add_argument_group("ledger", "without these, each private run spends epsilon again")
    ledger.add_argument("--release", metavar="NAME", help="store and charge the release, or read it if it is stored")
    ledger.add_argument("--ledger", metavar="FILE", help="the DuckDB file of releases, or with --connect a schema")
    _add(ledger, "dataset", "budget", "delta")
