{# The present arm statistics, and the effects: now, and as of each day. #}

{% macro _result_keys() %}{{ return(['experiment', 'metric', 'segment_by', 'segment']) }}{% endmacro %}

{% macro _arm_statistics_step(tables) %}{{ return(qte_sql._statistics_of_days(tables, 'is_newest')) }}{% endmacro %}

{# The daily statistics of the result days that meet a condition, with those days' columns that are named `also`. #}
{% macro _statistics_of_days(tables, condition, also=[]) -%}
{%- set before = qte_sql._before_columns() if qte_sql._any_metric('before_days') else [] -%}
select
    {{ qte_sql._leading(also, 'days') }}{{ qte_sql._leading(qte_sql._result_keys(), 'stored') }}
    {{ (qte_sql._columns('statistics') + before) | join(', ') }}
from {{ tables.daily_statistics }} as stored
join {{ tables.result_days }} as days
    on {{ qte_sql._equal(['experiment', 'metric', 'day'], 'days', 'stored') }} and counted_from = stored.made_from
where {{ condition }}
{%- endmacro %}

{% macro _effects_step(tables) %}
  {{ return(qte_sql._effects_of_experiments(
    tables, tables.arm_statistics, qte_sql._result_keys(), tests_segments=qte_sql._assignments().by | length > 0
  )) }}
{% endmacro %}

{% macro _effects_by_day_step(tables) -%}
{%- set keys = qte_sql._result_keys() -%}
{%- set due = qte_sql._nested(qte_sql._statistics_of_days(tables, 'is_due', ['day', 'made_from'])) -%}
select day, {{ (keys + ['control_arm'] + qte_sql._columns('effects')) | join(', ') }}, made_from
from {{ qte_sql._nested(qte_sql._effects_of_experiments(tables, due, keys + ['day', 'made_from'])) }} as due_effects
{%- endmacro %}

{# The days that are due, and those that no longer have events. Days before an opening balance cannot be made again. #}
{% macro _is_replaced_day(tables) -%}
exists (
    select 1 from {{ tables.result_days }} as other
    where other.experiment = stored.experiment and other.metric = stored.metric and other.is_newest
        and coalesce(other.balance_day, {{ qte_sql._no_day() }}) <= stored.day
) and not exists (
    select 1 from {{ tables.result_days }} as other
    where other.experiment = stored.experiment and other.metric = stored.metric and other.day = stored.day
        and other.has_events and not other.is_due
)
{%- endmacro %}

{#
  Each experiment has its own arms and control. A control that is named but absent gives `missing_arm`, and arms that
  leave the control in doubt give `unclear_arms`. Earlier rows are all from before their unit's exposure, so a
  difference in them is just what to adjust for.
#}
{% macro _effects_of_experiments(tables, statistics, keys, tests_segments=false) -%}
{%- set inference = dict(
  qte_sql._inference(none, before=qte_sql._any_metric('before_days'), **qte_sql._reading_options()),
  knows_times=true, control='named_control'
) -%}
{%- set own = keys + ['named_control'] -%}
{%- set columns = qte_sql._columns('effects') + qte_sql._added_results(keys, inference) -%}
{%- set contrasts = qte_sql._contrasts('all_intervals', own, inference, within=['experiment']) -%}
with with_controls as {{ qte_sql._kept(false) }} (
    select statistics.*, control as named_control
    from {{ statistics }} as statistics
    join {{ tables.experiments }} as experiments on experiments.experiment = statistics.experiment
),
all_intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._apart(qte_sql._binned_intervals('with_controls', own, inference))
) }}
select {{ qte_sql._leading(keys) }}control_arm, {{ columns | join(', ') }}{{ ', p_segments' if tests_segments }}
from {{ qte_sql._nested(qte_sql._across_assigned_segments(contrasts, inference) if tests_segments else contrasts) }}
    as effects
order by {{ qte_sql._leading(keys) }}arm, quantile
{%- endmacro %}

{# Segments of the assignments share no unit. How those of the events do is not stored, so they get no test. #}
{% macro _across_assigned_segments(contrasts, inference) -%}
{%- set names = [] -%}
{%- for name in qte_sql._assignments().by %}{% do names.append(qte_sql._string(name)) %}{% endfor -%}
with unshared as {{ qte_sql._kept() }} (
    select
        *
        {%- for name in qte_sql._sharing_columns() %}{% for arm in ['c', 't'] %},
        case when segment_by in ({{ names | join(', ') }}) then {{ qte_sql._double(0) }} end as {{ arm }}_{{ name }}
        {%- endfor %}{% endfor %}
    from {{ qte_sql._nested(qte_sql._apart(contrasts)) | indent(4) }} as contrasts
)
select * from {{ qte_sql._nested(
    qte_sql._with_segment_test('unshared', ['experiment', 'metric', 'segment_by', 'quantile'], inference)
) }} as tested
{%- endmacro %}
