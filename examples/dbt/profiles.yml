latency_lab:
  target: local
  outputs:
    local:
      type: duckdb
      path: latency_lab.duckdb
      # Only the model ad_hoc needs the plugin.
      plugins:
        - module: qte_sql.dbt_plugin
