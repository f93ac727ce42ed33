version: 2

macros:
  - name: qte
    description: >
      Quantile treatment effects with cluster-robust intervals, as a subquery: one row for each segment,
      treatment arm and quantile.
    arguments:
      - &source {name: source, type: relation, description: "The observations: a ref, a source or the name of a CTE."}
      - &unit {name: unit, type: column, description: "What was randomized, such as a user id."}
      - &arm {name: arm, type: column, description: The unit's arm.}
      - &value {name: value, type: column, description: The number whose quantiles are compared.}
      - &control {name: control, type: any, description: "The control's label. By default control, A or 0, or else the first."}
      - &quantiles {name: quantiles, type: "list[float]", description: "Levels between 0 and 1. By default 0.5, 0.95 and 0.99."}
      - &by {name: by, type: "optional[list[column]]", description: Columns to segment by.}
      - &history {name: history, type: "optional[relation]", description: Earlier rows to make the bins from. By default the source.}
      - &bin_count {name: bins, type: int, description: "How many bins, 1,000 by default. Heavy values add their own."}
      - &strategy {name: strategy, type: string, description: "Where edges go: focused (the default), equal, linear or log."}
      - &bounds {name: bounds, type: "optional[list[float]]", description: Two numbers to clip the values to.}
      - &edges {name: edges, type: "optional[list[float]]", description: "Explicit edges, in place of bins and strategy."}
      - {name: exact, type: bool, description: "Use every value, with no bins."}
      - &alpha {name: alpha, type: float, description: "One minus the confidence level, 0.05 by default."}
      - &method {name: method, type: string, description: "rank (the default) is safe on tied data; paper is the published interval."}

  - name: bins
    description: Bins that cover the number line, as a subquery. Store them, and use them whole.
    arguments: [*source, *value, *history, *quantiles, *bin_count, *strategy, *bounds, *edges]

  - name: unit_histograms
    description: A sparse histogram for each segment, unit and arm, as a subquery. It holds no value.
    arguments:
      - *source
      - *unit
      - *arm
      - *value
      - &bins {name: bins, type: relation, description: The table made by the bins macro.}
      - *by

  - name: merge_histograms
    description: Adds up each unit's histograms, across any segment that `by` does not name.
    arguments:
      - &histograms {name: histograms, type: relation, description: Rows made by unit_histograms on one set of bins.}
      - *by

  - name: arm_statistics
    description: All that effects need at any quantile, in one row for each segment, arm and bin.
    arguments: [*histograms, *bins, *by]

  - name: effects
    description: The same result as qte, from arm statistics.
    arguments:
      - {name: statistics, type: relation, description: The table made by arm_statistics.}
      - *control
      - *quantiles
      - *by
      - *alpha
      - *method

  - name: left_out
    description: How many rows and units an analysis of the source leaves out, by reason.
    arguments: [*source, *unit, *arm, *value]

  - name: erase_unit
    description: An operation that removes one unit from the models' histograms, and its part from their results.
    arguments:
      - {name: unit, type: string, description: "The unit's id, as it reads when cast to text."}

  - name: test_one_arm_per_unit
    description: Fails for each unit that is in more than one arm.
    arguments:
      - *unit
      - *arm
      - {name: experiment, type: "optional[column]", description: Needed if the table holds several experiments.}

  - name: test_bins_match
    description: Fails if histograms were built on bins that the given table does not have.
    arguments: [*bins]

  - name: test_no_regression
    description: Fails for each effect whose whole interval is worse than the tolerance, and if the quantile is absent.
    arguments:
      - {name: quantile, type: float, description: The level to guard.}
      - {name: tolerance, type: float, description: "How much harm is acceptable, 0 by default."}
      - {name: relative, type: bool, description: "Whether the tolerance is a share of control, as in 0.05 for 5%."}
      - {name: higher_is_better, type: bool, description: "By default an increase is harm, as for latency."}
