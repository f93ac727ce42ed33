{#
  Arm statistics hold all that Eq. 1 needs, at any quantile. For each segment, arm and bin they count
  the rows (n), the units whose lowest bin it is, and the ordered pairs of rows of one unit in which
  the first row is in this bin and the second is in this bin (pairs_in_bin), in a lower bin
  (pairs_below), or anywhere (pairs_all). Pairs are doubles, which cannot overflow.
#}
{% macro arm_statistics(histograms, bins, by=none, before=none, strata=none, mean=false) %}
  {% do qte_sql._check({'mean': mean}) %}
  {{ return(qte_sql._subquery(qte_sql._arm_statistics_query(
    histograms, bins, qte_sql._stored_segments(histograms, by, strata),
    qte_sql._with_earlier({'source': histograms}, before).get('before'), mean
  ))) }}
{% endmacro %}

{# `count` is the cast for the counts, if their type is known. #}
{% macro _arm_statistics_query(histograms, bins, segments, before=none, has_mean=false, count=none) -%}
{%- set shown, count = qte_sql._without_strata(segments), count or qte_sql._as_stored_count('qte__histograms') -%}
{%- set keys, is_stratified, is_adjusted = shown['keys'], segments.stratified, before is not none -%}
{%- set summaries = (['means'] if has_mean else []) + (['shared'] if keys else []) -%}
with
-- The stored histograms, with each id in one spelling
qte__histograms as {{ qte_sql._stored_histograms(histograms, segments) }},
{%- if before %}
qte__earlier as {{ qte_sql._stored_histograms(before, segments) }},
{%- endif %}
qte__bins as {{ qte_sql._stored_bins(bins) }},
-- The histograms must all have been counted on these bins
matched as (
    select histograms.format_version as histograms_version
    from {{ qte_sql._nested(qte_sql._histograms_fingerprint('qte__histograms', segments, count)) | indent(4) }}
        as histograms
    cross join (select max(fingerprint) as fingerprint from qte__bins) as given
    where {{ qte_sql._ensure('coalesce(' ~ qte_sql._of_bins('histograms.fingerprint') ~ ' = given.fingerprint, true)', [
        "'the histograms were built on bins '", 'histograms.fingerprint', "', but the bins given are '", 'given.fingerprint'
    ]) | indent(4) }}
),
{%- if summaries or is_stratified %}
-- An entry is the n rows of one unit in one bin
stored_entries as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._stored_entries('qte__histograms', segments, 'qte__bins' if has_mean else none)
) }},
{%- endif %}
{%- set entries = 'weighted_entries' if is_stratified else 'stored_entries' %}
{%- if is_stratified %}
-- The factors that give every arm the same mix of strata
stratum_weights as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._stratum_weights('stored_entries', segments)) }},
weighted_entries as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._in_any_strata('select * from stored_entries', 'stratum_weights', segments)
) }},
{%- endif %}
{%- if has_mean %}
-- For the variance of the mean: the sum over units of (Y - mean N)^2, where Y is the sum of the N values of a unit
means as {{ qte_sql._nested(qte_sql._mean_squares(entries, keys)) }},
{%- endif %}
{%- if keys %}
-- Whether any unit is in several segments
sharing as (
    select is_shared or coalesce(histograms_version = {{ qte_sql._bucket_version() }}, false) as is_shared
    from {{ qte_sql._nested(qte_sql._is_any_shared('qte__histograms', keys)) | indent(4) }} as searched
    cross join matched
),
arms_seen as ({{ qte_sql._arms_seen('qte__histograms', keys) }}),
-- If so, how the errors of each segment correlate with those of the others
shared as {{ qte_sql._nested(qte_sql._apart(qte_sql._shared_units(entries, 'arms_seen', 'sharing', keys, has_mean))) }},
{%- endif %}
{%- if is_adjusted %}
both_periods as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._in_any_strata(
    qte_sql._with_earlier_histograms('qte__histograms', 'qte__earlier', segments), 'stratum_weights', segments, true
)) }},
-- For each unit, the term of the variance that its earlier rows give, at each of a few levels
covariates as {{ qte_sql._nested(qte_sql._with_covariates('both_periods', keys, is_stratified=is_stratified)) }},
{%- endif %}
-- For each arm and bin, its rows and the pairs of rows that share a unit
bin_sums as {{ qte_sql._nested(
    qte_sql._entry_counts('covariates' if is_adjusted else entries, keys,
        is_stratified=is_stratified, is_adjusted=is_adjusted)
    if is_stratified or is_adjusted else qte_sql._histogram_counts('qte__histograms', keys, count)
) }},
versioned as (select * from matched cross join bin_sums),
statistics as {{ qte_sql._nested(qte_sql._labelled(
    'versioned', keys, 'qte__bins', 'histograms_version', qte_sql._double('@') if is_stratified else count,
    is_stratified, is_adjusted=is_adjusted
)) }}
{{ qte_sql._returned_statistics('statistics', summaries, shown, qte_sql._before_columns() if is_adjusted else []) }}
{%- endmacro %}

{# Stored histograms as entries, with the edges of their `bins` if those are needed. #}
{% macro _stored_entries(histograms, segments, bins=none) -%}
select
    entries.*, entries.format_version = {{ qte_sql._bucket_version() }} as of_buckets,
    {%- for name in ['lower_edge', 'upper_edge'] %}
    {{ name if bins else qte_sql._double('null') }} as {{ name }},
    {%- endfor %}
    false as clipped
from {{ qte_sql._nested(qte_sql._entries(histograms, segments['keys'] + ['format_version'])) }} as entries
{{- ('\nleft join ' ~ bins ~ ' as edges on edges.bin = entries.bin') if bins }}
{%- endmacro %}
