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
  qte_sql__experiments:
    image_cdn: {control: origin, ends_at: "2026-03-12"}
