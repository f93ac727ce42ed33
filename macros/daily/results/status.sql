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
    experiments.experiment, tracks.metric, tracks.first_day, last_day, tracks.ends_at, control, split, higher_is_better,
    progress.stopped, arm, units,
    {{ qte_sql._literal(run_started_at.strftime('%Y-%m-%d %H:%M:%S'), 'time') }} as built_at,
    settings, label, role, margin
from {{ tables.experiments }} as experiments
join {{ tables.tracks }} as tracks on tracks.experiment = experiments.experiment and tracks.segment_by = 'all'
join {{ qte_sql._nested(qte_sql._readings()) }} as readings on readings.metric = tracks.metric
left join progress on progress.experiment = experiments.experiment and progress.metric = tracks.metric
left join assigned on assigned.experiment = experiments.experiment
where assigned_rows > 0 or progress.experiment in (select experiment from {{ tables.arm_statistics }})
{%- endmacro %}
