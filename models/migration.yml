version: 2

models:
  - name: qte_sql__opening_days
    description: >-
      What an earlier version's counts were made under, and from how many events of each day. It is empty unless you
      upgraded.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: definition, description: "All that decides which rows count, and with what value."}
      - {name: delay_seconds, description: "From the exposure to the start of the window."}
      - {name: window_seconds, description: "The window's length, or NULL if it stays open."}
      - {name: ends_at, description: "When the experiment ends, or NULL."}
      - {name: control, description: "The control that the vars name, or NULL."}
      - {name: zone, description: "The time zone in which days are counted."}
      - {name: first_day, description: "The day of the first exposure."}
      - name: balance_day
        description: The day that holds all that an earlier version had settled, if it left a balance.
      - {name: deleted_rows, description: "Rows that those counts were known to lack."}
      - {name: has_gap, description: "Whether days were gone before they could be counted."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: loaded_through, description: "How far a balance must reach if this day's events are gone."}
      - {name: event_rows, description: "The most rows that the table had on this day, or NULL if that is not known."}
      - {name: metric_rows, description: "Those of the rows that meet the metric's where."}
      - {name: present_rows, description: "The metric's rows that the events still had."}
      - {name: late_rows, description: "Rows that came after the day's others were deleted, and are not counted."}

  - name: qte_sql__opening_counts
    description: An earlier version's counts of each unit or bucket in each experiment. It is empty unless you upgraded.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric's name."}
      - {name: version, description: "The version of the metric's bins."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: is_before, description: "Whether the rows are from before their unit's exposure."}
      - {name: day, description: "The day of the events, in the stored zone."}
      - {name: settled, description: "Whether the row holds all the days that had settled."}
      - {name: bucket, description: "The bucket that the unit hashes to."}
      - {name: arm, description: "The arm."}
      - {name: exposed_at, description: "The exposure that the unit was counted from."}
      - {name: fingerprint, description: "A digest of the bins' edges."}
      - {name: unit, description: "The unit's id, as a bigint or as text."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: loaded_day, description: "The day on which the rows were loaded, if the metric has loaded_at."}
      - {name: starts_at, description: "Always NULL."}
      - {name: ends_at, description: "Always NULL."}
      - {name: left_out, description: "Why these rows take no part, or which count of a bucket's units this is."}
      - {name: bins, description: "The bins that have rows, in order."}
      - {name: cumulative_counts, description: "The rows in or below each of those bins."}
      - {name: total, description: "With per_unit, the rows' exact sum or maximum."}
