{#
  From the user's rows to arm statistics, in one query. The step `statistics` is the CTE qte__statistics, and the macro
  _step_statistics has its query; the others are named alike. A step may read those before it.
#}

{# What every step is given. If it is `exact`, each value is a bin of its own. #}
{% macro _analysis(observed, history, binning, inference, exact=false) %}
  {{ return({
    'observed': observed, 'history': history, 'binning': binning, 'inference': inference, 'exact': exact,
    'keys': qte_sql._without_strata(observed.segments)['keys'],
    'has_mean': inference.averages is not none and inference.averages.mean == 'true'
  }) }}
{% endmacro %}

{# The commonest case, for which an engine may have faster forms; see engine/contract/counting.sql. #}
{% macro _has_plain_rows(analysis) %}
  {% set observed = analysis.observed %}
  {{ return(not (analysis.exact or observed.measure or observed.segments.stratified or observed.get('before'))) }}
{% endmacro %}

{# The steps in order, each with whether the analysis needs it and whether an engine that can should keep its rows. #}
{% macro _statistics_steps(analysis) %}
  {% set observed, on_bins, has_segments = analysis.observed, not analysis.exact, analysis['keys'] | length > 0 %}
  {% set has_strata, has_before = observed.segments.stratified, observed.get('before') is not none %}
  {% set has_buckets, has_measure = observed.buckets is not none, observed.measure is not none %}
  {% set has_factors = has_strata or (analysis.exact and qte_sql._has_weight(observed.measure)) %}
  {% set has_summaries = has_segments or analysis.has_mean %}
  {% set has_statistics = on_bins or analysis.inference.averages is not none %}
  {% set counts_buckets = has_buckets and (has_summaries or not has_before) %}
  {% set counts_entries = has_statistics and not has_before and not qte_sql._has_plain_rows(analysis) %}
  {{ return([
    {'name': 'source', 'is_needed': true, 'is_kept': false,
      'holds': 'The rows as they were given'},
    {'name': 'earlier_source', 'is_needed': has_before, 'is_kept': false,
      'holds': 'The rows from before the experiment'},
    {'name': 'values', 'is_needed': on_bins, 'is_kept': has_measure,
      'holds': 'The values that the bins are made from'},
    {'name': 'own_bins', 'is_needed': on_bins, 'is_kept': true,
      'holds': 'The bins, which cover the whole number line'},
    {'name': 'observations', 'is_needed': true, 'is_kept': has_measure,
      'holds': 'The unit, arm and value of each row'},
    {'name': 'stratum_weights', 'is_needed': has_factors, 'is_kept': true,
      'holds': 'The weights that give every arm the same mix of strata'},
    {'name': 'bucket_counts', 'is_needed': counts_buckets, 'is_kept': true,
      'holds': 'The rows of each bucket in each bin'},
    {'name': 'cluster_entries', 'is_needed': has_summaries or counts_entries, 'is_kept': false,
      'holds': 'The rows that each unit or bucket adds to a bin'},
    {'name': 'with_earlier', 'is_needed': has_before, 'is_kept': false,
      'holds': 'The bin of each row, and of each earlier row of its unit'},
    {'name': 'earlier_entries', 'is_needed': has_before, 'is_kept': true,
      'holds': 'The same by unit or bucket, with the weights of any strata'},
    {'name': 'covariates', 'is_needed': has_before, 'is_kept': false,
      'holds': 'Each entry with what the earlier rows of its unit predict'},
    {'name': 'statistics', 'is_needed': has_statistics, 'is_kept': true,
      'holds': 'For each arm and bin, its rows and the pairs of rows that share a unit'},
    {'name': 'means', 'is_needed': analysis.has_mean, 'is_kept': false,
      'holds': 'The sum of squares for the mean of each arm'},
    {'name': 'sharing', 'is_needed': has_segments, 'is_kept': false,
      'holds': 'Whether any unit is in several segments'},
    {'name': 'arms_seen', 'is_needed': has_segments, 'is_kept': false,
      'holds': 'Each segment and arm'},
    {'name': 'shared', 'is_needed': has_segments, 'is_kept': true,
      'holds': 'How the errors of the segments go together'}
  ]) }}
{% endmacro %}

{# The CTEs of the `steps` that are needed. #}
{% macro _ctes_of(steps, analysis) %}
  {% set ctes = [] %}
  {% for step in steps if step.is_needed %}
    {% do ctes.append(qte_sql._cte_of(step, qte_sql['_step_' ~ step.name](analysis))) %}
  {% endfor %}
  {{ return(ctes | join(',\n')) }}
{% endmacro %}

{# The name of a step's CTE, for the steps that other files add. #}
{% macro _made(step) %}qte__{{ step }}{% endmacro %}

{% macro _cte_of(step, query) -%}
-- {{ step.holds }}
{{ qte_sql._made(step.name) }} as {{ qte_sql._kept(step.is_kept) }} {{ qte_sql._nested(query) }}
{%- endmacro %}

{# The user's tables are read first, so that no CTE of ours can shadow them. #}
{% macro _step_source(analysis) %}select * from {{ analysis.observed.source }}{% endmacro %}

{% macro _step_earlier_source(analysis) %}select * from {{ analysis.observed.before }}{% endmacro %}

{% macro _step_values(analysis) %}{{ qte_sql._values_query('qte__source', analysis.history) }}{% endmacro %}

{% macro _step_own_bins(analysis) -%}
{{ qte_sql._apart(qte_sql._own_bins(analysis.observed.source, analysis.history, analysis.binning)) }}
{%- endmacro %}

{% macro _step_observations(analysis) %}{{ qte_sql._observation_rows(analysis.observed, 'qte__source') }}{% endmacro %}

{% macro _step_stratum_weights(analysis) -%}
{%- set entries = qte_sql._nested(qte_sql._unbinned_entries('qte__observations', analysis.observed)) -%}
{{ qte_sql._stratum_weights(entries ~ ' as unbinned', analysis.observed.segments) }}
{%- endmacro %}

{% macro _step_bucket_counts(analysis) %}
  {% set observed = analysis.observed %}
  {% set keys, buckets = observed.segments['keys'], observed.buckets.count %}
  {{ return(qte_sql._apart(
    qte_sql._bucket_counts('qte__observations', 'qte__own_bins', keys, buckets, analysis.inference)
    if qte_sql._has_plain_rows(analysis)
    else qte_sql._bucket_entries('qte__observations', 'qte__own_bins', keys, buckets, observed.measure)
  )) }}
{% endmacro %}

{# The entries of the units, or of the buckets if there are any, with the weights of their strata. #}
{% macro _step_cluster_entries(analysis) %}
  {% set observed = analysis.observed %}
  {% if analysis.exact %}
    {% set entries = qte_sql._exact_entries('qte__observations', observed, analysis.binning) %}
  {% elif not observed.buckets %}
    {% set entries = qte_sql._observation_entries(
      'qte__observations', 'qte__own_bins', observed.segments['keys'], observed.measure
    ) %}
  {% else %}
    {% set entries = 'select * from qte__bucket_counts' %}
  {% endif %}
  {{ return(qte_sql._in_any_strata(entries, 'qte__stratum_weights', observed.segments)) }}
{% endmacro %}

{% macro _step_with_earlier(analysis) -%}
{%- set observed, keys = analysis.observed, analysis.observed.segments['keys'] + ['is_before'] -%}
with both_periods as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._with_earlier_rows('qte__observations', 'qte__earlier_source', observed)
) }}
{{- qte_sql._ending_in(qte_sql._observation_entries('both_periods', 'qte__own_bins', keys, observed.measure)) }}
{%- endmacro %}

{% macro _step_earlier_entries(analysis) %}
  {% set observed, keys = analysis.observed, analysis.observed.segments['keys'] + ['is_before'] %}
  {% set entries = qte_sql._summed_in_buckets('qte__with_earlier', keys, observed.buckets.count) if observed.buckets
    else 'select * from qte__with_earlier' %}
  {{ return(qte_sql._in_any_strata(entries, 'qte__stratum_weights', observed.segments, has_before=true)) }}
{% endmacro %}

{% macro _step_covariates(analysis) -%}
{%- set entries = qte_sql._with_covariates(
  'qte__earlier_entries', analysis['keys'], with_edges=true, is_stratified=analysis.observed.segments.stratified
) -%}
with checks as {{ qte_sql._nested(
    qte_sql._ensure_no_copy('qte__earlier_source', 'qte__observations', analysis.observed)
) }}
select entries.* from {{ qte_sql._nested(entries) }} as entries cross join checks
{%- endmacro %}

{% macro _step_statistics(analysis) %}
  {% set observed, keys = analysis.observed, analysis['keys'] %}
  {% set has_before, is_stratified = observed.get('before') is not none, observed.segments.stratified %}
  {% set count = qte_sql._double('@') if is_stratified or analysis.exact else qte_sql._as_count(observed.measure) %}
  {% if qte_sql._has_plain_rows(analysis) and observed.buckets %}
    {% set statistics = qte_sql._bucket_statistics('qte__bucket_counts', keys) %}
  {% elif qte_sql._has_plain_rows(analysis) %}
    {% set statistics = qte_sql._row_statistics('qte__observations', 'qte__own_bins', keys) %}
  {% else %}
    {% set statistics = qte_sql._entry_statistics(
      'qte__covariates' if has_before else 'qte__cluster_entries', keys, count, of_buckets=observed.buckets is not none,
      is_stratified=is_stratified, is_exact=analysis.exact, is_adjusted=has_before
    ) %}
  {% endif %}
  {{ return(qte_sql._apart(statistics)) }}
{% endmacro %}

{% macro _step_means(analysis) -%}
{{ qte_sql._apart(qte_sql._mean_squares('qte__cluster_entries', analysis['keys'])) }}
{%- endmacro %}

{# One row: whether a unit `is_shared` by segments. Buckets cannot tell. #}
{% macro _step_sharing(analysis) -%}
{%- if analysis.observed.buckets -%}
select true as is_shared
{%- elif qte_sql._has_plain_rows(analysis) -%}
{{ qte_sql._row_sharing('qte__observations', 'qte__statistics', analysis['keys']) }}
{%- else -%}
{{ qte_sql._sharing_of_rows('qte__observations', analysis['keys']) }}
{%- endif -%}
{%- endmacro %}

{% macro _step_arms_seen(analysis) %}
  {% if analysis.exact %}{{ return(qte_sql._arms_seen('qte__observations', analysis['keys'])) }}{% endif %}
  {{ return(qte_sql._arms_counted('qte__observations', 'qte__statistics', analysis['keys'])) }}
{% endmacro %}

{% macro _step_shared(analysis) -%}
{{ qte_sql._apart(
    qte_sql._shared_units('qte__cluster_entries', 'qte__arms_seen', 'qte__sharing', analysis['keys'], analysis.has_mean)
) }}
{%- endmacro %}

{# What Python fetches for its finalizer. #}
{% macro _statistics_query(analysis) -%}
{%- set segments = qte_sql._without_strata(analysis.observed.segments) -%}
{%- set also = qte_sql._before_columns() if analysis.observed.get('before') else [] -%}
{%- set summaries = (['qte__means'] if analysis.has_mean else []) + (['qte__shared'] if analysis['keys'] else []) -%}
with
{{ qte_sql._ctes_of(qte_sql._statistics_steps(analysis), analysis) }}
{{ qte_sql._returned_statistics('qte__statistics', summaries, segments, also) }}
{%- endmacro %}
