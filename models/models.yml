version: 2

models:
  - name: qte_sql__bins
    description: Each metric's bins, by version. They are shared by all experiments, and never change once made.
  - name: qte_sql__unit_histograms
    description: >
      For each metric, experiment, segment and unit: one settled histogram, and one for each day of the
      look-back. It holds no value, and cannot be rebuilt once the events are gone.
  - name: qte_sql__arm_statistics
    description: Rows, units and pairs of rows for each experiment, metric, segment, arm and bin.
  - name: qte_sql__effects
    description: Quantile treatment effects for each experiment, metric, segment, treatment arm and quantile.
  - name: qte_sql__effects_by_day
    description: The effects as of each day. They are kept when the events are deleted.
  - name: qte_sql__left_out
    description: Rows and units that were left out of each experiment and metric, by reason.
    data_tests:
      - qte_sql._needs_no_repair:
          name: qte_sql__results_need_no_repair
          config: {severity: warn}
  - name: qte_sql__status
    description: For each experiment, metric and arm, the days counted, the units assigned, and the settings of the effects.
