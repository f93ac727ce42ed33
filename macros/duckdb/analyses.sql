{# The bodies of `qte` and of its stages, with the cases of cases.sql. `given` has the `observed` and the `history`. #}

{% macro _qte_body(given, measured) %}
  {% set asks = dict(
    qte_sql._measured_asks(measured), exact=qte_sql._runtime_exact(), buckets=qte_sql._asks_buckets(),
    mean=qte_sql._guarded('mean')
  ) %}
  {% set earlier = qte_sql._runtime_labelled_source(['qte_arg_unit'], 'coalesce(qte_arg_before, qte_arg_source)') %}
  {% do asks.update({'before': qte_sql._asks_before('qte_arg_source')} if measured else {}) %}
  {% set inference = qte_sql._runtime_inference(asks.get('before', 'false')) %}
  {% set analysis = dict(qte_sql._analysis(
    dict(given.observed, before=earlier if measured else none), given.history,
    qte_sql._runtime_binning(has_thresholds=true), inference
  ), has_mean=true) %}

  {% set ctes = [] %}
  {% for step in qte_sql._qte_steps(analysis) if step.is_needed %}
    {% set query = qte_sql._by_case('_step_' ~ step.name, analysis, asks, qte_sql._options_of_step(step.name)) %}
    {% if step.name == 'estimates' %}
      {% set query = qte_sql._if_averages(query, qte_sql._made('intervals'), analysis['keys'], inference) %}
    {% endif %}
    {% do ctes.append(qte_sql._cte_of(step, query)) %}
  {% endfor %}
  {% set effects = 'with\n' ~ ctes | join(',\n') ~ ',\n' ~ qte_sql._qte_results(analysis) %}
  {{ return(qte_sql._without_unasked(effects, inference, analysis['keys'])) }}
{% endmacro %}

{% macro _if_averages(estimates, intervals, keys, inference) -%}
{{ qte_sql._either(inference.averages.given, estimates, qte_sql._quantile_estimates(intervals, keys)) }}
{%- endmacro %}

{# Effects with only those of the added columns that the call asks for. #}
{% macro _without_unasked(effects, inference, keys) -%}
with qte__every_column as not materialized {{ qte_sql._nested(effects) }}
from query(concat(
    case when {{ inference.holds }} then 'select ' end,
    '{{ 'segment, ' if keys }}',
    case when {{ inference.averages.given }}
        then {{ qte_sql._string(qte_sql._columns('averages') | join(', ')) }}
        else {{ qte_sql._string(qte_sql._columns('effects') | join(', ')) }}
    end,
    case when {{ inference.before }} then ', narrowed_by' end,
    case when try_cast(qte_arg_band as boolean) then ', p_curve' end,
    '{{ ', p_segments' if keys }} from qte__every_column'
))
{%- endmacro %}

{% macro _bins_body(given, measured) -%}
{%- set values = qte_sql._by_case('_values_of_call', given, qte_sql._measured_asks(measured), ['per_unit']) -%}
with {{ qte_sql._values_relation() }} as {{ qte_sql._kept(measured) }} {{ qte_sql._nested(values) }}
select * from {{ qte_sql._nested(
    qte_sql._bins_from(given.observed.source, given.history, qte_sql._runtime_binning(has_thresholds=true))
) }} as made
{%- endmacro %}

{% macro _values_of_call(given) %}{{ qte_sql._values_query(given.observed.source, given.history) }}{% endmacro %}

{# Histograms with whole counts unless they have a weight. #}
{% macro _histograms_body(given, measured) -%}
{%- set asks = dict(qte_sql._measured_asks(measured), buckets=qte_sql._asks_buckets()) -%}
with {{ qte_sql._made('source') }} as not materialized (select * from {{ given.observed.source }}),
qte__numbers as {{ qte_sql._kept(measured) }} {{ qte_sql._nested(
    qte_sql._by_case('_step_observations', given, asks, ['per_unit'])
) }},
qte__as_counted as not materialized {{ qte_sql._nested(
    qte_sql._by_case('_histograms_of_call', given, asks, ['buckets', 'strata'])
) }}
{%- if measured %}
from query(concat(
    'select * ',
    case when not qte_arg_has_weight then 'replace (cast(cumulative_counts as bigint[]) as cumulative_counts) ' end,
    'from qte__as_counted'
))
{%- else %}
from qte__as_counted
{%- endif %}
{%- endmacro %}

{% macro _histograms_of_call(given) -%}
with {{ qte_sql._counted_histograms('qte__numbers', given.observed, 'query_table(qte_arg_bins)') }}
{%- endmacro %}

{% macro _merge_body(given, measured) %}
  {{ return(qte_sql._by_case('_merged_of_call', given, qte_sql._measured_asks(measured), ['strata'])) }}
{% endmacro %}

{% macro _merged_of_call(given) -%}
{{ qte_sql._merge_histograms_query('query_table(qte_arg_histograms)', given.observed.segments) }}
{%- endmacro %}

{# The mean's summaries are in every case, and the planner drops them from a call that does not ask for them. #}
{% macro _statistics_body(given, measured) -%}
{%- set asks = qte_sql._measured_asks(measured) -%}
{%- do asks.update({'before': qte_sql._asks_before('qte_arg_histograms')} if measured else {}) -%}
{%- set before = 'query_table(coalesce(qte_arg_before, qte_arg_histograms))' if measured else none -%}
{%- set with_before = dict(given, observed=dict(given.observed, before=before)) -%}
select *
from {{ qte_sql._nested(qte_sql._by_case('_statistics_of_call', with_before, asks, ['before', 'strata'])) }}
where {{ qte_sql._guarded('mean') }} or coalesce(left_out not in ('mean', 'shared_mean'), true)
{%- endmacro %}

{% macro _statistics_of_call(given) -%}
{{ qte_sql._arm_statistics_query(
    'query_table(qte_arg_histograms)', 'query_table(qte_arg_bins)', given.observed.segments, given.observed.before, true
) }}
{%- endmacro %}

{% macro _effects_body(segments) -%}
{%- set inference, keys = qte_sql._runtime_inference(qte_sql._guarded('effects.before')), segments['keys'] -%}
{%- set effects -%}
with qte__read as materialized {{ qte_sql._nested(qte_sql._either(
    inference.before,
    qte_sql._readable_statistics('query_table(qte_arg_statistics)', segments, true),
    qte_sql._readable_statistics('query_table(qte_arg_statistics)', segments, false)
)) }},
qte__arm_intervals as materialized {{ qte_sql._nested(qte_sql._either(
    inference.before,
    qte_sql._binned_intervals('qte__read', keys, inference, true),
    qte_sql._binned_intervals('qte__read', keys, inference, false)
)) }},
qte__arm_estimates as {{ qte_sql._nested(qte_sql._if_averages(
    qte_sql._with_averages('qte__arm_intervals', 'qte__read', keys, inference), 'qte__arm_intervals', keys, inference
)) }},
{{ qte_sql._stored_results('qte__arm_estimates', 'qte__read', segments, inference) }}
{%- endset -%}
{{ qte_sql._without_unasked(effects, inference, keys) }}
{%- endmacro %}

{% macro _left_out_body(given, measured) %}
  {% set of_units = qte_sql._without_option(given, 'buckets') %}
  {% set asks = qte_sql._measured_asks(measured) %}
  {{ return(qte_sql._by_case('_left_out_of_call', of_units, asks, ['per_unit', 'strata'])) }}
{% endmacro %}

{% macro _left_out_of_call(given) %}{{ qte_sql._left_out_query(given.observed) }}{% endmacro %}
