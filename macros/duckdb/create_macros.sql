{#
  The public macros as DuckDB table macros.

  A macro's parameter hides every column of its name. So each public macro only hands its arguments
  to a private one, whose parameters have names that no column is likely to have.
#}
{% macro _duckdb_statements(temporary) %}
  {% set defaults = qte_sql._defaults() %}
  {% set quantiles = {'quantiles': '[' ~ defaults.quantiles | join(', ') ~ ']'} %}
  {% set bin_options = {
    'history': 'null', 'bins': defaults.bins, 'strategy': "'" ~ defaults.strategy ~ "'", 'bounds': 'null', 'edges': 'null'
  } %}
  {% set control = {'control': 'null'} %}
  {% set test_options = {'alpha': defaults.alpha, 'method': "'" ~ defaults.method ~ "'"} %}
  {% set columns = ['source', 'unit', 'arm', 'value'] %}
  {% set signatures = [
    ['qte', columns, [control, quantiles, bin_options, {'exact': 'false'}, test_options], true],
    ['qte_bins', ['source', 'value'], [quantiles, bin_options], false],
    ['qte_unit_histograms', columns + ['bins'], [], true],
    ['qte_merge_histograms', ['histograms'], [], true],
    ['qte_arm_statistics', ['histograms', 'bins'], [], true],
    ['qte_effects', ['statistics'], [control, quantiles, test_options], true],
    ['qte_left_out', columns, [], false]
  ] %}
  {% set statements = [] %}
  {% for name, required, option_groups, has_segments in signatures %}
    {% set options = {} %}
    {% for group in option_groups %}{% do options.update(group) %}{% endfor %}
    {% set forms = [required, required + ['by']] if has_segments else [required] %}
    {% do statements.append(qte_sql._private_macro(name, forms, options, temporary)) %}
    {% do statements.append(qte_sql._public_macro(name, forms, options, temporary)) %}
  {% endfor %}
  {{ return(statements) }}
{% endmacro %}

{% macro _public_macro(name, forms, options, temporary) -%}
create or replace {{ 'temporary ' if temporary }}macro {{ name }}
{%- for required in forms %}
("{{ required | join('", "') }}"{% for option, default in options.items() %}, "{{ option }}" := {{ default }}{% endfor %}) as table (
    from _{{ name }}("{{ (required + options | list) | join('", "') }}")
){{ ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}

{% macro _private_macro(name, forms, options, temporary) -%}
create or replace {{ 'temporary ' if temporary }}macro _{{ name }}
{%- for required in forms %}
(qte_arg_{{ (required + options | list) | join(', qte_arg_') }}) as table {{ qte_sql._nested(qte_sql._macro_body(name, 'by' in required)) }}
{{- ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}

{% macro _macro_body(name, has_segments) %}
  {% set segments = {'inputs': ['qte_arg_by'], 'keys': ['segment_1'], 'outputs': ['segment']}
    if has_segments else qte_sql._segments(none) %}
  {% set observed = {
    'source': 'query_table(qte_arg_source)', 'unit': 'qte_arg_unit', 'arm': 'qte_arg_arm', 'value': 'qte_arg_value',
    'segments': segments
  } %}
  {% set history = {
    'source': 'query_table(coalesce(qte_arg_history, qte_arg_source))', 'value': 'qte_arg_value',
    'given': 'qte_arg_history is not null'
  } %}
  {% set histograms, bins = 'query_table(qte_arg_histograms)', 'query_table(qte_arg_bins)' %}
  {% if name == 'qte' %}
    {% set exact = qte_sql._guarded('exact', 'boolean', '@ is not null') %}
    {% set steps = qte_sql._qte_steps(observed, history, qte_sql._runtime_binning(), qte_sql._runtime_inference(), exact) %}
    {{ return(steps ~ '\n' ~ qte_sql._returned('effects', 'effects', segments)) }}
  {% elif name == 'qte_bins' %}
    {{ return(qte_sql._bins_query(observed.source, history, qte_sql._runtime_binning())) }}
  {% elif name == 'qte_unit_histograms' %}
    {{ return(qte_sql._unit_histograms_query(observed, bins)) }}
  {% elif name == 'qte_merge_histograms' %}
    {{ return(qte_sql._merge_histograms_query(histograms, segments)) }}
  {% elif name == 'qte_arm_statistics' %}
    {{ return(qte_sql._arm_statistics_query(histograms, bins, segments)) }}
  {% elif name == 'qte_effects' %}
    {{ return(qte_sql._effects_query('query_table(qte_arg_statistics)', segments, qte_sql._runtime_inference())) }}
  {% endif %}
  {{ return(qte_sql._left_out_query(observed)) }}
{% endmacro %}
