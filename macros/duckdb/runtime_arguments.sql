{# What arguments.sql does at compile time, for DuckDB macros, whose arguments arrive with the call. #}

{# What _segments gives. A macro that `may_have_strata` reads NULL for them in a call that has none. #}
{% macro _runtime_segments(has_segments, may_have_strata) %}
  {% set names = (['by'] if has_segments else []) + (['strata'] if may_have_strata else []) %}
  {% set segments = qte_sql._segments(none) %}
  {% for name in names %}
    {% do segments['inputs'].append('qte_arg_by' if name == 'by' else qte_sql._runtime_strata()) %}
    {% do segments['keys'].append('segment_' ~ loop.index) %}
    {% do segments['outputs'].append('segment' if name == 'by' else 'stratum') %}
  {% endfor %}
  {{ return(dict(segments, count=1 if has_segments else 0, stratified=may_have_strata)) }}
{% endmacro %}

{# A name in quotes, or a list of them, is a constant. It would put all rows in one stratum, and nothing would show. #}
{% macro _runtime_strata() -%}
{%- set only_texts = qte_sql._string("([\\w.\"]*[(\\[])?('[^']*'(, )?)+[)\\]]?") -%}
case when {{ qte_sql._ensure('not regexp_full_match(alias(qte_arg_strata), ' ~ only_texts ~ ')', [
    "'strata takes a column with no quotes, as in strata := week, or several, as in strata := (site, week)'"
]) }} then qte_arg_strata end
{%- endmacro %}

{% macro _runtime_averages() %}
  {% set mean, thresholds = qte_sql._guarded('mean'), qte_sql._guarded('thresholds', or_one=true) %}
  {% set given = '(coalesce(len(' ~ thresholds ~ '), 0) > 0 or ' ~ mean ~ ')' %}
  {{ return({'given': given, 'mean': mean, 'thresholds': thresholds}) }}
{% endmacro %}

{% macro _runtime_binning(has_thresholds=false) %}
  {% set strategy = qte_sql._guarded('strategy') %}
  {% set strategies = {'edges': 'qte_arg_edges is not null'} %}
  {% for name in qte_sql._options().strategy.choices %}
    {% do strategies.update({name: "qte_arg_edges is null and " ~ strategy ~ " = '" ~ name ~ "'"}) %}
  {% endfor %}
  {% set bounds = qte_sql._guarded('bounds') %}
  {{ return({
    'quantiles': qte_sql._guarded('quantiles'),
    'bins': qte_sql._guarded('bins'),
    'strategies': strategies,
    'edges': qte_sql._guarded('edges'),
    'thresholds': qte_sql._guarded('thresholds', or_one=true) if has_thresholds else none,
    'clipped': '(qte_arg_bounds is not null)',
    'low': bounds ~ '[1]',
    'high': bounds ~ '[2]'
  }) }}
{% endmacro %}

{% macro _runtime_measure(may_lack_unit) %}
  {% set per_unit = qte_sql._guarded('per_unit') %}
  {% set has_unit = qte_sql._insist(
    'qte_arg_per_unit is null or typeof(qte_arg_unit) <> typeof(null)', qte_sql._bins_need_unit()
  ) %}
  {% set weight = 'case when typeof(qte_arg_weight) = typeof(null) then 1 else '
    ~ qte_sql._double('qte_arg_weight') ~ ' end' %}
  {{ return({
    'weight': 'case when ' ~ has_unit ~ ' then ' ~ weight ~ ' end' if may_lack_unit else weight,
    'has_weight': true,
    'by_unit': true,
    'per_unit': per_unit,
    'ignore_zeros': qte_sql._guarded('ignore_zeros')
  }) }}
{% endmacro %}

{% macro _asks_buckets() %}{{ qte_sql._guarded('buckets') }} is not null{% endmacro %}

{% macro _runtime_exact() -%}
case when {{ qte_sql._guarded('exact') }} then {% for holds, message in [
    ['qte_arg_buckets is null', qte_sql._exact_takes_no_buckets()],
    ["qte_arg_method <> 'mid'", qte_sql._exact_takes_no_mid()],
    ['qte_arg_before is null', qte_sql._exact_takes_no_before()]
] %}{{ ' and ' if not loop.first }}{{ qte_sql._insist(holds, message) }}{% endfor %} else false end
{%- endmacro %}

{% macro _asks_before(present) %}
  {% set is_other = qte_sql._insist(
    qte_sql._plain_name('qte_arg_before') ~ ' <> ' ~ qte_sql._plain_name(present), qte_sql._before_is_source()
  ) %}
  {{ return('case when qte_arg_before is null then false else ' ~ is_other ~ ' end') }}
{% endmacro %}

{# For the macros that have no `method`, `always_valid` or `band`. #}
{% macro _runtime_plain_inference() %}
  {{ return({
    'control': 'qte_arg_control', 'quantiles': qte_sql._guarded('quantiles'), 'alpha': qte_sql._guarded('alpha'),
    'planned': none, 'span': none, 'paper': 'false', 'mid': 'false', 'before': 'false', 'averages': none
  }) }}
{% endmacro %}

{# The arguments are used so often that they go bare, and `holds` checks them once. #}
{% macro _runtime_inference(before) %}
  {% set plain, levels = qte_sql._runtime_plain_inference(), qte_sql._band_levels() %}
  {% set asked, band = 'try_cast(qte_arg_quantiles as double[])', 'try_cast(qte_arg_band as boolean)' %}
  {% set looks, planned = 'try_cast(qte_arg_always_valid as double)', qte_sql._options().always_valid.if_true %}
  {% set curve = 'list_concat(' ~ asked ~ ", cast('" ~ levels ~ "' as double[]))" %}
  {% set span = qte_sql._band_span(
    'least(list_min(' ~ asked ~ '), ' ~ levels[0] ~ ')', 'greatest(list_max(' ~ asked ~ '), ' ~ levels[-1] ~ ')',
    'list_unique(' ~ curve ~ ')'
  ) %}
  {% set guarded = [
    plain.quantiles, plain.alpha, qte_sql._guarded('band'), qte_sql._guarded('always_valid'),
    qte_sql._guarded('method'),
    qte_sql._insist('not coalesce(' ~ band ~ ' and ' ~ looks ~ ' <> 0, false)', qte_sql._band_looks_once()),
    qte_sql._insist("qte_arg_method is distinct from 'paper' or not " ~ before, qte_sql._paper_takes_no_before())
  ] %}
  {{ return(dict(
    plain,
    holds=guarded | join(' is not null and ') ~ ' is not null',
    quantiles='(case when ' ~ band ~ ' then ' ~ curve ~ ' else ' ~ asked ~ ' end)',
    alpha='try_cast(qte_arg_alpha as double)',
    planned='(case ' ~ looks ~ ' when 0 then null when 1 then ' ~ planned ~ ' else ' ~ looks ~ ' end)',
    span='(case when ' ~ band ~ ' then ' ~ span ~ ' end)',
    paper="qte_arg_method = 'paper'",
    mid="qte_arg_method = 'mid'",
    before=before,
    averages=qte_sql._runtime_averages()
  )) }}
{% endmacro %}

{% macro _runtime_privacy(has_segments) %}
  {{ return({
    'epsilon': qte_sql._guarded('epsilon'),
    'arms': qte_sql._guarded('arms'),
    'segments': qte_sql._guarded('segments') if has_segments else none,
    'holds': qte_sql._runtime_segments_fit(has_segments)
  }) }}
{% endmacro %}

{% macro _runtime_segments_fit(has_segments) %}
  {{ return('true' if has_segments else qte_sql._insist('qte_arg_segments is null', qte_sql._segments_need_by())) }}
{% endmacro %}

{% macro _runtime_max_per_unit() %}{{ return(qte_sql._double(qte_sql._guarded('max_per_unit'))) }}{% endmacro %}

{% macro _runtime_account() %}
  {{ return({
    'release': 'qte_arg_release',
    'dataset': qte_sql._guarded('dataset'),
    'budget': qte_sql._guarded('budget'),
    'delta': qte_sql._guarded('delta'),
    'settings': qte_sql._text('null')
  }) }}
{% endmacro %}

{# The history's presence, once it is clear that the bins can be made without the protected rows. #}
{% macro _runtime_public_history(history) %}
  {% set is_public = qte_sql._insist(
    'coalesce(' ~ qte_sql._plain_name('qte_arg_history') ~ ' <> ' ~ qte_sql._plain_name('qte_arg_source')
      ~ ', qte_arg_bounds is not null or qte_arg_edges is not null)',
    qte_sql._public_bins_rule()
  ) ~ ' and ' ~ qte_sql._ensure_typed_source() %}
  {% set given = '(case when ' ~ is_public ~ ' then ' ~ history.given ~ ' end)' %}
  {{ return({'source': history.source, 'value': history.value, 'given': given}) }}
{% endmacro %}

{% macro _runtime_streaming() %}
  {{ return({
    'q': qte_sql._guarded('stream.q', or_one=true),
    'low': qte_sql._guarded('stream.low'),
    'high': qte_sql._guarded('stream.high', also='coalesce(@ > try_cast(qte_arg_low as double), true)'),
    'resolution': qte_sql._double(qte_sql._guarded('stream.resolution')),
    'method': qte_sql._guarded('stream.method'),
    'methods': qte_sql._options()['stream.method'].choices,
    'rate': qte_sql._guarded('rate'),
    'forgetting': qte_sql._guarded('forgetting'),
    'seed': qte_sql._guarded('seed')
  }) }}
{% endmacro %}
