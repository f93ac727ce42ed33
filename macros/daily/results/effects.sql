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

{# The effects as of the newest day, and of each earlier day that is due. Those that are here already stay. #}
{% macro _daily_effects_step(tables) -%}
{%- set keys = qte_sql._result_keys() + ['day', 'made_from'] -%}
{%- set made = qte_sql._remembered(tables, 'daily_effects') -%}
{%- set is_wanted -%}
(is_newest or is_due) and not exists (
    select 1 from {{ made }} as made
    where {{ qte_sql._equal(['experiment', 'metric', 'day', 'made_from'], 'made', 'days') }}
)
{%- endset -%}
{%- set statistics = qte_sql._nested(qte_sql._statistics_of_days(tables, is_wanted, ['day', 'made_from'])) -%}
{{ qte_sql._effects_of_experiments(tables, statistics, keys) }}
{%- endmacro %}

{% macro _effects_step(tables) -%}
{%- set added = (['narrowed_by'] if qte_sql._any_metric('before_days') else [])
  + (['p_segments'] if qte_sql._assignments().by else []) -%}
{%- set is_stale = 'settings <> ' ~ qte_sql._string(qte_sql._reading_text()) -%}
{%- if qte_sql._is_counting() and qte_sql._has_rows(tables.result_days, is_stale) %}
  {%- do qte_sql._refuse('the effects were made under other vars; select qte_sql__result_days+ to make them again') %}
{%- endif -%}
select {{ (qte_sql._effect_columns() + added) | join(', ') }}
from {{ qte_sql._nested(qte_sql._effects_of_days(tables, 'is_newest')) }} as newest
order by {{ qte_sql._leading(qte_sql._result_keys()) }}arm, quantile
{%- endmacro %}

{% macro _effects_by_day_step(tables) -%}
select day, {{ qte_sql._effect_columns() | join(', ') }}, made_from
from {{ qte_sql._nested(qte_sql._effects_of_days(tables, 'is_due')) }} as due
{%- endmacro %}

{% macro _effect_columns() %}
  {{ return(qte_sql._result_keys() + ['control_arm'] + qte_sql._columns('effects')) }}
{% endmacro %}

{% macro _effects_of_days(tables, condition) -%}
select stored.*
from {{ tables.daily_effects }} as stored
join {{ tables.result_days }} as days
    on {{ qte_sql._equal(['experiment', 'metric', 'day', 'made_from'], 'days', 'stored') }}
where {{ condition }}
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
{% macro _effects_of_experiments(tables, statistics, keys) -%}
{%- set has_before, has_segments = qte_sql._any_metric('before_days'), qte_sql._assignments().by | length > 0 -%}
{%- set inference = dict(
  qte_sql._inference(none, before=has_before, **qte_sql._reading_options()), knows_times=true, control='named_control'
) -%}
{%- set own = keys + ['named_control'] -%}
{%- set contrasts = qte_sql._contrasts('all_intervals', own, inference, within=['experiment']) -%}
with with_controls as {{ qte_sql._kept(false) }} (
    select statistics.*, control as named_control
    from {{ statistics }} as statistics
    join {{ tables.experiments }} as experiments on experiments.experiment = statistics.experiment
),
all_intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._apart(qte_sql._binned_intervals('with_controls', own, inference))
) }}
select
    {{ qte_sql._leading(keys) }}control_arm, {{ qte_sql._columns('effects') | join(', ') }},
    {{ 'narrowed_by' if has_before else qte_sql._double('null') }} as narrowed_by,
    {{ 'p_segments' if has_segments else qte_sql._double('null') }} as p_segments
from {{ qte_sql._nested(qte_sql._across_assigned_segments(contrasts, inference) if has_segments else contrasts) }}
    as effects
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
    qte_sql._with_segment_test('unshared', ['experiment', 'metric', 'day', 'segment_by', 'quantile'], inference)
) }} as tested
{%- endmacro %}
