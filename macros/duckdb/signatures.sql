{# For each DuckDB table macro: its name, its required arguments, its options, and whether it takes `by`. #}
{% macro _signatures() %}
  {% set columns = ['source', 'unit', 'arm', 'value'] %}
  {% set binning = ['quantiles', 'history', 'bins', 'strategy', 'bounds', 'edges'] %}
  {% set intervals = ['alpha', 'method', 'always_valid'] %}
  {% set measure = ['weight', 'per_unit', 'ignore_zeros'] %}
  {% set privacy = ['epsilon', 'arms', 'segments'] %}
  {% set averages = ['mean', 'thresholds'] %}
  {% set qte = ['control'] + binning + ['exact'] + intervals + measure + ['buckets', 'band', 'before', 'strata'] %}
  {% set effects = ['control', 'quantiles'] + intervals + ['band', 'effects.before'] %}
  {% set paper = ['quantiles', 'history', 'paper.bins', 'strategy', 'bounds', 'edges', 'cut'] %}
  {% set stream = ['stream.q', 'stream.low', 'stream.high', 'stream.resolution', 'stream.method'] %}
  {{ return([
    ['qte', columns, qte + averages, true],
    ['qte_bins', ['source', 'value'], binning + measure + ['unit', 'by', 'thresholds'], false],
    ['qte_unit_histograms', columns + ['bins'], measure + ['buckets', 'strata'], true],
    ['qte_merge_histograms', ['histograms'], ['strata'], true],
    ['qte_arm_statistics', ['histograms', 'bins'], ['before', 'strata', 'mean'], true],
    ['qte_effects', ['statistics'], effects + averages, true],
    ['qte_adjusted_effects', ['effects'], ['correction'], true],
    ['qte_left_out', columns, measure + ['by', 'strata'], false],
    ['qte_release', columns, privacy + ['max_per_unit'] + binning, true],
    ['qte_noised_histograms', columns, privacy + paper, true],
    ['qte_private_effects', ['release'], ['control', 'quantiles', 'alpha'], true],
    ['qte_stream_quantile', ['source', 'value', 'order_by'], stream + ['rate', 'forgetting', 'seed', 'state'], true],
    ['qte_empty_ledger', [], [], false],
    ['qte_charge', ['release'], ['dataset', 'budget', 'delta', 'ledger'], false]
  ] + qte_sql._sketch_signatures()) }}
{% endmacro %}

{# The named options as parameters, each with its default in SQL. DuckDB cannot take NULL for some that are off. #}
{% macro _parameters(names) %}
  {% set options, parameters = qte_sql._options(), {} %}
  {% set stand_ins = {
    'state': qte_sql._string(qte_sql._no_state()),
    'sketch.weight': qte_sql._no_column(),
    'sketch.unit': qte_sql._no_column()
  } %}
  {% for name in names %}
    {% set default = stand_ins[name] if name in stand_ins else qte_sql._constant(options[name].get('default')) %}
    {% do parameters.update({name.split('.')[-1]: default}) %}
  {% endfor %}
  {{ return(parameters) }}
{% endmacro %}

{% macro _constant(value) %}
  {% if value is none %}{{ return('null') }}{% endif %}
  {{ return(qte_sql._string(value) if value is string else value | string | lower) }}
{% endmacro %}
