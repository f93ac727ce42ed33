{# The whole analysis in one query: bins, arm statistics and effects. #}
{% macro qte(
  source, unit=none, arm=none, value=none, control=none, quantiles=[0.5, 0.95, 0.99], by=none, history=none, bins=1000,
  strategy='focused', bounds=none, edges=none, exact=false, alpha=0.05, method='rank', always_valid=false,
  weight=none, per_unit=none, ignore_zeros=false, buckets=none, band=false, before=none
) %}
  {% do qte_sql._require(exact is boolean, 'exact', exact) %}
  {% do qte_sql._check_exact(exact, buckets, method, before) %}
  {% set observed = qte_sql._with_earlier(
    qte_sql._observed(source, unit, arm, value, by, measure=qte_sql._measure(weight, per_unit, ignore_zeros), buckets=buckets), before
  ) %}
  {% set inference = qte_sql._inference(control, quantiles, alpha, method, always_valid, band, before is not none) %}
  {% set history = qte_sql._history(history, value, observed.measure, unit, by) %}
  {{ return(qte_sql._subquery(qte_sql._qte_query(
    observed, history, qte_sql._binning(quantiles, bins, strategy, bounds, edges), inference, 'true' if exact else 'false'
  ))) }}
{% endmacro %}

{% macro _check_exact(exact, buckets, method, before) %}
  {% if exact and buckets is not none %}{% do qte_sql._refuse(qte_sql._exact_takes_no_buckets()) %}{% endif %}
  {% if exact and method == 'mid' %}{% do qte_sql._refuse(qte_sql._exact_takes_no_mid()) %}{% endif %}
  {% if exact and before is not none %}{% do qte_sql._refuse(qte_sql._exact_takes_no_before()) %}{% endif %}
{% endmacro %}

{# CTEs that end in qte__statistics. #}
{% macro _statistics_steps(observed, history, binning) -%}
{%- set keys, buckets, before = observed.segments['keys'], observed.get('buckets'), observed.get('before') -%}
qte__source as {{ qte_sql._kept(false) }} (select * from {{ observed.source }}),
{%- if before %}
qte__earlier_source as {{ qte_sql._kept(false) }} (select * from {{ before.source }}),
{%- endif %}
{{ qte_sql._values('qte__source', history) }},
qte__observations as {{ qte_sql._observations(observed, 'qte__source') }},
qte__own_bins as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._own_bins(observed.source, history, binning))) }},
{{ 'qte__plain_statistics' if before else 'qte__statistics' }} as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._either(
  buckets.given if buckets else 'false',
  buckets and qte_sql._bucket_statistics('qte__observations', 'qte__own_bins', observed),
  qte_sql._row_statistics('qte__observations', 'qte__own_bins', keys) if qte_sql._can('keeps') and not observed.get('measure')
  else qte_sql._observation_statistics('qte__observations', 'qte__own_bins', keys, observed.get('measure'))
))) }}
{%- if before %},
qte__statistics as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._either(
  before.given, qte_sql._with_earlier_rows('qte__plain_statistics', 'qte__observations', 'qte__earlier_source', 'qte__own_bins', observed),
  'select * from qte__plain_statistics'
))) }}
{%- endif %}
{%- endmacro %}

{# What Python fetches: arm statistics for its finalizer, or exact effects with the control's label. #}
{% macro _statistics_query(observed, history, binning) -%}
with {{ qte_sql._statistics_steps(observed, history, binning) }}
{{ qte_sql._returned('qte__statistics', 'statistics', observed.segments, qte_sql._before_columns() if observed.get('before') else []) }}
{%- endmacro %}

{% macro _exact_query(observed, binning, inference) %}{{ return(qte_sql._qte_query(observed, none, binning, inference, 'true', ['control_arm'])) }}{% endmacro %}

{% macro _qte_query(observed, history, binning, inference, exact, also=[]) -%}
{%- set keys = observed.segments['keys'] -%}
with {{ 'qte__observations as ' ~ qte_sql._observations(observed) if exact == 'true' else qte_sql._statistics_steps(observed, history, binning) }},
qte__intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._either(
    exact,
    exact != 'false' and qte_sql._exact_intervals('qte__observations', keys, binning, inference, observed.get('measure')),
    exact != 'true' and qte_sql._binned_intervals('qte__statistics', keys, inference)
))) }},
effects as {{ qte_sql._nested(qte_sql._contrasts('qte__intervals', keys, inference)) }}
{{ qte_sql._returned('effects', 'effects', observed.segments, qte_sql._added_results(keys, inference) + also) }}
{%- endmacro %}
