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
    qte_sql._with_earlier({'source': histograms}, before).get('before'), mean | lower
  ))) }}
{% endmacro %}

{# `mean` is a condition, and `count` the cast for the counts, if their type is known. #}
{% macro _arm_statistics_query(histograms, bins, segments, before=none, mean='false', count=none) -%}
{%- set shown, count = qte_sql._without_strata(segments), count or qte_sql._as_stored_count('qte__histograms') -%}
{%- set keys, is_stratified = shown['keys'], segments.stratified != 'false' -%}
{%- set summaries = (['means'] if mean != 'false' else []) + (['shared'] if keys else []) -%}
with qte__histograms as {{ qte_sql._stored_histograms(histograms, segments) }},
{%- if before %}
qte__earlier as {{ qte_sql._stored_histograms(before.source, segments) }},
{%- endif %}
qte__bins as {{ qte_sql._stored_bins(bins) }},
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
stored_entries as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._stored_entries('qte__histograms', segments, 'qte__bins' if mean != 'false' else none)
) }},
{%- if is_stratified %}
stratum_weights as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._stratum_weights('stored_entries', segments)) }},
{%- endif %}
weighted_entries as {{ qte_sql._kept(false) }} {{ qte_sql._nested(
    qte_sql._in_any_strata('stored_entries', 'stratum_weights', segments)
) }},
{%- endif %}
{%- if mean != 'false' %}
means as {{ qte_sql._nested(qte_sql._mean_squares('weighted_entries', keys, mean)) }},
{%- endif %}
{%- if keys %}
{%- if qte_sql._can('keeps') %}
in_several_rows as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._repeated_units('qte__histograms')) }},
candidates as ({{ qte_sql._among('qte__histograms', 'in_several_rows') }}),
{%- endif %}
sharing as (
    select is_shared or coalesce(histograms_version = {{ qte_sql._bucket_version() }}, false) as is_shared
    from {{ qte_sql._nested(
        qte_sql._is_any_shared('candidates' if qte_sql._can('keeps') else 'qte__histograms', keys)
    ) | indent(4) }} as searched
    cross join matched
),
shared as {{ qte_sql._nested(qte_sql._apart(
    qte_sql._shared_units('weighted_entries', 'qte__histograms', 'sharing', keys, mean)
)) }},
{%- endif %}
statistics as {{ qte_sql._nested(qte_sql._either(
    segments.stratified,
    is_stratified and qte_sql._stored_statistics(
        qte_sql._entry_counts('weighted_entries', keys, is_stratified=true), 'matched', 'qte__bins', keys,
        qte_sql._double('@'), is_stratified=true
    ),
    qte_sql._stored_statistics(
        qte_sql._histogram_counts('qte__histograms', keys, count), 'matched', 'qte__bins', keys, count
    )
)) }}
{%- set plain = qte_sql._returned_statistics('statistics', summaries, shown) %}
{%- if before %},
adjusted as {{ qte_sql._nested(qte_sql._with_earlier_histograms(
    'statistics', 'qte__histograms', 'qte__earlier', 'stratum_weights', segments
)) }}
select * from {{ qte_sql._nested(qte_sql._either(
    before.given, qte_sql._returned_statistics('adjusted', summaries, shown, qte_sql._before_columns()), plain
)) }} as returned
{%- else %}
{{ plain }}
{%- endif %}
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

{% macro _stored_statistics(counts, matched, bins, keys, count, is_stratified=false) -%}
with versioned as (select * from {{ matched }} cross join {{ qte_sql._nested(counts) | indent(4) }} as tallies)
{{- qte_sql._ending_in(qte_sql._labelled('versioned', keys, bins, 'histograms_version', count, is_stratified)) }}
{%- endmacro %}
