{#
  The roster in brief: who entered each arm on each day. The plans compare these sums, and never the roster itself.
  Units are dealt into cohorts, so that a few changes do not hide each other in one sum.
#}
{% macro _enrolment_step(tables) -%}
with changed as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._changed_experiments(tables, 'enrolment')) }},
hashed as {{ qte_sql._kept(false) }} (
    select
        place, roster.made_from, segment_by, day, segment, arm, phase, is_mixed, has_crossed,
        cast(mod(scrambled, 16) as integer) as cohort,
        -- The engine's own hash may change with its version, so what is kept for good has this one
        mod(scrambled * cast(1 + {{ qte_sql._second_of_day('exposed_at') }} as bigint), 2147483579) as lasting_hash,
        {{ qte_sql._row_hash(['unit', 'exposed_at']) }} as time_hash
    from {{ tables.roster }} as roster
    left join changed on changed.experiment = roster.experiment
    where roster.experiment in (select experiment from changed)
),
summed as (
    select
        place, made_from, segment_by, day, segment, arm, phase, cohort,
        count(case when not is_mixed then 1 end) as units,
        count(case when is_mixed then 1 end) as mixed_units,
        count(case when has_crossed then 1 end) as crossed_units,
        {{ qte_sql._checksum('case when is_mixed then 0 else lasting_hash end') }} as checksum,
        {{ qte_sql._checksum('time_hash') }} as times
    from hashed
    group by place, made_from, segment_by, day, segment, arm, phase, cohort
)
select
    experiment, segment_by, day, segment, arm, phase, cohort, units, mixed_units, crossed_units, checksum, times,
    {{ qte_sql._md5_number(
        qte_sql._spelled_out(['segment', 'arm', 'phase', 'units', 'mixed_units', 'checksum']), 8
    ) }} as row_sum,
    summed.made_from
from summed
join changed on changed.place = summed.place
{%- endmacro %}
