version: 2

models:
  - name: qte_sql__splits
    description: Each arm's units of each day, and whether the split changed within a phase.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: phase, description: "The phase of the exposure: from 0, or -1 before the first."}
      - {name: day, description: "The day of the exposure."}
      - {name: arm, description: "The arm."}
      - {name: units, description: "Units."}
      - {name: crossed_units, description: "Those of the units that were later in another arm."}
      - {name: p_value, description: "The experiment's p-value for no change of split."}
      - {name: is_turn, description: "Whether a phase should begin on this day."}
      - {name: changed_on, description: "The first day of an undeclared change of split, or NULL."}
      - {name: is_control, description: "Whether the arm is the control."}
      - {name: are_unclear, description: "Whether the arms' labels leave the control in doubt."}

  - name: qte_sql__coverage
    description: Who and what was measured in each arm, against the control.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: arm, description: "The arm."}
      - {name: control_arm, description: "The arm that the others are compared with."}
      - {name: units_with_rows_control, description: "The share of the control's units that have rows."}
      - {name: units_with_rows, description: "That share in this arm."}
      - {name: p_units, description: "The p-value for the same share."}
      - {name: rows_per_unit_control, description: "The control's rows for each unit."}
      - {name: rows_per_unit, description: "This arm's rows for each unit."}
      - {name: p_rows, description: "The p-value for the same number."}
      - {name: fewest, description: "The fewest rows that the arm may have for each of the control's, at most 1."}
      - {name: most, description: "The most that it may have, at least 1."}

  - name: qte_sql__findings
    description: The present effects, with what each comes to.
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
      - {name: p_adjusted, description: "The p-value by Holm's method, within the whole experiment or its segments."}
      - {name: looks, description: "How the intervals allow for daily looks: daily, interim, last or one."}
      - {name: planned_rows, description: "The rows at which an always-valid interval is narrowest, or NULL."}
      - {name: label, description: "The metric's name in headlines and pages."}
      - {name: role, description: "primary, secondary or guardrail."}
      - {name: higher_is_better, description: "The metric's key of that name."}
      - {name: margin, description: "The harm, as a lift, that must be ruled out, or NULL."}
      - {name: outcome, description: "better, worse, unclear, unknown or in_doubt."}
      - {name: is_within_margin, description: "Whether a harm beyond the margin is ruled out."}
      - {name: is_in_doubt, description: "Whether who or what was measured could explain the gain or that proof."}

  - name: qte_sql__health
    description: A row for each health check of each experiment.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: check_name, description: "The check."}
      - {name: metric, description: "The metric, if the check is of one."}
      - {name: arm, description: "The arm, if the check is of one."}
      - {name: state, description: "pass, note, warn or fail."}
      - {name: p_value, description: "The check's p-value, if it is a test."}
      - {name: message, description: "What was found, in words."}
      - {name: voids, description: "Whether this failure makes the verdict do_not_trust."}
      - {name: advice, description: "The end of the message, if that says what to do."}

  - name: qte_sql__verdicts
    description: Each experiment's state, verdict and headline.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: state, description: "running, stale, stopped, waiting or ended."}
      - {name: verdict, description: "better, worse, mixed, no_clear_change, incomplete, no_result or do_not_trust."}
      - {name: headline, description: "The verdict's reasons, in words."}
      - {name: looks, description: "How the intervals allow for daily looks: daily, interim, last or one."}
      - {name: first_day, description: "The day of the first exposure."}
      - {name: last_day, description: "The last day with events."}
      - {name: ends_at, description: "When the experiment ends, or NULL."}
      - {name: failed_checks, description: "The checks that fail."}
      - {name: warnings, description: "The checks that warn."}
      - {name: built_at, description: "When the run began, in UTC."}
