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
  {{ return(qte_sql._subquery(qte_sql._qte_query(
    observed, qte_sql._history(history, value, measure, unit, by), binning, inference, exact | lower
  ))) }}
{% endmacro %}

{% macro _check_exact(exact, buckets, method, before) %}
  {% if exact and buckets is not none %}{% do qte_sql._refuse(qte_sql._exact_takes_no_buckets()) %}{% endif %}
  {% if exact and method == 'mid' %}{% do qte_sql._refuse(qte_sql._exact_takes_no_mid()) %}{% endif %}
  {% if exact and before is not none %}{% do qte_sql._refuse(qte_sql._exact_takes_no_before()) %}{% endif %}
{% endmacro %}

{# What Python fetches with `exact`: the effects, and the control's label. #}
{% macro _exact_query(observed, binning, inference) %}{{ return(qte_sql._qte_query(observed, none, binning, inference, 'true', ['control_arm'])) }}{% endmacro %}

{% macro _qte_query(observed, history, binning, inference, exact, also=[]) -%}
{%- set made, segments = qte_sql._statistics_relations(), qte_sql._without_strata(observed.segments) -%}
{%- set keys, mean = segments['keys'], inference.averages.mean if inference.averages else 'false' -%}
{%- set with_means = qte_sql._with_summaries(made.statistics, [made.means] if mean != 'false' else [], keys) -%}
with {{ qte_sql._statistics_steps(observed, history, binning, inference.averages, exact) }}
qte__intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._either(
    exact,
    exact != 'false' and qte_sql._exact_intervals(made.observations, made.weights, observed, binning, inference),
    exact != 'true' and qte_sql._binned_intervals(made.statistics, keys, inference)
))) }},
{%- if inference.averages %}
qte__with_means as {{ qte_sql._nested(with_means) }},
{%- endif %}
{{ qte_sql._results('qte__intervals', 'qte__with_means', made.shared, segments, inference, also) }}
{%- endmacro %}
