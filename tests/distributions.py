"""Goodness of fit for integer noise."""

import numpy as np
from scipy import stats


def fit(draws, distribution):
    """The p-value of a chi-square test in up to 40 classes, whose outer two hold a thousandth each."""
    edges = np.unique(distribution.ppf([0.001, *np.linspace(0.025, 0.975, 37), 0.999]))
    expected = np.diff([0, *distribution.cdf(edges), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    return stats.chisquare(observed, expected).pvalue


def discrete_gaussian(variance):
    reach = int(10 * variance**0.5) + 2
    support = np.arange(-reach, reach + 1)
    weights = np.exp(-(support**2) / (2 * variance))
    return stats.rv_discrete(values=(support, weights / weights.sum()))
