{#
  The units that each slice adds to its arms, so that these add up from day to day as rows do. A unit is new on the day
  of its first rows in the window. With buckets no unit is known to have rows, so it is new on the day of its exposure.
#}
{% macro _new_units(tables, days, has_openings) -%}
{%- set given = {'is_before': 'false'} -%}
{%- for name in ['slice', 'segment', 'arm', 'phase', 'closes_on', 'left_out', 'units'] %}
  {%- do given.update({name: name}) %}
{%- endfor -%}
select {{ qte_sql._filled(qte_sql._arm_day_columns(), given) }}
from {{ qte_sql._nested(qte_sql._first_visits(tables, days, has_openings)) }} as first_visits
union all
select {{ qte_sql._filled(qte_sql._arm_day_columns(), given) }}
from {{ qte_sql._nested(qte_sql._entering_units(tables)) }} as entering
{%- endmacro %}

{% macro _first_visits(tables, days, has_openings) -%}
with usable as {{ qte_sql._kept(false) }} (
    select stored.series, day, stored.unit, stored.segment, loaded_day, starts_at, ends_at, left_out, last_active
    from pieces as stored
    left join {{ qte_sql._nested(qte_sql._last_active(tables, days)) | indent(4) }} as older
        on older.series = stored.series and older.unit = stored.unit
        {{- qte_sql._and_same(['segment'], 'older', 'stored') }}
    where left_out is null
),
visits as (
    select placed.track, segment, arm, phase, closes_on, left_out, unit, day,
        left_out is distinct from 'late_assignment' and coalesce(last_active >= opens_at and (
            cast(last_active as date) > coalesce(opening_through, given_up_through, {{ qte_sql._no_day() }})
        ), false) as is_known
    from {{ qte_sql._nested(qte_sql._placed(tables, 'usable', 'tracks', ['last_active'])) | indent(4) }} as placed
    join tracks on tracks.track = placed.track
    where not is_before and day > coalesce(opening_through, given_up_through, {{ qte_sql._no_day() }})
        and coalesce(left_out <> 'exposure_day', true)
    {%- if has_openings %}
    union all
    select track, segment, arm, phase, closes_on, left_out, unit, day, false
    from {{ qte_sql._nested(qte_sql._placed_openings(tables, 'tracks')) | indent(4) }} as opened
    where is_visit
    {%- endif %}
)
select slice, segment, arm, phase, closes_on, left_out, cast(count(*) as bigint) as units
from (
    select track, segment, arm, phase, closes_on, left_out, min(day) as day
    from visits
    group by track, segment, arm, phase, closes_on, left_out, unit
    having not ({{ qte_sql._any('is_known') }})
) as firsts
join slices on slices.track = firsts.track and slices.day = firsts.day
group by slice, segment, arm, phase, closes_on, left_out
{%- endmacro %}

{# All the units that `entered` on a slice's day, with rows or not. With buckets, they are also its new units. #}
{% macro _entering_units(tables) -%}
{%- set is_new = "tracks.experiment = roster.experiment and roster_by = roster.segment_by and events_by = 'all'" -%}
with entering as (
    select
        track, day, segment, arm, phase, {{ qte_sql._literal(none, 'date') }} as closes_on,
        units as own_units, mixed_units
    from {{ tables.enrolment }} as roster join tracks on {{ is_new }}
    where window_seconds is null
    {%- if qte_sql._any_metric('window_hours') %}
    union all
    select
        tracks.track, roster.day, segment, arm, phase, {{ qte_sql._closes_on(qte_sql._zone(tables)) | indent(8) }},
        case when is_mixed then 0 else 1 end, case when is_mixed then 1 else 0 end
    from {{ tables.roster }} as roster join tracks on {{ is_new }}
    where window_seconds is not null
    {%- endif %}
)
select
    slice, segment, arm, phase, closes_on,
    case part when 0 then {{ qte_sql._label('entered') }} when 2 then 'mixed_arms' end as left_out,
    cast(sum(case when part = 2 then mixed_units else own_units end) as bigint) as units
from entering
join slices on slices.track = entering.track and slices.day = entering.day
join tracks on tracks.track = entering.track
cross join {{ qte_sql._integers(0, 2, 'part') }} as parts
where (part = 0 or buckets is not null) and action <> 'added'
group by slice, segment, arm, phase, closes_on, part
having sum(case when part = 2 then mixed_units else own_units end) > 0
{%- endmacro %}

{# When each unit's last piece began, among the days before all that are read. #}
{% macro _last_active(tables, days) -%}
{%- set first_days = [] -%}
{%- for own in days.values() %}{% do first_days.extend(own) %}{% endfor -%}
{%- set before = 'day < ' ~ qte_sql._literal(first_days | max, 'date') if first_days else 'false' -%}
select stored.series, unit, segment, max(coalesce(starts_at, {{ qte_sql._midnight('day') }})) as last_active
from {{ qte_sql._nested(qte_sql._current_pieces(tables, 'tracks', before)) }} as stored
join (
    select tracks.series, min(first_day) as first_day, min(case when reads_pieces then slices.day end) as first_due
    from slices join tracks on tracks.track = slices.track
    group by tracks.series
) as spans on spans.series = stored.series
where left_out is null and day >= first_day and day < first_due
group by stored.series, unit, segment
{%- endmacro %}
