version: 2

models:
  - name: assignments
    data_tests:
      - qte_sql.one_arm_per_unit:
          arguments: {unit: user_id, arm: variant, experiment: experiment}
      - qte_sql.sample_ratio:
          arguments: {unit: user_id, arm: variant, experiment: experiment}
  - name: account_assignments
    data_tests:
      - qte_sql.sample_ratio
  - name: page_loads
    data_tests:
      # The simulated recommendations break their guardrail at three quantiles, so here that many may fail.
      - qte_sql.no_regression:
          config: {warn_if: "> 3", error_if: "> 3"}
  - name: one_call
    data_tests:
      - qte_sql.no_regression:
          arguments: {quantile: 0.99, tolerance: 0.05, relative: true}
