"""The queries of an A/A test, for DuckDB. All units are of one arm."""

from dataclasses import dataclass

from qte_sql._macros.settings import Binning, Measure
from qte_sql._render import macros


@dataclass(frozen=True)
class Queries:
    """Those on one relation of observations."""

    rows: str
    unit: str | None
    value: str
    measure: Measure
    buckets: int | None

    def bins(self, history: str | None, binning: Binning) -> str:
        read = self.unit, self.value, vars(self.measure)
        return str(macros()._python_pooled_bins(self.rows, history, *read, vars(binning)))

    def histograms(self, bins: str, before: str | None = None) -> str:
        """With `before`, those that the same units have of these earlier rows."""
        read = self.unit, self.value, vars(self.measure)
        return str(macros()._python_pooled_histograms(self.rows, before, bins, *read, self.buckets))


def of_daily_models(histograms: str, bins: str, *, has_buckets: bool) -> tuple[str, str]:
    """Relations of the histograms and the bins of the one experiment and metric in the daily models' tables."""
    chosen, edges = macros()._python_daily_histograms(histograms, bins, has_buckets)
    return chosen, edges


def buckets_query(histograms: str) -> str:
    """It has a row if the histograms are of buckets."""
    return str(macros()._any_buckets(histograms))


def statistics_query(histograms: str, bins: str) -> str:
    return str(macros().arm_statistics(macros()._pooled_histograms(histograms), bins))


def patterns_query(histograms: str, earlier: str | None, bands: str) -> str:
    """Each distinct histogram over the `bands` of bins, and how many units have it."""
    return str(macros()._unit_patterns(macros()._pooled_histograms(histograms), earlier, bands))
