{# A view of each unit's counts in each experiment, a row for each piece of a day. Metrics with buckets have none. #}
{% macro _unit_histograms_step(tables) -%}
{%- set carried = ['bins', 'cumulative_counts', 'total'] -%}
{%- set taken = 'track, day, unit, segment, arm, closes_on, is_before, left_out, ' ~ carried | join(', ') -%}
{%- set standings = "('mixed_arms', 'late_assignment', 'unassigned')" -%}
with tracks as (
    select * from {{ tables.tracks }} where buckets is null and stopped is null
),
pieces as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._current_pieces(tables, 'tracks', 'true')) }},
placed as (
    select {{ taken }}
    from {{ qte_sql._nested(qte_sql._placed(tables, 'pieces', 'tracks', carried)) | indent(4) }} as counted
    {%- if qte_sql._has_rows(tables.opening_counts) %}
    union all
    select {{ taken }} from {{ qte_sql._nested(qte_sql._placed_openings(tables, 'tracks')) | indent(4) }} as opened
    {%- endif %}
),
named as (
    select
        case when is_before then {{ qte_sql._concat(['tracks.metric', "' (before)'"]) }} else tracks.metric end
            as metric,
        tracks.version, experiment, segment_by, segment, day, unit, arm, bins, cumulative_counts, fingerprint, total,
        series, closes_on, case when left_out in {{ standings }} then left_out end as standing,
        case
            when left_out not in {{ standings }} then left_out
            when per_unit is not null then 'total'
        end as tally
    from placed
    join tracks on tracks.track = placed.track
    left join (select distinct metric, version, fingerprint from {{ tables.cells }}) as cells
        on cells.metric = tracks.metric and cells.version = tracks.version
    where coalesce(day > given_up_through, true)
)
select
    metric, version, experiment, segment_by, segment, day, true as settled, unit, arm,
    case when tally is null then bins end as bins,
    case when tally is null then cumulative_counts end as cumulative_counts,
    fingerprint, {{ qte_sql._format_version() }} as format_version, tally,
    case when tally is not null then {{ qte_sql._total_rows() }} end as n, total, standing, series, closes_on
from named
{%- endmacro %}
