name: latency_lab
config-version: 2
profile: latency_lab

flags:
  send_anonymous_usage_stats: false

models:
  latency_lab:
    +materialized: table

vars:
  qte_sql__enabled: true
  qte_sql__assignments:
    - table: assignments
      experiment: experiment
      unit: user_id
      arm: variant
      exposed_at: exposed_at
      by: [platform]
    - {table: account_assignments, experiment: experiment, unit: account_id, arm: variant, exposed_at: exposed_at}
  qte_sql__metrics:
    page_latency:
      table: page_loads
      value: latency_ms
      occurred_at: loaded_at
      label: page latency
    slow_page_latency:
      table: page_loads
      value: latency_ms
      occurred_at: loaded_at
      where: latency_ms > 200
      buckets: 256
    slow_loads:
      table: page_loads
      occurred_at: loaded_at
      where: latency_ms > 200
      per_unit: count
      window_hours: 168
    first_day_wait:
      table: page_loads
      value: latency_ms
      occurred_at: loaded_at
      per_unit: sum
      window_hours: 24
      ignore_zeros: true
    save_time:
      table: edits
      value_sql: save_ms / 1000
      occurred_at: edited_at
      quantiles: [0.75]
      label: time to save
    opened_editor: {table: edits, occurred_at: edited_at}
    revenue:
      table: orders
      value: amount
      occurred_at: ordered_at
      per_unit: sum
      window_hours: 72
      quantiles: [0.95]
      mean: true
      higher_is_better: true
  qte_sql__experiments:
    cache:
      control: A
      split: even
      primary: [page_latency]
      secondary: [slow_page_latency, slow_loads, first_day_wait]
    image_cdn: {control: origin, ends_at: "2026-03-12", primary: [page_latency]}
    prefetch:
      control: "off"
      ends_at: 2026-03-15
      phases:
        - {starts_at: 2026-03-01, split: {"off": 90, "on": 10}}
        - {starts_at: 2026-03-04, split: even}
      primary: [page_latency]
    q1_holdout:
      control: holdout
      split: {holdout: 5, launched: 95}
      primary: [page_latency]
    team_cache:
      control: A
      primary: [page_latency]
    new_editor:
      control: old
      activation: opened_editor
      primary: [save_time]
    recommendations:
      control: "off"
      ends_at: 2026-03-15
      primary: [revenue]
      guardrails: {page_latency: 0.05}
