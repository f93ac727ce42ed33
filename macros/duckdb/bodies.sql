{# The query of each DuckDB table macro, in terms of its parameters. #}
{% macro _macro_body(name, has_segments, measured=false) %}
  {% set measure = qte_sql._runtime_measure(name == 'qte_bins') if measured else none %}
  {% set segments = qte_sql._runtime_segments(has_segments, measured and name != 'qte_bins') %}
  {% set has_units = name in ['qte', 'qte_unit_histograms', 'qte_left_out'] %}
  {% set labels = (['qte_arg_unit', 'qte_arg_arm'] if has_units else []) + (['qte_arg_by'] if has_segments else [])
    + (['qte_arg_strata'] if segments.stratified else []) %}
  {% set is_private = name in ['qte_release', 'qte_noised_histograms'] %}
  {% set may_lack_unit = {
    'qte': 'qte_arg_per_unit is null and qte_arg_buckets is null and qte_arg_before is null',
    'qte_left_out': 'qte_arg_per_unit is null'
  }.get(name, 'false') %}
  {% set observed = {
    'source': qte_sql._runtime_labelled_source([] if is_private else labels),
    'unit': qte_sql._runtime_unit_or_row(may_lack_unit), 'arm': 'qte_arg_arm',
    'value': qte_sql._runtime_value('true' if is_private else 'false'),
    'segments': segments, 'protects': qte_sql._runtime_protects(), 'measure': measure,
    'buckets': {'count': qte_sql._guarded('buckets')}
  } %}
  {% set history = {
    'source': qte_sql._runtime_source('coalesce(qte_arg_history, qte_arg_source)'), 'value': qte_sql._runtime_value(),
    'given': 'qte_arg_history is not null', 'measure': measure, 'unit': qte_sql._runtime_unit(),
    'segments': qte_sql._without_strata(segments)
  } %}
  {% set given, release = {'observed': observed, 'history': history}, 'query_table(qte_arg_release)' %}
  {% if name == 'qte' %}
    {{ return(qte_sql._qte_body(given, measured)) }}
  {% elif name == 'qte_bins' %}
    {{ return(qte_sql._bins_body(given, measured)) }}
  {% elif name == 'qte_unit_histograms' %}
    {{ return(qte_sql._histograms_body(given, measured)) }}
  {% elif name == 'qte_merge_histograms' %}
    {{ return(qte_sql._merge_body(given, measured)) }}
  {% elif name == 'qte_arm_statistics' %}
    {{ return(qte_sql._statistics_body(given, measured)) }}
  {% elif name == 'qte_effects' %}
    {{ return(qte_sql._effects_body(segments)) }}
  {% elif name == 'qte_adjusted_effects' %}
    {{ return(qte_sql._adjusted_query(
      'query_table(qte_arg_effects)', segments['inputs'], qte_sql._guarded('correction') ~ " = 'holm'"
    )) }}
  {% elif name == 'qte_left_out' %}
    {{ return(qte_sql._left_out_body(given, measured)) }}
  {% elif name == 'qte_release' %}
    {{ return(qte_sql._release_query(
      observed, qte_sql._runtime_public_history(history), qte_sql._runtime_binning(),
      qte_sql._runtime_privacy(has_segments), qte_sql._runtime_max_per_unit()
    )) }}
  {% elif name == 'qte_noised_histograms' %}
    {{ return(qte_sql._noised_histograms_query(
      observed, qte_sql._runtime_public_history(history), qte_sql._runtime_binning(),
      qte_sql._runtime_privacy(has_segments), qte_sql._guarded('cut')
    )) }}
  {% elif name == 'qte_private_effects' %}
    {{ return(qte_sql._private_effects_query(release, segments, qte_sql._runtime_plain_inference())) }}
  {% elif name == 'qte_stream_quantile' %}
    {{ return(qte_sql._stream_query(
      {'source': observed.source, 'value': observed.value, 'order_by': 'qte_arg_order_by', 'segments': segments},
      'query_table(qte_arg_state)', qte_sql._runtime_streaming()
    )) }}
  {% elif name == 'qte_empty_ledger' %}
    {{ return(qte_sql._empty_ledger()) }}
  {% elif name == 'qte_charge' %}
    {{ return(qte_sql._charge_query(release, 'query_table(qte_arg_ledger)', qte_sql._runtime_account(), qte_sql._can_charge())) }}
  {% endif %}
  {{ return(qte_sql._sketch_body(name, segments)) }}
{% endmacro %}
