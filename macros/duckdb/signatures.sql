{# For each DuckDB table macro: its name, its required arguments, groups of options with their defaults, and whether it takes `by`. #}
{% macro _signatures() %}
  {% set defaults = qte_sql._defaults() %}
  {% set quantiles = {'quantiles': '[' ~ defaults.quantiles | join(', ') ~ ']'} %}
  {% set binning = {
    'history': 'null', 'bins': defaults.bins, 'strategy': "'" ~ defaults.strategy ~ "'", 'bounds': 'null', 'edges': 'null'
  } %}
  {% set control, alpha = {'control': 'null'}, {'alpha': defaults.alpha} %}
  {% set method = {'method': "'" ~ defaults.method ~ "'", 'always_valid': 'false'} %}
  {% set privacy = {'epsilon': 'null', 'arms': 'null', 'segments': 'null'} %}
  {% set measure = {'weight': 'null', 'per_unit': 'null', 'ignore_zeros': 'false'} %}
  {% set buckets = {'buckets': 'null'} %}
  {% set strata, mean, thresholds = {'strata': 'null'}, {'mean': 'false'}, {'thresholds': 'null'} %}
  {% set columns = ['source', 'unit', 'arm', 'value'] %}
  {{ return([
    ['qte', columns, [
      control, quantiles, binning, {'exact': 'false'}, alpha, method, measure, buckets,
      {'band': 'false', 'before': 'null'}, strata, mean, thresholds
    ], true],
    ['qte_bins', ['source', 'value'], [quantiles, binning, measure, {'unit': 'null', 'by': 'null'}, thresholds], false],
    ['qte_unit_histograms', columns + ['bins'], [measure, buckets, strata], true],
    ['qte_merge_histograms', ['histograms'], [strata], true],
    ['qte_arm_statistics', ['histograms', 'bins'], [{'before': 'null'}, strata, mean], true],
    ['qte_effects', ['statistics'], [
      control, quantiles, alpha, method, {'band': 'false', 'before': 'false'}, mean, thresholds
    ], true],
    ['qte_adjusted_effects', ['effects'], [{'correction': "'holm'"}], true],
    ['qte_left_out', columns, [measure, {'by': 'null'}, strata], false],
    ['qte_release', columns, [privacy, {'max_per_unit': 'null'}, quantiles, binning], true],
    ['qte_noised_histograms', columns, [privacy, quantiles, binning, {'bins': defaults.paper_bins, 'cut': 'false'}], true],
    ['qte_private_effects', ['release'], [control, quantiles, alpha], true],
    ['qte_stream_quantile', ['source', 'value', 'order_by'], [{
      'q': quantiles.quantiles, 'low': 'null', 'high': 'null', 'resolution': 1000, 'method': "'discretized'", 'rate': 0.05,
      'forgetting': 0, 'seed': 0, 'state': qte_sql._string(qte_sql._no_state())
    }], true],
    ['qte_empty_ledger', [], [], false],
    ['qte_charge', ['release'], [{'dataset': qte_sql._string(defaults.dataset), 'budget': 'null', 'delta': 'null', 'ledger': qte_sql._string(defaults.ledger)}], false]
  ] + qte_sql._sketch_signatures(control, quantiles, alpha)) }}
{% endmacro %}
