{#
  The enrolment that arm days were counted with, where they may come to outlive their inputs: with buckets, or under
  qte_sql__keep_days. It follows the enrolment for as long as they do, and then shows how many units have changed since.
#}
{% macro _counted_enrolment_step(tables) -%}
{%- set keys = ['series', 'experiment', 'segment_by', 'day'] -%}
{%- set counts = ['segment', 'arm', 'cohort', 'units', 'mixed_units', 'checksum'] -%}
with up_to_date as {{ qte_sql._kept() }} (
    select {{ qte_sql._leading(keys, 'used') }}roster_by
    from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) | indent(4) }} as used
    join {{ tables.tracks }} as tracks on {{ qte_sql._equal(keys[:-1], 'tracks', 'used') }}
    where roster_sum = present_roster_sum and events_by = 'all'
        and {{ 'true' if qte_sql._keep_days() else 'buckets is not null' }}
)
select {{ qte_sql._leading(keys, 'up_to_date') }}{{ counts | join(', ') }}
from up_to_date
join {{ tables.enrolment }} as enrolment
    on {{ qte_sql._equal(['experiment', 'day'], 'enrolment', 'up_to_date') }} and enrolment.segment_by = roster_by
union all
select {{ qte_sql._leading(keys, 'kept') }}{{ counts | join(', ') }}
from {{ qte_sql._remembered(tables, 'counted_enrolment') }} as kept
left join up_to_date on {{ qte_sql._equal(keys, 'up_to_date', 'kept') }}
where up_to_date.series is null
{%- endmacro %}

{#
  At least how many units are in the wrong place, in days that cannot be counted again: `reassigned` ones came, went or
  changed, and `mixed_later` ones entered or left a second arm.
#}
{% macro _misplaced_units(tables) -%}
{%- set keys = ['series', 'experiment', 'segment_by', 'day'] -%}
{%- set sides -%}
select {{ qte_sql._leading(keys[1:], 'stale') }}metric, segment, arm, cohort, units, mixed_units, checksum
from stale join {{ tables.enrolment }} as present on {{ qte_sql._equal(keys[1:], 'present', 'stale') }}
union all
select {{ qte_sql._leading(keys[1:], 'stale') }}metric, segment, arm, cohort, -units, -mixed_units, -checksum
from stale join {{ tables.counted_enrolment }} as was on {{ qte_sql._equal(keys, 'was', 'stale') }}
union all
select {{ qte_sql._leading(keys[1:]) }}metric, null, null, -1, 0, 0, 0 from stale
{%- endset -%}
with stale as {{ qte_sql._kept() }} (
    select {{ qte_sql._leading(keys) }}metric
    from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) | indent(4) }} as used
    where roster_sum <> present_roster_sum
)
select
    experiment, metric, mixed_later,
    -- A day differs, so some unit does
    greatest(reassigned, case when mixed_later = 0 then 1 else 0 end) as reassigned
from {{ qte_sql._nested(qte_sql._moves(sides)) }} as moves
{%- endmacro %}

{# The same from a query of both `sides`: the enrolment as it is, and with a minus sign as it was counted. #}
{% macro _moves(sides) -%}
with changes as (
    select
        experiment, metric, segment_by, day, cohort, sum(units) as units, sum(mixed_units) as mixed_units,
        case when sum(units) = 0 and sum(checksum) <> 0 then 1 else 0 end as swapped
    from {{ qte_sql._nested(sides) | indent(4) }} as both_sides
    group by experiment, metric, segment_by, day, segment, arm, cohort
),
cohorts as (
    select
        experiment, metric, segment_by, sum(mixed_units) as mixed,
        sum(greatest(units, 0) + swapped) as came, sum(greatest(-units, 0) + swapped) as went
    from changes
    group by experiment, metric, segment_by, day, cohort
),
by_track as (
    select
        experiment, metric, sum(abs(mixed)) as mixed_later,
        greatest(sum(greatest(came + least(mixed, 0), 0)), sum(greatest(went - greatest(mixed, 0), 0))) as reassigned
    from cohorts
    group by experiment, metric, segment_by
)
select experiment, metric, max(mixed_later) as mixed_later, max(reassigned) as reassigned
from by_track
group by experiment, metric
{%- endmacro %}
