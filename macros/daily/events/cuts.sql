{#
  A unit's day is cut wherever one of its windows opens or closes, so that each piece lies wholly inside or outside
  every window. Events that have only a date need no cuts.
#}

{# For each series: the `seconds` from an exposure to a cut, and the `days` from the exposure's day to the cut's. #}
{% macro _cut_offsets(series) -%}
{%- set offsets -%}
(
    select
        series, seconds,
        -- A change of the clocks can move a cut by an hour
        cast(case when seconds = 0 then 0 else floor((seconds - 3600) / 86400.0) end as integer) as fewest_days,
        cast(case when seconds = 0 then 0 else ceil((seconds + 3600) / 86400.0) end as integer) as most_days
    from (
        select distinct
            series,
            case edge
                when 0 then delay_seconds
                when 1 then delay_seconds + window_seconds
                when 2 then 0 * before_days
            end as seconds
        from {{ series }} as defined cross join {{ qte_sql._integers(0, 2, 'edge') }} as edges
        where not is_dated
    ) as edges
    where seconds is not null
)
{%- endset -%}
select series, seconds, days
from ({{ qte_sql._with_integers(offsets, 'fewest_days', 'most_days', 'days') }}) as spread_out
{%- endmacro %}

{% macro _ends_within_a_day() %}cast(ends_at as date) = final_day{% endmacro %}

{# For each series and day, a number that changes when the cuts of that day may have. #}
{% macro _cuts_by_day(tables) -%}
with entered as (
    select experiment, day, {{ qte_sql._checksum('times') }} as times
    from {{ tables.enrolment }}
    where segment_by = 'all'
    group by experiment, day
)
select series, day, {{ qte_sql._checksum('mod(times * (1 + mod(salt, 9973)), 1000000000039)') }} as cuts
from (
    select series, {{ qte_sql._days_after('day', 'days') }} as day, times, seconds as salt
    from entered cross join {{ qte_sql._nested(qte_sql._cut_offsets(tables.series)) | indent(4) }} as offsets
    union all
    select series, final_day, times, {{ qte_sql._md5_number(qte_sql._text('ends_at'), 8) }}
    from entered
    join {{ tables.experiments }} as experiments on experiments.experiment = entered.experiment
    cross join {{ tables.series }} as defined
    where {{ qte_sql._ends_within_a_day() }}
) as causes
group by series, day
{%- endmacro %}

{#
  The pieces of each unit that has a cut on one of the days that are `due`. A NULL bound is the day's own. `earlier` is
  a query of more cuts: those that a day has had stay, in case the assignments were only missing for a while.
#}
{% macro _spans(tables, due, zone, earlier=none) -%}
with reach as (
    select place, day, seconds, {{ qte_sql._days_after('day', '-days') }} as exposure_day
    from {{ due }} as due
    join {{ qte_sql._nested(qte_sql._cut_offsets(tables.series)) | indent(4) }} as offsets
        on offsets.series = due.series
),
endings as (
    select place, day, experiment, ends_at
    from {{ due }} as due join {{ tables.experiments }} as experiments on experiments.final_day = due.day
    where {{ qte_sql._ends_within_a_day() }} and not is_dated
),
cuts as (
    select distinct place, unit, cut
    from (
        select place, reach.day, unit, {{ qte_sql._after_exposure(zone, 'seconds') }} as cut
        from {{ tables.roster }} as roster join reach on reach.exposure_day = roster.day
        where segment_by = 'all'
        union all
        select place, endings.day, unit, ends_at
        from {{ tables.roster }} as roster join endings on endings.experiment = roster.experiment
        where segment_by = 'all'
        {%- if earlier %}
        union all
        {{ earlier | indent(8) }}
        {%- endif %}
    ) as candidates
    where cast(cut as date) = day and cut > {{ qte_sql._midnight('day') }}
)
select
    place, unit,
    case when side = 1 then cut end as starts_at,
    case when side = 1 then next_cut else cut end as ends_at
from (
    select
        *, row_number() over (partition by place, unit order by cut) as turn,
        lead(cut) over (partition by place, unit order by cut) as next_cut
    from cuts
) as in_order
cross join {{ qte_sql._integers(0, 1, 'side') }} as sides
where side = 1 or turn = 1
{%- endmacro %}

{# Whether an event is at or after a cut. One in whole seconds may be from any moment of its second. #}
{% macro _is_past_cut(cut) -%}
(occurred_at >= {{ cut }} or occurred_at = {{ qte_sql._whole_second(cut) }})
{%- endmacro %}
