{# From the user's rows to arm statistics, in one query. #}

{# The CTEs made here, for callers to hand on. The last two are summaries, and exist only where they are needed. #}
{% macro _statistics_relations() %}
  {{ return({
    'observations': 'qte__observations', 'weights': 'qte__stratum_weights', 'statistics': 'qte__statistics',
    'means': 'qte__means', 'shared': 'qte__shared'
  }) }}
{% endmacro %}

{#
  CTEs, each followed by its comma. With `exact`, a condition, each value is a bin of its own. Only the `averages` then
  need arm statistics.
#}
{% macro _statistics_steps(observed, history, binning, averages, exact='false') -%}
{%- set segments, before = observed.segments, observed.get('before') -%}
{%- set mean = averages.mean if averages else 'false' -%}
{%- set of_buckets = observed.buckets.given if observed.buckets else 'false' -%}
{%- set keys, is_stratified = qte_sql._without_strata(segments)['keys'], segments.stratified != 'false' -%}
{%- set plain = 'qte__plain_statistics' if before else 'qte__statistics' -%}
{%- set has_entries = keys or is_stratified or averages -%}
{%- set entries = 'qte__weighted_entries' if is_stratified else 'qte__cluster_entries' -%}
qte__source as {{ qte_sql._kept(false) }} (select * from {{ observed.source }}),
{%- if before %}
qte__earlier_source as {{ qte_sql._kept(false) }} (select * from {{ before.source }}),
{%- endif %}
{%- if exact != 'true' %}
{{ qte_sql._values('qte__source', history) }},
qte__own_bins as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(
    qte_sql._own_bins(observed.source, history, binning)
)) }},
{%- endif %}
qte__observations as {{ qte_sql._observations(observed, 'qte__source') }},
{%- if is_stratified or (exact != 'false' and qte_sql._has_weight(observed.measure)) %}
qte__unbinned_entries as {{ qte_sql._nested(qte_sql._unbinned_entries('qte__observations', observed)) }},
qte__stratum_weights as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._stratum_weights('qte__unbinned_entries', segments)
) }},
{%- endif %}
{%- if has_entries %}
{%- if of_buckets != 'false' %}
qte__bucket_counts as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._bucket_counts('qte__observations', 'qte__own_bins', observed)
) }},
{%- endif %}
qte__cluster_entries as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._either(
    exact,
    exact != 'false' and qte_sql._exact_entries('qte__observations', observed, binning),
    exact != 'true' and qte_sql._cluster_entries('qte__observations', 'qte__own_bins', observed, 'qte__bucket_counts')
)) }},
{%- endif %}
{%- if is_stratified %}
qte__weighted_entries as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._in_any_strata('qte__cluster_entries', 'qte__stratum_weights', segments)
) }},
{%- endif %}
{%- if averages or exact != 'true' %}
{{ plain }} as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._counted_statistics(
    'qte__observations', entries if has_entries else none, 'qte__own_bins', observed,
    exact if averages else 'false'
))) }},
{%- endif %}
{%- if mean != 'false' %}
qte__means as {{ qte_sql._nested(qte_sql._apart(qte_sql._mean_squares(entries, keys, mean))) }},
{%- endif %}
{%- if keys %}
qte__sharing as {{ qte_sql._nested(qte_sql._sharing('qte__observations', plain, observed, exact, of_buckets)) }},
qte__shared as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(
    qte_sql._shared_units(entries, 'qte__observations', 'qte__sharing', keys, mean)
)) }},
{%- endif %}
{%- if before %}
qte__statistics as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._either(
    before.given,
    qte_sql._with_earlier_rows(
        'qte__plain_statistics', 'qte__observations', 'qte__earlier_source', 'qte__own_bins',
        'qte__stratum_weights', observed
    ),
    'select * from qte__plain_statistics'
))) }},
{%- endif %}
{%- endmacro %}

{% macro _sorts_rows(observed) %}
  {{ return(qte_sql._can('keeps') and not observed.measure and observed.segments.stratified == 'false') }}
{% endmacro %}

{# The fastest way that serves. Strata and exact values need the `entries`, and buckets use them if they are kept. #}
{% macro _counted_statistics(observations, entries, bins, observed, exact) %}
  {% set stratified, keys = observed.segments.stratified, qte_sql._without_strata(observed.segments)['keys'] %}
  {% set of_buckets = observed.buckets.given if observed.buckets else 'false' %}
  {% set count = qte_sql._as_count(observed.measure) %}
  {% set of_bins = exact != 'true' and qte_sql._either(
    of_buckets,
    observed.buckets and (
      qte_sql._entry_statistics(entries, keys, 'true', count=count) if entries and qte_sql._can('keeps')
      else qte_sql._bucket_statistics(observations, bins, observed)
    ),
    qte_sql._row_statistics(observations, bins, keys) if qte_sql._sorts_rows(observed)
    else qte_sql._observation_statistics(observations, bins, keys, observed.measure)
  ) %}
  {{ return(qte_sql._either(
    stratified,
    stratified != 'false' and qte_sql._entry_statistics(
      entries, keys, of_buckets, is_stratified=true, is_exact=exact != 'false'
    ),
    qte_sql._either(exact, exact != 'false' and qte_sql._entry_statistics(entries, keys, is_exact=true), of_bins)
  )) }}
{% endmacro %}

{# One row: whether a unit `is_shared` by segments. Buckets cannot tell, and some `statistics` know already. #}
{% macro _sharing(observations, statistics, observed, exact, of_buckets) %}
  {% set usable = '(select * from ' ~ observations ~ ' where ' ~ qte_sql._is_usable() ~ ') as usable' %}
  {% set searched = qte_sql._is_any_shared(usable, qte_sql._without_strata(observed.segments)['keys']) %}
  {% set known = 'select ' ~ qte_sql._any('is_shared') ~ ' as is_shared from ' ~ statistics %}
  {{ return(qte_sql._either(
    of_buckets, 'select true as is_shared',
    qte_sql._either(exact, searched, known) if qte_sql._sorts_rows(observed) else searched
  )) }}
{% endmacro %}

{# What Python fetches for its finalizer. #}
{% macro _statistics_query(observed, history, binning, mean=false) -%}
{%- set segments = qte_sql._without_strata(observed.segments) -%}
{%- set also = qte_sql._before_columns() if observed.get('before') else [] -%}
{%- set summaries = (['qte__means'] if mean else []) + (['qte__shared'] if segments['keys'] else []) -%}
with {{ qte_sql._statistics_steps(observed, history, binning, qte_sql._averages(mean, none)) }}
returned as {{ qte_sql._nested(qte_sql._returned_statistics('qte__statistics', summaries, segments, also)) }}
select * from returned
{%- endmacro %}
