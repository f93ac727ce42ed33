{# The query of each DuckDB table macro, in terms of its parameters. #}
{% macro _macro_body(name, has_segments, measured=false) %}
  {% set measure = qte_sql._runtime_measure(name == 'qte_bins') if measured else none %}
  {% set segments = qte_sql._runtime_segments(has_segments, measured and name != 'qte_bins') %}
  {% set has_units = name in ['qte', 'qte_unit_histograms', 'qte_left_out'] %}
  {% set labels = (['qte_arg_unit', 'qte_arg_arm'] if has_units else []) + (['qte_arg_by'] if has_segments else [])
    + (['qte_arg_strata'] if segments.stratified != 'false' else []) %}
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
    'buckets': qte_sql._runtime_buckets()
  } %}
  {% set history = {
    'source': qte_sql._runtime_source('coalesce(qte_arg_history, qte_arg_source)'), 'value': qte_sql._runtime_value(),
    'given': 'qte_arg_history is not null', 'measure': measure, 'unit': qte_sql._runtime_unit(),
    'segments': qte_sql._without_strata(segments)
  } %}
  {% set histograms, bins = 'query_table(qte_arg_histograms)', 'query_table(qte_arg_bins)' %}
  {% set release = 'query_table(qte_arg_release)' %}
  {% if name == 'qte' %}
    {% set earlier = qte_sql._runtime_labelled_source(['qte_arg_unit'], 'coalesce(qte_arg_before, qte_arg_source)') %}
    {% set before = qte_sql._runtime_before(earlier, 'qte_arg_source') if measured else none %}
    {% set inference = qte_sql._runtime_inference(before.given if measured else 'false') %}
    {% set effects = qte_sql._qte_query(
      dict(observed, before=before), history, qte_sql._runtime_binning(has_thresholds=true), inference,
      qte_sql._runtime_exact()
    ) %}
    {{ return(qte_sql._without_unasked(effects, inference, has_segments)) }}
  {% elif name == 'qte_bins' %}
    {{ return(qte_sql._bins_query(observed.source, history, qte_sql._runtime_binning(has_thresholds=true))) }}
  {% elif name == 'qte_unit_histograms' %}
    {% set counted = qte_sql._unit_histograms_query(observed, bins) %}
    {{ return(qte_sql._histograms_as_asked(counted) if measured else counted) }}
  {% elif name == 'qte_merge_histograms' %}
    {{ return(qte_sql._merge_histograms_query(histograms, segments)) }}
  {% elif name == 'qte_arm_statistics' %}
    {% set earlier = 'query_table(coalesce(qte_arg_before, qte_arg_histograms))' %}
    {{ return(qte_sql._arm_statistics_query(
      histograms, bins, segments, qte_sql._runtime_before(earlier, 'qte_arg_histograms') if measured else none,
      qte_sql._guarded('mean')
    )) }}
  {% elif name == 'qte_effects' %}
    {% set inference = qte_sql._runtime_inference(qte_sql._guarded('effects.before')) %}
    {% set effects = qte_sql._effects_query('query_table(qte_arg_statistics)', segments, inference) %}
    {{ return(qte_sql._without_unasked(effects, inference, has_segments)) }}
  {% elif name == 'qte_adjusted_effects' %}
    {{ return(qte_sql._adjusted_query(
      'query_table(qte_arg_effects)', segments['inputs'], qte_sql._guarded('correction') ~ " = 'holm'"
    )) }}
  {% elif name == 'qte_left_out' %}
    {{ return(qte_sql._left_out_query(dict(observed, buckets=none))) }}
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

{# Effects with only those of the added columns that the call asks for. #}
{% macro _without_unasked(effects, inference, has_segments) -%}
with qte__every_column as {{ qte_sql._kept(false) }} {{ qte_sql._nested(effects) }}
from query(concat(
    case when {{ inference.holds }} then 'select ' end,
    '{{ 'segment, ' if has_segments }}',
    {{ qte_sql._choose(
        inference.averages.given,
        qte_sql._string(qte_sql._columns('averages') | join(', ')),
        qte_sql._string(qte_sql._columns('effects') | join(', '))
    ) }},
    case when {{ inference.before }} then ', narrowed_by' end,
    case when try_cast(qte_arg_band as boolean) then ', p_curve' end,
    '{{ ', p_segments' if has_segments }} from qte__every_column'
))
{%- endmacro %}

{# Histograms with a stratum only if they have strata, and with whole counts unless they have a weight. #}
{% macro _histograms_as_asked(histograms) -%}
with qte__every_column as {{ qte_sql._kept(false) }} {{ qte_sql._nested(histograms) }}
from query(concat(
    'select * ',
    case when not qte_arg_has_strata then 'exclude (stratum) ' end,
    case when not qte_arg_has_weight then 'replace (cast(cumulative_counts as bigint[]) as cumulative_counts) ' end,
    'from qte__every_column'
))
{%- endmacro %}

{# One of two queries, by a condition on the arguments. DuckDB does not bind the other. #}
{% macro _runtime_either(condition, if_true, if_false) -%}
with qte__if_true as {{ qte_sql._kept(false) }} {{ qte_sql._nested(if_true) }},
qte__if_false as {{ qte_sql._kept(false) }} {{ qte_sql._nested(if_false) }}
from query(case when {{ condition }} then 'from qte__if_true' else 'from qte__if_false' end)
{%- endmacro %}
