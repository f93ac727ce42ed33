{# How far each metric of each experiment has come, the units assigned to its arms, and the settings of its effects. #}
{% macro _status_step(tables) -%}
with progress as (
    select
        experiment, metric, max(stopped) as stopped,
        max(case when action <> 'outside' and event_rows > 0 then day end) as last_day
    from {{ tables.arm_plan }}
    where segment_by = 'all'
    group by experiment, metric
),
assigned as (
    select experiment, arm, cast(sum(units) as bigint) as units
    from {{ tables.enrolment }}
    where segment_by = 'all' and units > 0
    group by experiment, arm
)
select
    experiments.experiment, defined.metric, first_day, last_day, ends_at, control, split, higher_is_better, stopped,
    arm, units,
    {{ qte_sql._literal(run_started_at.strftime('%Y-%m-%d %H:%M:%S'), 'time') }} as built_at,
    {{ qte_sql._literal(tojson(qte_sql._reading_options()), 'text') }} as settings
from {{ tables.experiments }} as experiments
cross join (select * from {{ tables.series }} where is_current and segment_by = 'all') as defined
left join progress on progress.experiment = experiments.experiment and progress.metric = defined.metric
left join assigned on assigned.experiment = experiments.experiment
where assigned_rows > 0 or progress.experiment in (select experiment from {{ tables.arm_statistics }})
{%- endmacro %}
