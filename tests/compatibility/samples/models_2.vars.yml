qte_sql__enabled: true
qte_sql__assignments:
  table: [raw, assignments]
  experiment: experiment
  unit: unit
  arm: arm
  exposed_at: exposed_at
  by: [country]
qte_sql__metrics:
  latency:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
  by_event:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    by: [other]
  with_history:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    history: [raw, history]
  whole:
    table: [raw, events]
    value: other
    occurred_at: occurred_at
    bins: 30
    ignore_zeros: true
  weighted:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    weight: other
  windowed:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    delay_hours: 6
    window_hours: 96
  filtered:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    where: other > 0
  loaded:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    loaded_at: loaded_at
  buckets:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    buckets: 8
  earlier:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    before_days: 2
  earlier_buckets:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    before_days: 2
    buckets: 8
  public:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    public_bins: true
    bounds: [0, 400]
  edges:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    edges: [0, 30, 50, 70, 90, 120, 400]
  second_version:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 30
    version: 2
  sum:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 1000
    per_unit: sum
  count:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 1000
    per_unit: count
  mean:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 1000
    per_unit: mean
  max:
    table: [raw, events]
    value: value
    occurred_at: occurred_at
    bins: 1000
    per_unit: max
qte_sql__look_back_days: 2
qte_sql__quantiles: [0.5]
qte_sql__experiments:
  ended: {ends_at: '2026-01-06 00:00:00', control: B}
  running: {split: even}
