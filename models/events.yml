version: 2

models:
  - name: qte_sql__series
    description: >-
      What is counted: each metric under its definition, in a version of its bins, whole or by a column of its events.
    columns:
      - {name: series, description: "A digest of the metric, the version, the segment column and the definition."}
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: definition, description: "All that decides which rows count, and with what value."}
      - {name: is_current, description: "Whether new experiments use this version."}
      - {name: counted_since, description: "The first day that is read."}
      - {name: needed_until, description: "The last day that an experiment needs."}
      - {name: per_unit, description: "The metric's key of that name."}
      - {name: ignore_zeros, description: "The metric's key of that name."}
      - {name: buckets, description: "The metric's key of that name."}
      - {name: public_bins, description: "The metric's key of that name."}
      - {name: has_loads, description: "Whether the metric has loaded_at."}
      - {name: is_dated, description: "Whether the events have only a date."}
      - {name: delay_seconds, description: "From the exposure to the start of the window."}
      - {name: window_seconds, description: "The window's length, or NULL if it stays open."}
      - {name: before_days, description: "The metric's key of that name."}
      - {name: unit_kind, description: "The unit's column in the assignments, or empty text for the first kind."}

  - name: qte_sql__event_counts
    description: The rows that each metric's table has on each day, from its time columns alone.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: day, description: "The day, or NULL for times that are missing or after tomorrow."}
      - {name: event_rows, description: "The rows of the metric's table on this day."}
      - {name: first_load, description: "The earliest loaded_at of the day's rows."}
      - {name: last_load, description: "The latest loaded_at of the day's rows."}
      - {name: is_looked_at, description: "Whether the day needs a close look."}

  - name: qte_sql__event_days
    description: A close look at the days that are new, have changed, or are in the look-back.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: event_rows, description: "The rows of the metric's table on this day."}
      - {name: metric_rows, description: "Those of the rows that meet the metric's where."}
      - {name: valued_rows, description: "The metric's rows that have a value to bin."}
      - {name: checksum, description: "Of the metric's rows, without their loaded_at."}
      - {name: rows_from_3, description: "The table's rows from 3:00 on."}
      - {name: rows_from_6, description: "The table's rows from 6:00 on."}
      - {name: rows_from_9, description: "The table's rows from 9:00 on."}
      - {name: rows_from_12, description: "The table's rows from 12:00 on."}
      - {name: rows_from_15, description: "The table's rows from 15:00 on."}
      - {name: rows_from_18, description: "The table's rows from 18:00 on."}
      - {name: rows_from_21, description: "The table's rows from 21:00 on."}
      - name: distinct_rows
        description: How many of the rows differ in unit or time. On a large day it is estimated.
      - {name: unmatched_rows, description: "The rows whose id nearly matches an assigned one."}
      - {name: first_at, description: "The time of the day's first event."}
      - {name: last_at, description: "The time of the day's last event."}
      - {name: first_load, description: "The earliest loaded_at of the day's rows."}
      - {name: last_load, description: "The latest loaded_at of the day's rows."}

  - name: qte_sql__bins
    description: Each metric's bins, by version. All experiments share them, and they never change once made.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: bin, description: "The bin's number, from 0."}
      - {name: lower_edge, description: "The bin's lower edge, or NULL if it is open."}
      - {name: upper_edge, description: "The bin's upper edge, or NULL if it is open."}
      - {name: clipped, description: "Whether the bins were given bounds."}
      - {name: fingerprint, description: "A digest of the bins' edges."}
      - {name: format_version, description: "The version of this layout."}
      - {name: settings, description: "The keys that made the bins, as JSON."}

  - name: qte_sql__cells
    description: The coarse cell of each bin, at whose edges clustering is measured. They never change once made.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: bin, description: "The bin's number, from 0."}
      - {name: cell, description: "The coarse cell's number."}
      - {name: fingerprint, description: "A digest of the bins' edges."}

  - name: qte_sql__day_plan
    description: >-
      What the last run did with each day of each series, and the record that this gave it. Look here when a day is
      missing.
    columns:
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: metric, description: "The metric's name."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: action, description: "The branch of the plan that holds. docs/method/daily-models.md lists them."}
      - {name: is_due, description: "Whether this run writes a new batch."}
      - {name: place, description: "A number for the row."}
      - {name: previous_batch, description: "The batch that the record had when this was planned."}
      - {name: loaded_after, description: "If only newly loaded rows are to be added, the time that they follow."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - name: standing
        description: >-
          `whole` while the events are there, `gone` once they are deleted, and `shrunk` if most went missing.
      - {name: cuts, description: "A checksum of the exposures that cut this day."}
      - {name: event_rows, description: "The rows of the metric's table on this day."}
      - name: distinct_rows
        description: How many of the rows differ in unit or time. On a large day it is estimated.
      - {name: first_at, description: "The time of the day's first event."}
      - {name: last_at, description: "The time of the day's last event."}
      - {name: rows_from_3, description: "The table's rows from 3:00 on."}
      - {name: rows_from_6, description: "The table's rows from 6:00 on."}
      - {name: rows_from_9, description: "The table's rows from 9:00 on."}
      - {name: rows_from_12, description: "The table's rows from 12:00 on."}
      - {name: rows_from_15, description: "The table's rows from 15:00 on."}
      - {name: rows_from_18, description: "The table's rows from 18:00 on."}
      - {name: rows_from_21, description: "The table's rows from 21:00 on."}
      - {name: metric_rows, description: "Those of the rows that meet the metric's where."}
      - {name: unmatched_rows, description: "The rows whose id nearly matches an assigned one."}
      - {name: first_load, description: "The earliest loaded_at of the day's rows."}
      - {name: loaded_through, description: "The latest loaded_at that has been counted."}
      - {name: seen_rows, description: "The table's rows on this day at the last run, counted or not."}
      - {name: seen_metric_rows, description: "Those of the seen rows that meet the metric's where."}
      - {name: seen_checksum, description: "The checksum of the seen rows."}
      - {name: seen_load, description: "The latest loaded_at of the seen rows."}
      - {name: late_rows, description: "Rows that came after the day's others were deleted, and are not counted."}
      - {name: changed_on, description: "The newest day of the events when this day last changed."}
      - {name: unseen_since, description: "If the days just before this one were never seen, the first of them."}
      - {name: is_watched, description: "Whether the next run compares this day's checksum."}
      - {name: is_expired, description: "Whether its unit days are past qte_sql__keep_days."}
      - {name: is_asked, description: "Whether `recount` has asked for the day."}

  - name: qte_sql__unit_days
    description: >-
      A histogram for each series, unit and piece of a day. It knows nothing of experiments, and cannot be rebuilt once
      the events are gone.
    columns:
      - {name: metric, description: "The metric's name."}
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - {name: unit, description: "The unit's id, or NULL in the row that closes a batch."}
      - {name: segment, description: "The value of the events' segment column, or NULL."}
      - {name: loaded_day, description: "The day on which the rows were loaded, if the metric has loaded_at."}
      - {name: starts_at, description: "The cut at which the piece begins, or NULL at the start of the day."}
      - {name: ends_at, description: "The cut at which the piece ends, or NULL at the end of the day."}
      - {name: left_out, description: "Why these rows take no part, or NULL if they do."}
      - {name: bins, description: "The bins that have rows, in order."}
      - {name: cumulative_counts, description: "The rows in or below each of those bins."}
      - {name: total, description: "With per_unit, the rows' exact sum or maximum."}

  - name: qte_sql__counted_days
    description: >-
      The record of each day of each series: its batch in the unit days, and the events that it was made from.
    columns:
      - {name: series, description: "The id of a row of qte_sql__series."}
      - {name: metric, description: "The metric's name."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: batch, description: "The number under which the day's rows were written."}
      - name: standing
        description: >-
          `whole` while the events are there, `gone` once they are deleted, and `shrunk` if most went missing.
      - {name: cuts, description: "A checksum of the exposures that cut this day."}
      - {name: event_rows, description: "The rows of the metric's table on this day."}
      - name: distinct_rows
        description: How many of the rows differ in unit or time. On a large day it is estimated.
      - {name: metric_rows, description: "Those of the rows that meet the metric's where."}
      - {name: unmatched_rows, description: "The rows whose id nearly matches an assigned one."}
      - {name: first_at, description: "The time of the day's first event."}
      - {name: last_at, description: "The time of the day's last event."}
      - {name: first_load, description: "The earliest loaded_at of the day's rows."}
      - {name: loaded_through, description: "The latest loaded_at that has been counted."}
      - {name: seen_rows, description: "The table's rows on this day at the last run, counted or not."}
      - {name: seen_metric_rows, description: "Those of the seen rows that meet the metric's where."}
      - {name: seen_checksum, description: "The checksum of the seen rows."}
      - {name: seen_load, description: "The latest loaded_at of the seen rows."}
      - {name: late_rows, description: "Rows that came after the day's others were deleted, and are not counted."}
      - {name: changed_on, description: "The newest day of the events when this day last changed."}
      - {name: unseen_since, description: "If the days just before this one were never seen, the first of them."}
      - {name: is_watched, description: "Whether the next run compares this day's checksum."}
      - {name: is_expired, description: "Whether its unit days are past qte_sql__keep_days."}
      - {name: is_asked, description: "Whether `recount` has asked for the day."}
      - {name: rows_from_3, description: "The table's rows from 3:00 on."}
      - {name: rows_from_6, description: "The table's rows from 6:00 on."}
      - {name: rows_from_9, description: "The table's rows from 9:00 on."}
      - {name: rows_from_12, description: "The table's rows from 12:00 on."}
      - {name: rows_from_15, description: "The table's rows from 15:00 on."}
      - {name: rows_from_18, description: "The table's rows from 18:00 on."}
      - {name: rows_from_21, description: "The table's rows from 21:00 on."}
