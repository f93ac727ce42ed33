{% macro unit_histograms(
  source, unit, arm, value, bins, by=none, weight=none, per_unit=none, ignore_zeros=false, buckets=none, strata=none
) %}
  {#- Stored rows' numbers would be taken for the same units as those of another batch. #}
  {% do qte_sql._require_unit(unit is none, 'histograms that are stored') %}
  {{ return(qte_sql._subquery(qte_sql._unit_histograms_query(
    qte_sql._observed(
      source, unit, arm, value, by, 'effects', qte_sql._measure(weight, per_unit, ignore_zeros), buckets, strata
    ),
    bins
  ), is_small=false)) }}
{% endmacro %}

{% macro merge_histograms(histograms, by=none, strata=none) %}
  {% set segments = qte_sql._stored_segments(histograms, by, strata) %}
  {{ return(qte_sql._subquery(qte_sql._merge_histograms_query(histograms, segments), is_small=false)) }}
{% endmacro %}

{#
  One row for each segment, unit and arm: the bins that the unit touched, and how many of its rows
  lie in or below each. Rows that are left out are counted in rows of their own, which have no unit.
#}
{% macro _unit_histograms_query(observed, bins) -%}
with
-- The rows of the source. Blank text is missing, and each id has one spelling.
qte__to_count as {{ qte_sql._observations(observed) }},
{{ qte_sql._counted_histograms('qte__to_count', observed, bins) }}
{%- endmacro %}

{# The CTEs and the last select that follow those of the observations. #}
{% macro _counted_histograms(observations, observed, bins) -%}
qte__given_bins as {{ qte_sql._stored_bins(bins) }},
histograms as {{ qte_sql._nested(
    qte_sql._bucket_histograms(observations, 'qte__given_bins', observed) if observed.get('buckets')
    else qte_sql._histograms_of_units(observations, 'qte__given_bins', observed)
) }}
{{ qte_sql._returned('histograms', 'histograms', observed.segments) }}
{%- endmacro %}

{% macro _histograms_of_units(observations, bins, observed) -%}
{%- set keys, weighted = observed.segments['keys'], observed.get('measure') -%}
{%- set owner = keys + ['unit', 'arm', 'tally'] -%}
with entries as {{ qte_sql._nested(qte_sql._observation_entries(observations, bins, keys, weighted)) }},
-- Rows that are left out are counted with no unit, in a negative bin for each reason
marked as (select *, case when bin < 0 then bin end as tally from entries),
-- For each unit, the bins of its rows in order, and its rows in or below each
counted as {{ qte_sql._nested(
    qte_sql._packed('marked', owner, 'sum(n)', qte_sql._as_count(weighted)) if weighted
    else qte_sql._count_bins('marked', owner)
) }}
select
    *,
    {{ qte_sql._marked_with_strata('(select max(fingerprint) from ' ~ bins ~ ')', observed.segments) }} as fingerprint,
    case when {{ qte_sql._is_weight_sum('tally') }} then {{ qte_sql._summary_version() }}
        else {{ qte_sql._format_version() }} end as format_version
from counted
{%- endmacro %}

{# What follows `as` in a CTE of stored histograms. The dbt models' table has other kinds of rows too. #}
{% macro _stored_histograms(histograms, segments) -%}
{{ qte_sql._kept(false) }} (
    select {{ qte_sql._read_segments(segments) }}{{ qte_sql._id('unit', 'unit') | indent(4) }} as unit,
        {{ qte_sql._columns('histograms') | reject('eq', 'unit') | join(', ') }}
    from {{ histograms }}
    where bins is not null
)
{%- endmacro %}

{#
  One row with the histograms' fingerprint and format version, or an error if they cannot be read together, or with
  these `segments` and this cast for a `count`. In HAVING, a bare name may mean the select list's.
#}
{% macro _histograms_fingerprint(histograms, segments, count) -%}
{%- set is_whole = count == qte_sql._as_whole() -%}
{%- set is_rounded = qte_sql._and([is_whole or 'is_rounded', qte_sql._is_summary()]) -%}
select fingerprint, version as format_version
from (
    select max(fingerprint) as fingerprint, max(case when not ({{ qte_sql._is_summary() }}) then format_version end) as version
    from (
        select distinct fingerprint, format_version
            {{- ', ' ~ qte_sql._has_whole_counts() ~ ' as is_rounded' if not is_whole }}
        from {{ histograms }}
    ) as kinds
    having {{ qte_sql._ensure_format('histograms') | indent(4) }}
        and {{ qte_sql._ensure('count(distinct kinds.fingerprint) <= 1', [
            "'histograms built on different '",
            "case when max(kinds.fingerprint) like '%/%' then 'bins or strata' when " ~ qte_sql._any('format_version = ' ~ qte_sql._bucket_version())
                ~ " then 'bins or buckets' else 'bins' end",
            "' cannot be combined: '", 'min(kinds.fingerprint)', "' and '", 'max(kinds.fingerprint)'
        ]) | indent(8) }}
        and {{ qte_sql._ensure('count(case when format_version = ' ~ qte_sql._bucket_version() ~ ' and length(kinds.fingerprint) = 12 then 1 end) = 0', [
            "'only the daily models can read their own buckets; use the table qte_sql__arm_statistics'"
        ]) | indent(8) }}
        and {{ qte_sql._ensure('not (' ~ qte_sql._any(is_rounded) ~ ')', [
            "'the histograms have fractional weights, but a table holds cumulative_counts as whole numbers; '",
            "'make that column an array of doubles, and count those rows again'"
        ]) | indent(8) }}
        {%- if not segments.stratified %}
        and {{ qte_sql._ensure_no_strata('max(kinds.fingerprint)') | indent(8) }}
        {%- endif %}
) as checked
{%- endmacro %}

{% macro _merge_histograms_query(histograms, segments) -%}
{%- set keys = segments['keys'] + ['unit', 'arm', 'format_version'] -%}
{%- set count = qte_sql._as_stored_count('qte__to_merge') -%}
with qte__to_merge as {{ qte_sql._stored_histograms(histograms, segments) }},
checked as {{ qte_sql._nested(qte_sql._histograms_fingerprint('qte__to_merge', segments, count)) }},
merged as (
    select packed.*, fingerprint
    from {{ qte_sql._nested(qte_sql._merged('qte__to_merge', keys, count)) | indent(4) }} as packed
    cross join checked
)
{{ qte_sql._returned('merged', 'histograms', segments) }}
{%- endmacro %}

{#
  Histograms from rows whose `size` adds up in each key and bin. Bins and cumulative counts rise
  together, so each array can be sorted by itself. `count` is the cast for the counts, which are whole by default.
#}
{% macro _packed(relation, keys, size, count=none) -%}
{%- set listed, count = keys | join(', '), count or qte_sql._as_whole() -%}
{%- set through = 'sum(n) over (' ~ qte_sql._per(keys) ~ ' order by bin rows unbounded preceding)' -%}
select {{ listed }}, {{ qte_sql._sorted_array('bin') }} as bins, {{ qte_sql._sorted_array('through') }} as cumulative_counts
from (
    select *, {{ count.replace('@', through) }} as through
    from (
        select {{ listed }}, bin, {{ count.replace('@', size) }} as n from {{ relation }} group by {{ listed }}, bin
    ) as sized
) as accumulated
group by {{ listed }}
{%- endmacro %}
