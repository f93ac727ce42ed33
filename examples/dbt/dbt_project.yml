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
    table: assignments
    experiment: experiment
    unit: user_id
    arm: variant
    exposed_at: exposed_at
    by: [platform]
  qte_sql__metrics:
    page_latency:
      table: page_loads
      value: latency_ms
      occurred_at: loaded_at
      buckets: 256
    slow_page_latency:
      table: page_loads
      value: latency_ms
      occurred_at: loaded_at
      where: latency_ms > 200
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
  qte_sql__experiments:
    cache: {control: A, split: even}
    image_cdn: {control: origin, ends_at: "2026-03-12"}
