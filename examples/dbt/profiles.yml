latency_lab:
  target: local
  outputs:
    local:
      type: duckdb
      path: latency_lab.duckdb
      # Only the models ad_hoc and cache_release need the plugin.
      plugins:
        - module: qte_sql.dbt_plugin
