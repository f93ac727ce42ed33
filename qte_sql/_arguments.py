"""The command line's grammar. It imports nothing heavy, so that `--help` is quick."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from qte_sql import _options

_EXAMPLES = """\
examples:
  qte-sql analyze events.parquet --unit user_id --arm variant --value latency_ms
  qte-sql analyze 'logs/*.csv' --unit user_id --arm variant --value latency_ms \\
      --control A --quantiles 0.5,0.9 --by country,platform --format csv
  qte-sql analyze warehouse.duckdb --table events --history last_month \\
      --unit user_id --arm variant --value latency_ms
  qte-sql analyze events.parquet --unit user_id --arm variant --value latency_ms \\
      --epsilon 1 --max-per-unit 40 --arms A,B --bounds 0,10000
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could become ambiguous with the next new flag.
        super().__init__(**settings, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)
        # Lets `--bounds -5,5` through; argparse would take -5,5 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"qte-sql: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_args: Any, **_kwargs: Any) -> None:
        from importlib.metadata import version

        print("qte-sql", version("qte-sql"))
        parser.exit()


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f'expected numbers separated by commas, got "{text}"') from None


def _names(text: str) -> list[str]:
    import csv

    return next(csv.reader([text], skipinitialspace=True), [])


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="qte-sql",
        description="Did this experiment move P50, P95 or P99, and by how much?",
        epilog=_EXAMPLES,
    )
    top.add_argument("--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="print the version")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND", parser_class=_Parser)

    analyze = commands.add_parser(
        "analyze",
        help="estimate quantile treatment effects",
        description="Estimates each arm's effect on the quantiles of a value, with intervals\n"
        "that allow for several rows from one unit.",
        epilog=_EXAMPLES,
    )
    analyze.add_argument("source", metavar="SOURCE", help="a CSV, Parquet, JSON Lines or DuckDB file, or a quoted glob")
    analyze.add_argument("--table", help="the table to read, where SOURCE is a DuckDB file")
    _add_analysis(analyze)
    analyze.add_argument("--exact", action="store_true", help="use every value, with no bins")
    _add_privacy(analyze)
    analyze.add_argument(
        "--format", choices=["table", "csv", "json"], default="table", help="csv and json have every column"
    )

    install = commands.add_parser(
        "install",
        help="store the macros in a DuckDB file",
        description="Stores qte(...) and the stage macros in a DuckDB file, for use with no Python.\n"
        "Run it again after an upgrade.",
    )
    install.add_argument("database", metavar="DATABASE", type=Path, help="the file; it is made if need be")

    script = commands.add_parser(
        "compile",
        help="print the pipeline as a SQL script",
        description="Prints SQL that makes the tables of bins, unit histograms, arm statistics and\n"
        "effects, for any scheduler to run.",
    )
    script.add_argument("source", metavar="SOURCE", help="the table of observations, such as analytics.events")
    script.add_argument("--dialect", required=True, help=", ".join(_options.DIALECTS))
    script.add_argument(
        "--prefix", default=_options.PREFIX, help="of the tables made, with any schema (default: %(default)s)"
    )
    _add_analysis(script)
    return top


def _add_analysis(command: argparse.ArgumentParser) -> None:
    columns = command.add_argument_group("columns")
    columns.add_argument("--unit", required=True, metavar="COL", help="what was randomized, such as a user id")
    columns.add_argument("--arm", required=True, metavar="COL", help="the unit's arm")
    columns.add_argument("--value", required=True, metavar="COL", help="the number whose quantiles are compared")
    columns.add_argument("--by", type=_names, metavar="COLS", help="segment by these, separated by commas")

    effects = command.add_argument_group("effects")
    effects.add_argument("--control", metavar="ARM", help="default: control, A or 0, or else the first in order")
    effects.add_argument(
        "--quantiles",
        type=_numbers,
        default=",".join(map(str, _options.QUANTILES)),
        metavar="Q,Q",
        help="levels between 0 and 1 (default: %(default)s)",
    )
    effects.add_argument(
        "--alpha", type=float, default=_options.ALPHA, help="one minus the confidence level (default: %(default)s)"
    )
    effects.add_argument(
        "--method",
        default=_options.METHOD,
        help="rank (default) is safe on tied data; paper is the interval of Yao, Li and Lu",
    )

    bins = command.add_argument_group("bins")
    bins.add_argument("--history", metavar="SOURCE", help="earlier values to make bins from (default: all arms pooled)")
    bins.add_argument(
        "--bins", type=int, default=argparse.SUPPRESS, metavar="N", help=f"how many (default: {_options.BINS})"
    )
    bins.add_argument(
        "--strategy",
        default=_options.STRATEGY,
        help="focused (default) is dense near --quantiles and in the tails; or equal, linear, log",
    )
    bins.add_argument("--bounds", type=_numbers, metavar="LO,HI", help="clip values to this range")
    bins.add_argument("--edges", type=_numbers, metavar="E,E", help="explicit edges, in place of --bins and --strategy")


def _add_privacy(command: argparse.ArgumentParser) -> None:
    privacy = command.add_argument_group("privacy", "--epsilon needs --arms, and --history, --bounds or --edges")
    privacy.add_argument("--epsilon", type=float, metavar="E", help="make the result differentially private")
    privacy.add_argument("--max-per-unit", type=int, metavar="M", help="the most rows that one unit adds")
    privacy.add_argument("--arms", type=_names, metavar="A,B", help="every arm's label")
    privacy.add_argument("--segments", type=_names, metavar="S,S", help="every value of the --by column")
    privacy.add_argument(
        "--mechanism", default="central", help="central (default) protects a unit; paper protects one row"
    )
    privacy.add_argument("--cut", action="store_true", help="set the paper's negative counts to zero; biased")

    ledger = command.add_argument_group("ledger", "without these, each private run spends epsilon again")
    ledger.add_argument("--release", metavar="NAME", help="store and charge the release, or read it if it is stored")
    ledger.add_argument("--ledger", type=Path, metavar="FILE", help="the DuckDB file of releases and their charges")
    ledger.add_argument("--dataset", default="default", metavar="NAME", help="whose budget pays")
    ledger.add_argument("--budget", type=float, metavar="E", help="the data set's epsilon in all; give it once")
    ledger.add_argument("--delta", type=float, help="for the data set's sketches (default: 0.000001)")
