version: 2

models:
  - name: qte_sql__recounts
    description: What `recount` has done. Only that operation adds rows.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: given_up_through, description: "The last day that a forced recount gave up, or NULL."}
      - {name: given_up_rows, description: "The metric's rows on the days given up."}

  - name: qte_sql__tracks
    description: Each metric in each experiment, whole or by one segment column, and the series that it reads.
    columns:
      - {name: track, description: "A number for the track, which holds for one run."}
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: definition, description: "All that decides which rows count, and with what value."}
      - {name: events_by, description: "The events' segment column, or `all`."}
      - {name: roster_by, description: "The assignments' segment column, or `all`."}
      - {name: unit_kind, description: "The unit's column in the assignments, or empty text for the first kind."}
      - {name: role, description: "primary, secondary or guardrail."}
      - {name: margin, description: "The harm, as a lift, that must be ruled out, or NULL."}
      - {name: first_day, description: "The day of the first exposure."}
      - {name: final_day, description: "The last day that can hold an event of the experiment."}
      - {name: starts_at, description: "Before this, exposures are ignored. It may be NULL."}
      - {name: ends_at, description: "When the experiment ends, or NULL."}
      - {name: activation, description: "The metric at whose first event a unit enters, or NULL."}
      - {name: per_unit, description: "The metric's key of that name."}
      - {name: ignore_zeros, description: "The metric's key of that name."}
      - {name: buckets, description: "The metric's key of that name."}
      - {name: public_bins, description: "The metric's key of that name."}
      - {name: has_loads, description: "Whether the metric has loaded_at."}
      - {name: is_dated, description: "Whether the events have only a date."}
      - {name: delay_seconds, description: "From the exposure to the start of the window."}
      - {name: window_seconds, description: "The window's length, or NULL if it stays open."}
      - {name: before_days, description: "The metric's key of that name."}
      - {name: opening_by, description: "The segment column of its opening balance."}
      - {name: opening_through, description: "The last day of loading in its opening balance, or NULL."}
      - name: balance_day
        description: >-
          The day that holds all that an earlier version had settled, if it left a balance.
      - {name: given_up_through, description: "The last day that a forced recount gave up, or NULL."}
      - {name: stopped, description: "The change that has stopped the metric in this experiment, or NULL."}

  - name: qte_sql__arm_plan
    description: What the last run did with each day of each track, and the record that this gave it.
    columns:
      - {name: track, description: "A number for the track, which holds for one run."}
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: definition, description: "All that decides which rows count, and with what value."}
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: action, description: "The branch of the plan that holds. docs/method/daily-models.md lists them."}
      - {name: is_due, description: "Whether this run writes a new batch."}
      - {name: stopped, description: "The change that has stopped the metric in this experiment, or NULL."}
      - {name: slice, description: "A number for the row."}
      - {name: first_key, description: "A number for the metric and version, to which a bin's is added."}
      - {name: bucket_count, description: "The buckets in which the day's clustering is measured."}
      - {name: is_used, description: "Whether the results take this day."}
      - {name: is_expired, description: "Whether unit days that the track needs have been deleted."}
      - {name: reads_pieces, description: "Whether the day is made from unit days or events."}
      - {name: loaded_after, description: "If only newly loaded rows are to be added, the time that they follow."}
      - {name: present_roster_sum, description: "What roster_sum would be now."}
      - {name: previous_batch, description: "The batch that the record had when this was planned."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - {name: terms, description: "The window and the end that the day was counted under."}
      - {name: made_from, description: "A digest of the terms, the enrolment and the unit days."}
      - {name: roster_sum, description: "A checksum of the enrolment through this day."}
      - {name: roster_units, description: "The units enrolled through this day."}
      - {name: event_rows, description: "The rows of the metric's table on this day."}
      - {name: metric_rows, description: "Those of the rows that meet the metric's where."}
      - {name: loaded_through, description: "The latest loaded_at that has been counted."}

  - name: qte_sql__arm_reads
    description: The days whose pieces that plan needs.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: reads_events, description: "Whether they are counted from the events, as for a metric with buckets."}
      - {name: seen_rows, description: "The table's rows on this day at the last run, counted or not."}
      - {name: loaded_after, description: "If only newly loaded rows are to be added, the time that they follow."}
      - {name: place, description: "A number for the row."}

  - name: qte_sql__arm_days
    description: >-
      The counts of each track, day and arm, at two resolutions. They name no unit, and add up from day to day.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: arm, description: "The arm. With no reason either, the row closes a batch."}
      - {name: phase, description: "The phase of the exposure: from 0, or -1 before the first."}
      - {name: closes_on, description: "The day in which the window closes, or NULL if there is none."}
      - {name: is_before, description: "Whether the rows are from before their unit's exposure."}
      - {name: left_out, description: "Why these rows take no part, or NULL if they do."}
      - {name: bin, description: "In a row of the arm's fine histogram, the bin."}
      - {name: bucket, description: "In a row of a bucket's coarse histogram, the bucket."}
      - {name: cell, description: "In a row of a bucket's coarse histogram, the cell."}
      - {name: "n", description: "Rows."}
      - {name: units, description: "In a row with no bin and no cell, the units that are new on this day."}

  - name: qte_sql__counted_arm_days
    description: >-
      The record of each day of each track: its batch in the arm days, and what it was made from.
    columns:
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: definition, description: "All that decides which rows count, and with what value."}
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - {name: made_from, description: "A digest of the terms, the enrolment and the unit days."}
      - {name: terms, description: "The window and the end that the day was counted under."}
      - {name: roster_sum, description: "A checksum of the enrolment through this day."}
      - {name: roster_units, description: "The units enrolled through this day."}
      - {name: event_rows, description: "The rows of the metric's table on this day."}
      - {name: metric_rows, description: "Those of the rows that meet the metric's where."}
      - {name: loaded_through, description: "The latest loaded_at that has been counted."}

  - name: qte_sql__counted_enrolment
    description: The enrolment that arm days were counted with, where they may outlive their inputs.
    columns:
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: day, description: "The day of the exposure."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: arm, description: "The arm."}
      - {name: cohort, description: "One of 16 groups into which units are dealt."}
      - {name: units, description: "Units that were in this arm alone."}
      - {name: mixed_units, description: "Units that are in more than one arm."}
      - {name: checksum, description: "Of those units' ids and times of day."}
