{# The whole analysis in one query: bins, arm statistics and effects. #}
{% macro qte(
  source, unit=none, arm=none, value=none, control=none, quantiles=qte_sql._default('quantiles'), by=none, history=none,
  bins=qte_sql._default('bins'), strategy=qte_sql._default('strategy'), bounds=none, edges=none, exact=false,
  alpha=qte_sql._default('alpha'), method=qte_sql._default('method'), always_valid=false, weight=none, per_unit=none,
  ignore_zeros=false, buckets=none, band=false, before=none, strata=none, mean=false, thresholds=none
) %}
  {% do qte_sql._check({'exact': exact}) %}
  {% do qte_sql._check_exact(exact, buckets, method, before) %}
  {% set measure = qte_sql._measure(weight, per_unit, ignore_zeros) %}
  {% set observed = qte_sql._with_earlier(
    qte_sql._observed(source, unit, arm, value, by, 'effects', measure, buckets, strata), before
  ) %}
  {% do qte_sql._require_in(before, [unit, value, weight]) %}
  {% set inference = qte_sql._inference(
    control, quantiles, alpha, method, always_valid, band, before is not none, mean, thresholds
  ) %}
  {% set binning = qte_sql._binning(quantiles, bins, strategy, bounds, edges, thresholds) %}
  {% set past = qte_sql._history(history, value, measure, unit, by) %}
  {{ return(qte_sql._subquery(qte_sql._qte_query(qte_sql._analysis(observed, past, binning, inference, exact)))) }}
{% endmacro %}

{% macro _check_exact(exact, buckets, method, before) %}
  {% if exact and buckets is not none %}{% do qte_sql._refuse(qte_sql._exact_takes_no_buckets()) %}{% endif %}
  {% if exact and method == 'mid' %}{% do qte_sql._refuse(qte_sql._exact_takes_no_mid()) %}{% endif %}
  {% if exact and before is not none %}{% do qte_sql._refuse(qte_sql._exact_takes_no_before()) %}{% endif %}
{% endmacro %}

{# `also` are further columns to return. #}
{% macro _qte_query(analysis, also=[]) -%}
with
{{ qte_sql._ctes_of(qte_sql._qte_steps(analysis), analysis) }},
{{ qte_sql._qte_results(analysis, also) }}
{%- endmacro %}

{# As _statistics_steps, and on to each arm's intervals. #}
{% macro _qte_steps(analysis) %}
  {{ return(qte_sql._statistics_steps(analysis) + [
    {'name': 'intervals', 'is_needed': true, 'is_kept': true,
      'holds': 'The quantiles of each arm, and their intervals'},
    {'name': 'estimates', 'is_needed': analysis.inference.averages is not none, 'is_kept': false,
      'holds': 'The mean and the shares above thresholds join the quantiles'}
  ]) }}
{% endmacro %}

{% macro _step_intervals(analysis) %}
  {% set observed, inference = analysis.observed, analysis.inference %}
  {% if analysis.exact %}
    {% set rows, weights = qte_sql._made('observations'), qte_sql._made('stratum_weights') %}
    {% set intervals = qte_sql._exact_intervals(rows, weights, observed, analysis.binning, inference) %}
  {% else %}
    {% set statistics, is_adjusted = qte_sql._made('statistics'), observed.get('before') is not none %}
    {% set intervals = qte_sql._binned_intervals(statistics, analysis['keys'], inference, is_adjusted) %}
  {% endif %}
  {{ return(qte_sql._apart(intervals)) }}
{% endmacro %}

{% macro _step_estimates(analysis) -%}
{%- set keys, means = analysis['keys'], [qte_sql._made('means')] if analysis.has_mean else [] -%}
with with_means as {{ qte_sql._nested(qte_sql._with_summaries(qte_sql._made('statistics'), means, keys)) }}
{{ qte_sql._with_averages(qte_sql._made('intervals'), 'with_means', keys, analysis.inference) }}
{%- endmacro %}

{% macro _qte_results(analysis, also=[]) -%}
{{ qte_sql._results(
    qte_sql._made('estimates' if analysis.inference.averages else 'intervals'), qte_sql._made('shared'),
    qte_sql._without_strata(analysis.observed.segments), analysis.inference, also
) }}
{%- endmacro %}
