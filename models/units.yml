version: 2

models:
  - name: qte_sql__experiments
    description: Each experiment and its terms. One whose entry is deleted from the vars keeps the terms that it had.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: ends_at, description: "When the experiment ends, or NULL."}
      - {name: control, description: "The control that the vars name, or NULL."}
      - {name: split, description: "The planned split as JSON, or NULL."}
      - {name: starts_at, description: "Before this, exposures are ignored. It may be NULL."}
      - {name: activation, description: "The metric at whose first event a unit enters, or NULL."}
      - {name: entry, description: "The experiment's checked entry in the vars, as JSON."}
      - {name: unit_kind, description: "The unit's column in the assignments, or empty text for the first kind."}
      - {name: has_two_kinds, description: "Whether it is in the assignments of two kinds of unit."}
      - {name: first_kind, description: "The unit's column in the first table of assignments."}
      - {name: first_day, description: "The day of the first exposure."}
      - {name: final_day, description: "The last day that can hold an event of the experiment."}
      - {name: assigned_rows, description: "Its complete assignments while it runs."}
      - {name: zone, description: "The time zone in which days are counted."}
      - {name: made_from, description: "A digest of those assignments and its entry."}

  - name: qte_sql__roster
    description: Each unit's first exposure to each experiment, once for the whole and once for each segment column.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, `all`, or `(exposed)` before an activation."}
      - {name: unit, description: "The unit's id, as a bigint or as text."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: arm, description: "The unit's first arm."}
      - {name: is_mixed, description: "Whether the unit was in two arms at its first exposure."}
      - {name: has_crossed, description: "Whether the unit was later in another arm."}
      - {name: phase, description: "The phase of the exposure: from 0, or -1 before the first."}
      - {name: exposed_at, description: "The unit's first exposure, or its activation."}
      - {name: instant, description: "The exposure with its zone, where the clocks may change."}
      - {name: day, description: "The day of the exposure."}
      - {name: scrambled, description: "A hash of the id, which decides the unit's bucket."}
      - {name: made_from, description: "The digest of the assignments that the row was made from."}

  - name: qte_sql__enrolment
    description: >-
      The roster in brief: who entered each arm on each day.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: segment_by, description: "The column that segments, or `all`."}
      - {name: day, description: "The day of the exposure."}
      - {name: segment, description: "That column's value, or `all`."}
      - {name: arm, description: "The arm."}
      - {name: phase, description: "The phase of the exposure: from 0, or -1 before the first."}
      - {name: cohort, description: "One of 16 groups into which units are dealt."}
      - {name: units, description: "Units that began in this arm alone."}
      - {name: mixed_units, description: "Units that began in more than one arm."}
      - {name: crossed_units, description: "Those of the units that were later in another arm."}
      - {name: checksum, description: "Of those units' ids and times of day."}
      - {name: times, description: "A checksum of all the units' ids and exact times."}
      - {name: row_sum, description: "A checksum of this row, but for `times`."}
      - {name: made_from, description: "The digest of the assignments that the row was made from."}

  - name: qte_sql__activations
    description: When each unit first had an event of its experiment's activation. It outlives the events.
    columns:
      - {name: experiment, description: "The experiment's name."}
      - {name: metric, description: "The metric that is the activation."}
      - {name: unit, description: "The unit's id, as a bigint or as text."}
      - {name: exposed_at, description: "The unit's first exposure."}
      - {name: activated_at, description: "The first such event at or after the exposure."}
      - {name: instant, description: "That time with its zone, where the clocks may change."}
      - {name: day_rows, description: "The rows that the table had on that day."}
