{#
  no_regression by the plans in the vars. It guards each experiment's guardrails at their margins, or if it names none,
  all its metrics against any clear harm. Results that cannot be trusted fail, and so does a table with no experiment.
  The tested table only gives the test a place, unless it holds results: then it chooses the experiments.
#}
{% macro _planned_guards(model, strict) -%}
{%- set findings, verdicts = ref('qte_sql', 'qte_sql__findings'), ref('qte_sql', 'qte_sql__verdicts') -%}
{%- set status = ref('qte_sql', 'qte_sql__status') -%}
{%- set is_run = execute and flags.WHICH in ['test', 'build', 'retry'] -%}
{%- set columns = get_columns_in_query('select * from ' ~ model) | map('lower') | list if is_run else [] -%}
{%- set is_results = 'experiment' in columns and ('metric' in columns or 'verdict' in columns) -%}
with guarded as (
    select experiment, metric
    from (select *, count(margin) over (partition by experiment) as guardrails from {{ status }}) as planned
    where margin is not null or guardrails = 0
    group by experiment, metric
),
faults as (
    select
        guarded.experiment, guarded.metric, arm, statistic, quantile, threshold, rel_effect, margin,
        case
            when verdict = 'do_not_trust' then headline
            when {{ qte_sql._has_status(qte_sql._statuses_of_bias()) }} then status
            when outcome = 'worse'
                and coalesce(case when higher_is_better then -rel_ci_upper else rel_ci_lower end > margin, true)
                then 'harm'
            when silent.metric is not null then 'an arm has no rows'
            when status = 'missing_arm' and unpaired.experiment is not null then headline
            {%- if strict %}
            when outcome is null or outcome = 'unknown' or is_in_doubt
                or not coalesce(is_within_margin, outcome = 'better') then 'harm is not ruled out'
            {%- endif %}
        end as fault
    from guarded
    join {{ verdicts }} as verdicts on verdicts.experiment = guarded.experiment
    left join (select * from {{ findings }} where segment_by = 'all') as findings
        on {{ qte_sql._equal(['experiment', 'metric'], 'findings', 'guarded') }}
    left join (
        select distinct experiment, metric
        from {{ ref('qte_sql', 'qte_sql__coverage') }}
        where coalesce(units_with_rows * units_with_rows_control, rows_per_unit * rows_per_unit_control) = 0
            and coalesce(p_units, p_rows) < {{ qte_sql._health_alpha() }}
    ) as silent on {{ qte_sql._equal(['experiment', 'metric'], 'silent', 'guarded') }}
    left join (
        select experiment from {{ ref('qte_sql', 'qte_sql__health') }} where check_name = 'arms' and state = 'fail'
    ) as unpaired on unpaired.experiment = guarded.experiment
    {%- if is_results %}
    where guarded.experiment in (select experiment from {{ model }})
    {%- endif %}
)
select faults.*
from {{ qte_sql._one_row() }}
left join faults on true
where {{ 'false' if flags.EMPTY else 'experiment is null' }} or fault is not null
{%- endmacro %}

{# For each guardrail in the vars: a condition on a row of effects, and its margin. #}
{% macro _margins() %}
  {% set found = [] %}
  {% for name, plan in (qte_sql._experiments().items() if var('qte_sql__enabled', false) else []) %}
    {% for goal in plan.goals if goal.margin is not none %}
      {% do found.append([
        'experiment = ' ~ qte_sql._string(name) ~ ' and metric = ' ~ qte_sql._string(goal.metric), goal.margin
      ]) %}
    {% endfor %}
  {% endfor %}
  {{ return(found) }}
{% endmacro %}
