{#
  Reading the opening tables. Old counts whose events are gone are a track's opening balance: it has all that was loaded
  through `opening_through`, and the unit days have the rest. Days that the events still cover are counted anew.
#}

{# The opening days of what has not been counted again since. #}
{% macro _openings(tables) -%}
select opening.*
from {{ tables.opening_days }} as opening
left join {{ tables.recounts }} as recounts on {{ qte_sql._equal(['experiment', 'metric'], 'recounts', 'opening') }}
where recounts.metric is null
{%- endmacro %}

{#
  For each of the `chosen` tracks that has a balance: how far it reaches, and the `change` of terms that makes it unfit.
  It never grows again, so that a later correction to a day that was counted anew cannot bring the old counts back.
#}
{% macro _opening_balances(tables, chosen, openings) -%}
{%- set never = qte_sql._midnight(qte_sql._never()) -%}
select
    series, experiment, shown_by, opening_through, balance_day,
    case
        when has_other_window then {{ qte_sql._label('it was counted with another delay_hours or window_hours') }}
        when cast(first_end as date) <= opening_through then 'it was counted with another ends_at'
        when starts_later then 'it was counted with no starts_at'
        when has_activation then 'it was counted with no activation'
        when phased_from <= opening_through then 'it was counted with no phases'
    end as change
from (
    select
        chosen.series, chosen.experiment, shown_by, max(balance_day) as balance_day,
        max(case
            when not coalesce(opening.event_rows = 0 or (counted.event_rows >= opening.event_rows and not is_expired
                and (standing = 'whole' or buckets is null)), false)
                and (earlier.series is null or opening.loaded_through <= earlier.opening_through)
            then opening.loaded_through
        end) as opening_through,
        {{ qte_sql._any(
            'opening.delay_seconds <> chosen.delay_seconds'
            ~ ' or opening.window_seconds is distinct from chosen.window_seconds'
        ) }} as has_other_window,
        max(starts_at) as starts_at,
        {{ qte_sql._any('starts_at > ' ~ qte_sql._midnight('opening.first_day')) }} as starts_later,
        {{ qte_sql._any('activation is not null') }} as has_activation,
        min(case when buckets is not null then phased_from end) as phased_from,
        min(case
            when opening.ends_at is distinct from chosen.ends_at
            then least(coalesce(opening.ends_at, {{ never }}), coalesce(chosen.ends_at, {{ never }}))
        end) as first_end
    from {{ chosen }} as chosen
    join {{ openings }} as opening
        on {{ qte_sql._equal(['experiment', 'metric', 'version'], 'opening', 'chosen') }}
        and opening.segment_by = opening_by and coalesce(opening.definition = chosen.definition, true)
    left join {{ tables.counted_days }} as counted on counted.series = chosen.series and counted.day = opening.day
    left join (
        select experiment, min(day) as phased_from from {{ tables.enrolment }} where phase <> 0 group by experiment
    ) as phased on phased.experiment = chosen.experiment
    left join {{ qte_sql._remembered(tables, 'tracks') }} as earlier
        on {{ qte_sql._equal(['series', 'experiment'], 'earlier', 'chosen') }} and earlier.segment_by = shown_by
    group by chosen.series, chosen.experiment, shown_by
) as compared
where opening_through >= coalesce(cast(starts_at as date), {{ qte_sql._no_day() }})
{%- endmacro %}

{# The opening days of the `tracks` that have a balance. All that had settled is on the `balance_day`. #}
{% macro _opening_track_days(tables, tracks) -%}
select
    series, tracks.experiment, tracks.segment_by, least(greatest(day, tracks.balance_day), final_day) as day,
    coalesce(event_rows, 1) as event_rows
from {{ tracks }} as tracks
join {{ tables.opening_days }} as opening
    on {{ qte_sql._equal(['experiment', 'metric'], 'opening', 'tracks') }} and opening.segment_by = opening_by
where day <= opening_through
{%- endmacro %}

{#
  The balances of some `tracks`, as _placed would give them. A unit follows the roster in all but its exposure. One that
  was exposed within the balance, and is not in it, has a histogram of no rows.
#}
{% macro _placed_openings(tables, tracks) -%}
{%- set of_track = qte_sql._equal(['experiment', 'metric'], 'opening', 'tracks')
  ~ ' and opening.segment_by = opening_by' -%}
select
    track, series, day, unit, segment, arm, phase, closes_on, bucket, is_before, bins, cumulative_counts, total,
    left_out, unit is not null and not is_before and (left_out = 'late_assignment' or tally is null) as is_visit
from (
    select {{ qte_sql._spread('roster') }}
        track, series, opening.unit, is_before, bins, cumulative_counts, total, opening.left_out as tally,
        least(case when settled then balance_day else greatest(opening.day, balance_day) end, final_day) as day,
        case when roster_by = 'all' or buckets is not null then opening.segment else roster.segment end as segment,
        case when opening.unit is null then opening.arm else roster.arm end as arm,
        coalesce(bucket, {{ qte_sql._bucket() }}) as bucket, coalesce(phase, 0) as phase,
        {{ qte_sql._closes_on(qte_sql._zone(tables)) | indent(8) }} as closes_on,
        case
            when opening.unit is null then opening.left_out
            when roster.unit is null then {{ qte_sql._label('unassigned') }}
            when opening.exposed_at <> roster.exposed_at then 'late_assignment'
            when opening.left_out is not null then opening.left_out
            when is_mixed then 'mixed_arms'
        end as left_out
    from {{ tables.opening_counts }} as opening
    join {{ tracks }} as tracks on {{ of_track }}
    left join {{ tables.roster }} as roster
        on {{ qte_sql._equal(['experiment', 'unit'], 'roster', 'opening') }} and roster.segment_by = roster_by
    where loaded_day <= opening_through and (before_days is not null or not is_before)
        and coalesce(opening.left_out not in ('assigned', 'in_two_arms', 'changed_later'), true)
        and (opening.unit is not null or buckets is not null or roster_by = 'all')
) as judged
where left_out is null or not (is_before or left_out = 'enrolled' or (tally is not null and left_out = 'unassigned'))
union all
select
    track, series, least(balance_day, final_day), roster.unit, roster.segment, roster.arm, phase,
    {{ qte_sql._closes_on(qte_sql._zone(tables)) | indent(4) }}, null, false,
    {{ qte_sql._array([qte_sql._bin_number(0)]) }}, {{ qte_sql._array([qte_sql._as_whole().replace('@', '0')]) }}, null,
    'late_assignment', true
from {{ tables.roster }} as roster
join {{ tracks }} as tracks on tracks.experiment = roster.experiment and roster_by = roster.segment_by
join (
    select distinct experiment, metric from {{ tables.opening_counts }} where exposed_at is not null
) as enrolled on {{ qte_sql._equal(['experiment', 'metric'], 'enrolled', 'tracks') }}
left join (
    select distinct experiment, metric, segment_by, unit from {{ tables.opening_counts }}
) as opening on {{ of_track }} and opening.unit = roster.unit
where roster.day <= opening_through and events_by = 'all' and opening.unit is null
{%- endmacro %}

{# The rows that a balance lacks: those that it knew of, and those that have come for its days since. #}
{% macro _losses_of_openings(tables, tracks) -%}
select
    tracks.experiment, tracks.metric, max(deleted_rows) as deleted_rows, {{ qte_sql._any('has_gap') }} as has_gap,
    sum(opening.late_rows + case
        when has_loads or counted.series is null then 0
        when counted.event_rows >= opening.event_rows
            then greatest(counted.metric_rows + counted.late_rows - opening.metric_rows - opening.late_rows, 0)
        else greatest(counted.metric_rows + counted.late_rows - present_rows, 0)
    end) as late_rows
from {{ tracks }} as tracks
join {{ tables.opening_days }} as opening
    on {{ qte_sql._equal(['experiment', 'metric', 'segment_by'], 'opening', 'tracks') }}
left join {{ tables.counted_days }} as counted on counted.series = tracks.series and counted.day = opening.day
where opening.day <= opening_through
group by tracks.experiment, tracks.metric
{%- endmacro %}

{# A balance of buckets has how many units each was counted with, and a sum that changes with their ids and times. #}
{% macro _misplaced_in_openings(tables) -%}
{%- set sides -%}
with balanced as (select * from {{ tables.tracks }} where opening_through is not null and buckets is not null)
select
    roster.experiment, metric, roster.segment_by, day, segment, arm, {{ qte_sql._bucket() }} as cohort,
    case when was_dropped then 0 else 1 end as units, case when was_dropped then 1 else 0 end as mixed_units,
    case when was_dropped then 0 else {{ qte_sql._second_of_day('exposed_at') }} + mod(scrambled, 997) end as checksum
from (select *, is_mixed or has_crossed as was_dropped from {{ tables.roster }}) as roster
join balanced on {{ qte_sql._equal(['experiment', 'segment_by'], 'balanced', 'roster') }}
where day <= opening_through
union all
select
    experiment, metric, segment_by, day, segment, arm, bucket, -sign * n, case when sign < 0 then -n else 0 end,
    -sign * total
from (
    select opening.*, {{ qte_sql._total_rows() }} as n, case when left_out = 'assigned' then 1 else -1 end as sign
    from {{ tables.opening_counts }} as opening
    join balanced on {{ qte_sql._equal(['experiment', 'metric', 'segment_by'], 'balanced', 'opening') }}
    where left_out in ('assigned', 'in_two_arms') and day <= opening_through and not is_before
) as counted
{%- endset -%}
{{ qte_sql._moves(sides) }}
{%- endmacro %}
