{#
  Each arm's units of each day, and whether the split changed within a phase. Each day is held against the rest of its
  phase, and so are all the days before it. A day `is_turn` if a phase should begin there.
#}
{% macro _splits_step(tables) -%}
{%- set of_arm = 'partition by experiment, phase, arm' -%}
{%- set in_order = of_arm ~ ' order by day' -%}
with exposed as {{ qte_sql._kept() }} (
    select enrolment.experiment, control, phase, day, arm, sum(units) as units, sum(crossed_units) as crossed_units
    from {{ tables.enrolment }} as enrolment
    join {{ tables.experiments }} as experiments on experiments.experiment = enrolment.experiment
    where segment_by = case when activation is null then 'all' else {{ qte_sql._all_exposed() }} end and units > 0
    group by enrolment.experiment, control, phase, day, arm
),
grid as (
    select
        exposed.experiment, control, exposed.phase, day, arms.arm,
        {{ qte_sql._double('sum(units)') }} as day_units,
        {{ qte_sql._double('sum(case when exposed.arm = arms.arm then units else 0 end)') }} as units,
        sum(case when exposed.arm = arms.arm then crossed_units else 0 end) as crossed_units
    from exposed
    join (select distinct experiment, phase, arm from exposed) as arms
        on {{ qte_sql._equal(['experiment', 'phase'], 'arms', 'exposed') }}
    group by exposed.experiment, control, exposed.phase, day, arms.arm
),
summed as (
    select
        *
        {%- for name in ['units', 'day_units'] %},
        (sum({{ name }}) over ({{ in_order }} rows unbounded preceding)) - {{ name }} as earlier_{{ name }},
        sum({{ name }}) over ({{ of_arm }}) as all_{{ name }},
        coalesce(lag({{ name }}) over ({{ in_order }}), 0) as last_{{ name }}
        {%- endfor %}
    from grid
),
tested as (
    select
        *,
        {{ qte_sql._g_statistic(
            'earlier_units', 'earlier_day_units', 'all_units - earlier_units', 'all_day_units - earlier_day_units'
        ) | indent(8) }} as of_cut,
        {{ qte_sql._g_statistic('units', 'day_units', 'all_units - units', 'all_day_units - day_units') | indent(8) }}
            as of_day,
        {{ qte_sql._g_statistic('units', 'day_units', 'last_units', 'last_day_units') | indent(8) }} as of_step
    from summed
),
ranked as (
    select
        *, lag(of_day) over ({{ in_order }}) as of_last_day,
        max(greatest(of_cut, of_day)) over (partition by experiment) as strongest,
        count(*) over (partition by experiment) as tests
    from tested
),
of_days as (
    select
        experiment, control, phase, day, arm, units, crossed_units, p_value,
        p_value < {{ qte_sql._health_alpha() }} and earlier_day_units > 0
            and (of_step > 15 or greatest(of_cut, of_day, coalesce(of_last_day, 0)) >= strongest) as turns
    from (select *, least(1, tests * {{ qte_sql._tail_of_square('strongest') }}) as p_value from ranked) as bounded
)
select
    experiment, phase, day, arm, cast(units as bigint) as units, cast(crossed_units as bigint) as crossed_units,
    p_value, count(case when turns then 1 end) over (partition by experiment, phase, day) > 0 as is_turn,
    min(case when turns then day end) over (partition by experiment) as changed_on,
    has_control and place = 1 as is_control, are_unclear
from {{ qte_sql._nested(qte_sql._with_control('of_days', {'control': 'control'}, ['experiment'])) }} as with_control
{%- endmacro %}

{# A query of the `control_arm` of each experiment whose control is clear. #}
{% macro _controls(tables) -%}
select experiment, max(case when is_control then arm end) as control_arm, max(abs(phase)) > 0 as has_phases
from {{ tables.splits }}
group by experiment
having {{ qte_sql._any('is_control') }}
{%- endmacro %}
