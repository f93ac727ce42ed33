# What a released version's user docs show: each of `calls` takes each of `names`. Add to this, and take nothing away.

- calls: [command analyze, command compile, python analyze, python compile, duckdb qte, dbt qte]
  names: [unit, arm, value, control, quantiles, by, alpha, method, always_valid, before, band, buckets,
          weight, per_unit, ignore_zeros, history, bins, strategy, edges, bounds]
- calls: [command analyze, python analyze, duckdb qte, dbt qte]
  names: [exact]
- calls: [command analyze, python analyze]
  names: [split, correction, power, target_effect, report, table, decimal, encoding, missing, arm_case,
          epsilon, max_per_unit, arms, segments, mechanism, cut, release, ledger, dataset, budget, delta]
- {calls: [command analyze], names: [format, connect]}
- {calls: [python analyze, python aa], names: [con]}
- {calls: [command compile, python compile], names: [dialect, prefix]}
- {calls: [command report], names: [connect, schema, output, target_effect]}
- {calls: [command install, command upgrade, python register, python QteError, python adjust], names: []}
- calls: [python finalize]
  names: [control, quantiles, by, alpha, method, always_valid, band, correction, split, power, target_effect, report]
- calls: [python Result]
  names: [to_arrow, to_dicts, to_pandas, to_polars, plot, guarantee, sample_ratio_p_value]

- calls: [command aa, python aa]
  names: [unit, value, draws, share, seed, stored_bins, buckets, quantiles, method, before, history, bins, strategy,
          bounds, edges]
- calls: [command advise, python advise]
  names: [unit, arm, value, bins, strategy, tolerance, control, quantiles, method, history, bounds]

- calls: [duckdb qte_bins, dbt bins]
  names: [history, quantiles, bins, strategy, bounds, edges, weight, ignore_zeros, per_unit, unit, by]
- {calls: [duckdb qte_unit_histograms, dbt unit_histograms], names: [by, weight, per_unit, ignore_zeros, buckets]}
- {calls: [duckdb qte_merge_histograms, dbt merge_histograms], names: [by]}
- {calls: [duckdb qte_arm_statistics, dbt arm_statistics], names: [by, before]}
- {calls: [duckdb qte_effects, dbt effects], names: [by, control, quantiles, alpha, method, always_valid, band, before]}
- {calls: [duckdb qte_adjusted_effects, dbt adjusted_effects], names: [correction, by]}
- {calls: [duckdb qte_left_out, dbt left_out], names: [weight, per_unit, ignore_zeros, by]}

- calls: [duckdb qte_release, dbt release, duckdb qte_noised_histograms, dbt noised_histograms]
  names: [epsilon, arms, by, segments, history, bounds, edges, quantiles, bins, strategy]
- {calls: [duckdb qte_release, dbt release], names: [max_per_unit]}
- {calls: [duckdb qte_noised_histograms, dbt noised_histograms], names: [cut]}
- {calls: [duckdb qte_private_effects, dbt private_effects], names: [by, control, quantiles, alpha]}
- {calls: [duckdb qte_charge], names: [dataset, budget, delta, ledger]}
- {calls: [duckdb qte_empty_ledger, dbt geometric_noise, python not_private_seeded_noise], names: []}

- calls: [duckdb qte_count_sketch, dbt count_sketch, python Sketch.count_sketch,
          duckdb qte_count_min, dbt count_min, python Sketch.count_min]
  names: [weight, by, depth, width, gamma, beta, seed, hash_version, rho, unit, max_per_unit, neighbours, segments]
- calls: [duckdb qte_dyadic_sketch, dbt dyadic_sketch, python Sketch.dyadic,
          duckdb qte_experiment_sketch, dbt experiment_sketch, python Sketch.experiment]
  names: [weight, by, bits, bounds, resolution, gamma, depth, width, seed, hash_version,
          rho, unit, max_per_unit, neighbours, segments]
- {calls: [duckdb qte_experiment_sketch, dbt experiment_sketch, python Sketch.experiment], names: [replicates, arms]}
- {calls: [duckdb qte_merge_sketches, dbt merge_sketches], names: [plus, minus, by]}
- calls: [duckdb qte_sketch_frequency, dbt sketch_frequency, duckdb qte_sketch_top_k, dbt sketch_top_k,
          duckdb qte_sketch_quantiles, dbt sketch_quantiles, duckdb qte_sketch_ranks, dbt sketch_ranks,
          duckdb qte_sketch_range_count, dbt sketch_range_count, duckdb qte_sketch_heavy_hitters,
          dbt sketch_heavy_hitters, duckdb qte_sketch_effects, dbt sketch_effects]
  names: [by]
- calls: [python Sketch]
  names: [frequency, top_k, quantiles, ranks, range_count, heavy_hitters, effects, update, guarantee, to_arrow]

- calls: [duckdb qte_stream_quantile, dbt stream_quantile, python StreamQuantile]
  names: [q, low, high, resolution, forgetting, method, rate, seed]
- {calls: [duckdb qte_stream_quantile, dbt stream_quantile], names: [by, state]}
- {calls: [python StreamQuantile], names: [update, to_dicts, from_dicts]}

- calls: [project vars]
  names: [qte_sql__enabled, qte_sql__assignments, qte_sql__metrics, qte_sql__experiments, qte_sql__quantiles,
          qte_sql__alpha, qte_sql__method, qte_sql__always_valid, qte_sql__look_back_days, qte_sql__ledger_schema,
          qte_sql__keep_days]
- calls: [project models]
  names: [qte_sql__effects, qte_sql__effects_by_day, qte_sql__left_out, qte_sql__status, qte_sql__bins,
          qte_sql__unit_histograms, qte_sql__arm_statistics]
- {calls: [project materializations], names: [qte_release, qte_stream]}
- {calls: [dbt erase_unit], names: [unit]}
- {calls: [dbt recount], names: [experiment, metric, force, day]}
- {calls: [dbt upgrade_release], names: [model]}
- {calls: [dbt check_engine], names: []}
- {calls: [dbt experiment_release], names: [experiment, metric, epsilon, max_per_unit, arms, by, segments, quantiles]}
- {calls: [dbt one_arm_per_unit, dbt sample_ratio], names: [unit, arm, experiment]}
- {calls: [dbt sample_ratio], names: [split, alpha]}
- {calls: [dbt bins_match], names: [bins]}
- {calls: [dbt no_regression], names: [quantile, tolerance, relative, higher_is_better, strict]}
- {calls: [dbt no_regression], names: [statistic, threshold]}

- calls: [command analyze, python analyze, duckdb qte, dbt qte, command compile, python compile]
  names: [strata, mean, thresholds]
- calls: [duckdb qte_unit_histograms, dbt unit_histograms, duckdb qte_merge_histograms, dbt merge_histograms,
          duckdb qte_arm_statistics, dbt arm_statistics, duckdb qte_left_out, dbt left_out]
  names: [strata]
- {calls: [duckdb qte_arm_statistics, dbt arm_statistics], names: [mean]}
- {calls: [duckdb qte_bins, dbt bins], names: [thresholds]}
- {calls: [duckdb qte_effects, dbt effects, python finalize], names: [mean, thresholds]}
