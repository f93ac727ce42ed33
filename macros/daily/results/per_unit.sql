{#
  Arm statistics of one number for each unit. Such numbers do not add up from day to day, so they are read from the
  unit days, and their bins are made at each reading.
#}
{% macro _per_unit_statistics(tables) -%}
{%- set arm = 'track, step, segment, pair, arm' -%}
{%- set given = {'clipped': 'case when not is_dropped then false end', 'n': 'n', 'units': 'n'} -%}
{%- for name in ['track', 'step', 'segment', 'pair', 'arm'] + qte_sql._weight_columns() %}
  {%- do given.update({name: name}) %}
{%- endfor -%}
{%- for name, value in {
  'bin': 'row_number() over (partition by ' ~ arm ~ ', is_dropped order by lowest)',
  'lower_edge': 'case when lowest >= -farthest then least(lowest, farthest) end',
  'upper_edge': 'case when highest <= farthest then greatest(highest, -farthest) end',
  'pairs_in_bin': 'squares', 'pairs_below': '0', 'pairs_all': 'squares'
}.items() %}
  {%- do given.update({name: 'case when not is_dropped then ' ~ value ~ ' end'}) %}
{%- endfor -%}
{%- do given.update({
  'left_out': "case when is_dropped then case when lowest = 0 then 'zero_value' else 'missing_value' end end"
}) -%}
with numbers as {{ qte_sql._nested(qte_sql._unit_numbers(tables)) }},
ranked as (
    select
        *,
        sum(n) over (partition by {{ arm }}, is_dropped order by value) as through,
        sum(n) over (partition by {{ arm }}, is_dropped) as arm_rows
    from (
        select
            {{ arm }}, value, {{ qte_sql._double('count(*)') }} as n,
            {{ qte_sql._double('sum(overlap)') }} as weight, {{ qte_sql._double('sum(overlap * overlap)') }} as squares,
            -- Infinities of both signs sum to no number
            (ignore_zeros and value = 0) or not ({{ qte_sql._is_number('value') }}) as is_dropped
        from numbers
        where overlap > 0
        group by {{ arm }}, value, ignore_zeros
    ) as counted
),
spans as (
    -- A bin is a hundredth of a step in log-odds. A number that many units share has one of its own.
    select
        {{ arm }}, is_dropped, min(value) as lowest, max(value) as highest, sum(n) as n,
        sum(weight) as weight, sum(squares) as squares, sum(weight) as unit_weight, sum(squares) as unit_squares,
        1000000000 * max(max(case when {{ qte_sql._is_finite('value') }} then greatest(abs(value), 1) else 1 end))
            over (partition by track, step) as farthest
    from (
        select *, floor(100 * ln((through + 0.5) / (arm_rows - through + 0.5))) > slot + 1 as is_alone
        from (
            select *, floor(100 * ln((through - n + 0.5) / (arm_rows - through + n + 0.5))) as slot from ranked
        ) as started
    ) as slotted
    group by {{ arm }}, is_dropped, slot, is_alone,
        case when is_dropped or not ({{ qte_sql._is_finite('value') }}) then value end
),
in_bins as {{ qte_sql._kept() }} (
    select {{ qte_sql._filled(qte_sql._statistics_columns(), given) | indent(4) }}
    from spans
)
select * from in_bins
union all
select * from {{ qte_sql._nested(qte_sql._mean_of_unit_numbers('in_bins')) }} as means
{%- endmacro %}

{# Each unit's number at each step. An exposed unit has a sum and a count of zero, in each segment of the events too. #}
{% macro _unit_numbers(tables) -%}
{%- set carried = ['bins', 'cumulative_counts', 'total'] -%}
{%- set taken = 'track, day, unit, segment, arm, phase, closes_on, left_out, ' ~ carried | join(', ') -%}
with summed_tracks as {{ qte_sql._kept() }} (
    select * from tracks where per_unit is not null and track in (select track from slices)
),
pieces as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._current_pieces(tables, 'summed_tracks', 'true')) }},
taking_part as {{ qte_sql._kept(false) }} (
    select
        placed.track, step as first_step, last_step, segment, arm, phase, closes_on, unit,
        {{ qte_sql._total_rows() }} as n, total
    from (
        select {{ taken }}
        from {{ qte_sql._nested(qte_sql._placed(tables, 'pieces', 'summed_tracks', carried)) | indent(8) }} as counted
        {%- if qte_sql._has_rows(tables.tracks, 'opening_through is not null') %}
        union all
        select {{ taken }}
        from {{ qte_sql._nested(qte_sql._placed_openings(tables, 'summed_tracks')) | indent(8) }} as opened
        {%- endif %}
    ) as placed
    join slices on slices.track = placed.track and slices.day = placed.day
    join summed_tracks on summed_tracks.track = placed.track
    where left_out is null and coalesce(placed.day > given_up_through, true)
),
segments as (
    select track, segment, min(first_step) as first_seen
    from taking_part
    where track in (select track from summed_tracks where events_by <> 'all')
    group by track, segment
    union all
    select track, null, 1 from summed_tracks where events_by = 'all'
),
all_parts as {{ qte_sql._kept(false) }} (
    select
        track, first_step, last_step, segment, arm, phase, closes_on, unit, n, total, abs(total) as size, total as most
    from taking_part
    union all
    select
        slices.track, greatest(step, first_seen), last_step,
        case when events_by = 'all' then roster.segment else segments.segment end, arm, phase,
        {{ qte_sql._closes_on(qte_sql._zone(tables)) | indent(8) }}, unit, 0, 0, 0, 0
    from {{ tables.roster }} as roster
    join summed_tracks as tracks on tracks.experiment = roster.experiment and roster_by = roster.segment_by
    join slices on slices.track = tracks.track and slices.day = roster.day
    join segments on segments.track = slices.track
    where per_unit in ('sum', 'count') and not is_mixed
),
parts as {{ qte_sql._kept(false) }} (
    select * from {{ qte_sql._nested(qte_sql._from_closing(tables, 'all_parts')) | indent(4) }} as timed
    where step is not null
)
select
    so_far.track, step, segment, pair, arm, overlap, ignore_zeros,
    case per_unit
        when 'count' then n
        when 'max' then most
        -- What is left of terms that cancel is only their rounding
        when 'sum' then case when abs(total) < {{ qte_sql._number('1e-13') }} * size then 0 else total end
        else total / nullif(n, 0)
    end as value
from {{ qte_sql._nested(qte_sql._with_overlap(tables, qte_sql._as_of_each_step(
    tables, 'parts', ['track', 'segment', 'arm', 'phase', 'unit'],
    {'n': 'sum', 'total': 'sum', 'size': 'sum', 'most': 'max'}
))) }} as so_far
join summed_tracks on summed_tracks.track = so_far.track
{%- endmacro %}
