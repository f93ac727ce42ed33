version: 2

models:
  - name: qte_sql__result_days
    description: The days as of which each experiment has results for each metric, and which of them are to be made.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: through_day, description: "The last arm day that the results take."}
      - {name: has_events, description: "Whether the day has events."}
      - {name: is_newest, description: "Whether these are the present results."}
      - {name: is_frozen, description: "Whether the unit days that a per_unit metric needs have been deleted."}
      - name: balance_day
        description: >-
          The day that holds all that an earlier version had settled, if it left a balance.
      - {name: counted_from, description: "What the statistics are made from."}
      - {name: closed_through, description: "The last day whose closing windows count, or NULL if there is no window."}
      - {name: has_mean, description: "Whether the mean is worked out."}
      - {name: looks, description: "How the intervals allow for daily looks: daily, interim, last or one."}
      - {name: progress, description: "The clock of the always-valid intervals, which are narrowest at 1."}
      - {name: has_changed_split, description: "Whether an undeclared change of split voids these results."}
      - {name: settings, description: "A digest of the vars that bear on the effects."}
      - {name: made_from, description: "A digest of the arm days, the control and the settings."}
      - {name: is_due, description: "Whether qte_sql__effects_by_day lacks these results."}
      - {name: step, description: "Numbers the days whose statistics are to be made, within a metric of an experiment."}
      - {name: closed_before, description: "The closed_through of the step before."}

  - name: qte_sql__result_reads
    description: The arm days that the result days need.
    columns:
      - {name: track, description: "A number for the track, which holds for one run."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - {name: bucket_count, description: "The buckets in which the day's clustering is measured."}
      - {name: step, description: "The first step that takes the day."}
      - {name: last_step, description: "The track's last step."}
      - {name: has_mean, description: "Whether the mean is worked out."}

  - name: qte_sql__daily_statistics
    description: Arm statistics as of the newest day, and of the earlier days that the last run made.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: made_from, description: "The result day's counted_from."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - name: pair
        description: >-
          With phases, the arm that this copy of the control, or this arm itself, is weighted for.
      - {name: segment, description: "That column's value, or `all`."}
      - {name: arm, description: "The arm."}
      - {name: bin, description: "The bin's number, from 0."}
      - {name: lower_edge, description: "The bin's lower edge, or NULL if it is open."}
      - {name: upper_edge, description: "The bin's upper edge, or NULL if it is open."}
      - {name: clipped, description: "Whether the bins were given bounds."}
      - {name: "n", description: "Rows."}
      - {name: units, description: "Units."}
      - {name: pairs_in_bin, description: "Pairs of one unit's rows that are both in this bin."}
      - {name: pairs_below, description: "Pairs of one unit's rows, one in this bin and one below."}
      - {name: pairs_all, description: "Pairs of one unit's rows, one of them in this bin."}
      - {name: left_out, description: "Why these rows take no part, or NULL if they do."}
      - {name: weight, description: "The rows, each by the weight of its phase."}
      - {name: squares, description: "The rows, each by the square of that weight."}
      - {name: unit_weight, description: "The units, each by the weight of its phase."}
      - {name: unit_squares, description: "The units, each by the square of that weight."}
      - {name: before_sum_p1, description: "With before_days, a sum of the earlier rows' covariate at P1."}
      - {name: before_squares_p1, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p5, description: "With before_days, a sum of the earlier rows' covariate at P5."}
      - {name: before_squares_p5, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p25, description: "With before_days, a sum of the earlier rows' covariate at P25."}
      - {name: before_squares_p25, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p50, description: "With before_days, a sum of the earlier rows' covariate at P50."}
      - {name: before_squares_p50, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p75, description: "With before_days, a sum of the earlier rows' covariate at P75."}
      - {name: before_squares_p75, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p95, description: "With before_days, a sum of the earlier rows' covariate at P95."}
      - {name: before_squares_p95, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p99, description: "With before_days, a sum of the earlier rows' covariate at P99."}
      - {name: before_squares_p99, description: "With before_days, the sum of its squares."}
      - {name: format_version, description: "The version of this layout."}

  - name: qte_sql__daily_effects
    description: Effects as of the newest day, and of the earlier days that the last run made.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: made_from, description: "The result day's made_from."}
      - {name: control_arm, description: "The arm that the others are compared with."}
      - {name: arm, description: "The arm."}
      - {name: quantile, description: "The level, such as 0.95."}
      - {name: control, description: "The control's quantile."}
      - {name: treatment, description: "The treatment arm's quantile."}
      - {name: effect, description: "The treatment's quantile less the control's."}
      - {name: se, description: "The effect's standard error."}
      - {name: ci_lower, description: "The lower end of the effect's interval."}
      - {name: ci_upper, description: "The upper end of the effect's interval."}
      - {name: p_value, description: "For the hypothesis of no effect."}
      - {name: rel_effect, description: "The effect over the control's quantile."}
      - {name: rel_se, description: "Its standard error."}
      - {name: rel_ci_lower, description: "The lower end of its interval."}
      - {name: rel_ci_upper, description: "The upper end of its interval."}
      - {name: units_control, description: "The control's units."}
      - {name: units_treatment, description: "The treatment's units."}
      - {name: n_control, description: "The control's rows."}
      - {name: n_treatment, description: "The treatment's rows."}
      - {name: status, description: "`ok`, or why the result needs care."}
      - {name: narrowed_by, description: "With before_days, the share by which the interval was narrowed."}
      - name: p_segments
        description: >-
          With the assignments' by, for the hypothesis that all segments have the same effect.
      - {name: statistic, description: "quantile, mean or share_above."}
      - {name: threshold, description: "The value that a share is above, or NULL."}
      - {name: looks, description: "How the intervals allow for daily looks: daily, interim, last or one."}
      - {name: planned_rows, description: "The rows at which an always-valid interval is narrowest, or NULL."}

  - name: qte_sql__arm_statistics
    description: Rows, units and pairs of rows for each experiment, metric, segment, arm and bin.
    columns:
      - name: pair
        description: >-
          With phases, the arm that this copy of the control, or this arm itself, is weighted for.
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: arm, description: "The arm."}
      - {name: bin, description: "The bin's number, from 0."}
      - {name: lower_edge, description: "The bin's lower edge, or NULL if it is open."}
      - {name: upper_edge, description: "The bin's upper edge, or NULL if it is open."}
      - {name: clipped, description: "Whether the bins were given bounds."}
      - {name: "n", description: "Rows."}
      - {name: units, description: "Units. Only an arm's sum has a meaning."}
      - {name: pairs_in_bin, description: "Pairs of one unit's rows that are both in this bin."}
      - {name: pairs_below, description: "Pairs of one unit's rows, one in this bin and one below."}
      - {name: pairs_all, description: "Pairs of one unit's rows, one of them in this bin."}
      - {name: left_out, description: "Why these rows take no part, or NULL if they do."}
      - {name: format_version, description: "The version of this layout."}
      - {name: before_sum_p1, description: "With before_days, a sum of the earlier rows' covariate at P1."}
      - {name: before_squares_p1, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p5, description: "With before_days, a sum of the earlier rows' covariate at P5."}
      - {name: before_squares_p5, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p25, description: "With before_days, a sum of the earlier rows' covariate at P25."}
      - {name: before_squares_p25, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p50, description: "With before_days, a sum of the earlier rows' covariate at P50."}
      - {name: before_squares_p50, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p75, description: "With before_days, a sum of the earlier rows' covariate at P75."}
      - {name: before_squares_p75, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p95, description: "With before_days, a sum of the earlier rows' covariate at P95."}
      - {name: before_squares_p95, description: "With before_days, the sum of its squares."}
      - {name: before_sum_p99, description: "With before_days, a sum of the earlier rows' covariate at P99."}
      - {name: before_squares_p99, description: "With before_days, the sum of its squares."}

  - name: qte_sql__left_out
    description: Rows and units that each experiment and metric lacks, by reason.
    data_tests:
      - qte_sql._needs_no_repair:
          name: qte_sql__results_need_no_repair
          config: {severity: warn}
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: reason, description: "Why. docs/reference/dbt-models.md lists the reasons."}
      - {name: "n", description: "Rows."}
      - {name: units, description: "Units."}
      - {name: by_arm, description: "The rows of each arm, as text."}

  - name: qte_sql__effects
    description: Quantile treatment effects for each experiment, metric, segment, treatment arm and quantile.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: control_arm, description: "The arm that the others are compared with."}
      - {name: arm, description: "The arm."}
      - {name: quantile, description: "The level, such as 0.95."}
      - {name: control, description: "The control's quantile."}
      - {name: treatment, description: "The treatment arm's quantile."}
      - {name: effect, description: "The treatment's quantile less the control's."}
      - {name: se, description: "The effect's standard error."}
      - {name: ci_lower, description: "The lower end of the effect's interval."}
      - {name: ci_upper, description: "The upper end of the effect's interval."}
      - {name: p_value, description: "For the hypothesis of no effect."}
      - {name: rel_effect, description: "The effect over the control's quantile."}
      - {name: rel_se, description: "Its standard error."}
      - {name: rel_ci_lower, description: "The lower end of its interval."}
      - {name: rel_ci_upper, description: "The upper end of its interval."}
      - {name: units_control, description: "The control's units."}
      - {name: units_treatment, description: "The treatment's units."}
      - {name: n_control, description: "The control's rows."}
      - {name: n_treatment, description: "The treatment's rows."}
      - {name: status, description: "`ok`, or why the result needs care."}
      - {name: narrowed_by, description: "With before_days, the share by which the interval was narrowed."}
      - name: p_segments
        description: >-
          With the assignments' by, for the hypothesis that all segments have the same effect.
      - {name: statistic, description: "quantile, mean or share_above."}
      - {name: threshold, description: "The value that a share is above, or NULL."}

  - name: qte_sql__effects_by_day
    description: The effects as of each day. They follow a correction, and are kept when the events are deleted.
    columns:
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: control_arm, description: "The arm that the others are compared with."}
      - {name: arm, description: "The arm."}
      - {name: quantile, description: "The level, such as 0.95."}
      - {name: control, description: "The control's quantile."}
      - {name: treatment, description: "The treatment arm's quantile."}
      - {name: effect, description: "The treatment's quantile less the control's."}
      - {name: se, description: "The effect's standard error."}
      - {name: ci_lower, description: "The lower end of the effect's interval."}
      - {name: ci_upper, description: "The upper end of the effect's interval."}
      - {name: p_value, description: "For the hypothesis of no effect."}
      - {name: rel_effect, description: "The effect over the control's quantile."}
      - {name: rel_se, description: "Its standard error."}
      - {name: rel_ci_lower, description: "The lower end of its interval."}
      - {name: rel_ci_upper, description: "The upper end of its interval."}
      - {name: units_control, description: "The control's units."}
      - {name: units_treatment, description: "The treatment's units."}
      - {name: n_control, description: "The control's rows."}
      - {name: n_treatment, description: "The treatment's rows."}
      - {name: status, description: "`ok`, or why the result needs care."}
      - {name: made_from, description: "The result day's made_from, or NULL for a day that an earlier version wrote."}
      - {name: statistic, description: "quantile, mean or share_above."}
      - {name: threshold, description: "The value that a share is above, or NULL."}

  - name: qte_sql__status
    description: >-
      For each experiment, metric and arm, the days counted, the units assigned, and the settings of the effects.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: first_day, description: "The day of the first exposure."}
      - {name: last_day, description: "The last day with events."}
      - {name: ends_at, description: "When the experiment ends, or NULL."}
      - {name: control, description: "The control that the vars name, or NULL."}
      - {name: split, description: "The planned split as JSON, or NULL."}
      - {name: higher_is_better, description: "The metric's key of that name."}
      - {name: stopped, description: "The change that has stopped the metric in this experiment, or NULL."}
      - {name: arm, description: "The arm."}
      - {name: units, description: "The units that are assigned to this arm alone."}
      - {name: built_at, description: "When the run began, in UTC."}
      - {name: settings, description: "What is asked of the metric, as JSON."}
      - {name: label, description: "The metric's name in headlines and pages."}
      - {name: role, description: "primary, secondary or guardrail."}
      - {name: margin, description: "The harm, as a lift, that must be ruled out, or NULL."}

  - name: qte_sql__unit_histograms
    description: A view of each unit's counts in each experiment, with a row for each piece of a day.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: settled, description: "Always true."}
      - {name: unit, description: "The unit's id, as a bigint or as text."}
      - {name: arm, description: "The arm."}
      - {name: bins, description: "The bins that have rows, in order."}
      - {name: cumulative_counts, description: "The rows in or below each of those bins."}
      - {name: fingerprint, description: "A digest of the bins' edges."}
      - {name: format_version, description: "The version of this layout."}
      - {name: tally, description: "For rows that are no histogram, the reason that they are left out, or `total`."}
      - {name: "n", description: "The rows of a tally."}
      - {name: total, description: "With per_unit, the rows' exact sum or maximum."}
      - {name: standing, description: "Why the unit's rows take no part, or NULL."}
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: closes_on, description: "The day in which the window closes, or NULL if there is none."}

  - name: qte_sql__phase_weights
    description: The weight of each phase and arm, as of each step, in experiments that have phases.
    columns:
      - {name: track, description: "A number for the track, which holds for one run."}
      - {name: step, description: "Numbers the days whose statistics are to be made, within a metric of an experiment."}
      - name: pair
        description: >-
          With phases, the arm that this copy of the control, or this arm itself, is weighted for.
      - {name: phase, description: "The phase of the exposure: from 0, or -1 before the first."}
      - {name: arm, description: "The arm."}
      - {name: overlap, description: "The weight of a unit of this phase and arm."}
