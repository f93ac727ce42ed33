{# The effects as of the newest day, and of each earlier day that is due. Those that are here already stay. #}
{% macro _daily_effects_step(tables) %}
  {% set metrics, parts = qte_sql._metrics(), [] %}
  {% for method, own in metrics | groupby('method') %}
    {% set has_before = own | selectattr('before_days') | list | length > 0 %}
    {% set inference = qte_sql._daily_inference(qte_sql._all_of(own, 'quantiles'), method, before=has_before) %}
    {% do parts.append(qte_sql._effects_of_experiments(tables, qte_sql._is_of(own, 'days'), inference, own)) %}
  {% endfor %}
  {% if qte_sql._has_rows(tables.result_days, 'has_mean') %}
    {% do parts.append(qte_sql._effects_of_experiments(tables, 'has_mean', qte_sql._daily_inference(mean=true))) %}
  {% endif %}
  {% set own = metrics | selectattr('thresholds') | list %}
  {% if own %}
    {% set inference = qte_sql._daily_inference(thresholds=qte_sql._all_of(own, 'thresholds')) %}
    {% do parts.append(qte_sql._effects_of_experiments(tables, qte_sql._is_of(own, 'days'), inference, own)) %}
  {% endif %}
  {{ return(qte_sql._in_turn(parts)) }}
{% endmacro %}

{% macro _all_of(metrics, key) %}
  {{ return(metrics | map(attribute=key) | sum(start=[]) | unique | list) }}
{% endmacro %}

{% macro _is_of(metrics, table) %}
  {{ return(qte_sql._is_one_of(table ~ '.metric', metrics | map(attribute='name'))) }}
{% endmacro %}

{#
  The control, the level and the tuning are columns, since they differ by experiment. Earlier rows are all from before
  their unit's exposure, so a difference in them is just what to adjust for.
#}
{% macro _daily_inference(quantiles=[0.5], method='rank', before=false, mean=false, thresholds=none) %}
  {% set given = qte_sql._inference(
    none, quantiles, qte_sql._alpha(), method, before=before, mean=mean, thresholds=thresholds
  ) %}
  {{ return(dict(
    given, knows_times=true, control='named_control', alpha='(' ~ given.alpha ~ ' * ' ~ qte_sql._share_of_alpha() ~ ')',
    planned='nullif(planned_rows, 0)'
  )) }}
{% endmacro %}

{#
  Of the result days that meet a condition, and at the levels that the `metrics` ask for. Each experiment has its own
  arms and control. A control that is named but absent gives `missing_arm`, and arms that leave it in doubt give
  `unclear_arms`.
#}
{% macro _effects_of_experiments(tables, condition, inference, metrics=none) -%}
{%- set of_day = ['day', 'made_from', 'looks', 'has_changed_split', 'pair'] -%}
{%- set keys = qte_sql._result_keys() + of_day + ['named_control', 'planned_rows'] -%}
{%- set kinds = ['statistic', 'threshold'] if inference.averages else [] -%}
{%- set is_wanted -%}
{{ condition }} and (is_newest or is_due) and not exists (
    select 1 from {{ qte_sql._remembered(tables, 'daily_effects') }} as made
    where {{ qte_sql._equal(['experiment', 'metric', 'day', 'made_from'], 'made', 'days') }}
)
{%- endset -%}
{%- set short_keys, within = ['part', 'looks', 'planned_rows'], ['experiment', 'day', 'pair'] -%}
{%- set intervals = qte_sql._average_intervals('in_parts', short_keys, inference) if kinds
  else qte_sql._binned_intervals('in_parts', short_keys, inference, inference.before == 'true') -%}
{%- set contrasts = qte_sql._contrasts('all_intervals', keys + kinds, inference, within=within) -%}
{%- set before = qte_sql._before_columns() if inference.before == 'true' else [] -%}
with wanted as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._statistics_of_days(tables, is_wanted, of_day + ['progress'])
) }},
parts as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._parts_of(tables, 'wanted', of_day)) }},
in_parts as {{ qte_sql._kept(false) }} (
    -- The bins are sorted many times, and one number sorts far faster than all that it stands for
    select part, parts.looks, planned_rows, {{ (qte_sql._columns('statistics') + before) | join(', ') }}
    from wanted
    join parts on {{ qte_sql._equal(['experiment', 'metric', 'segment_by', 'day', 'pair'], 'parts', 'wanted') }}
        {{- qte_sql._and_same(['segment'], 'parts', 'wanted') }}
),
all_intervals as {{ qte_sql._kept() }} (
    select {{ qte_sql._leading(keys | reject('in', short_keys) | list) }}intervals.*
    from {{ qte_sql._nested(qte_sql._apart(intervals)) | indent(4) }} as intervals
    join parts on parts.part = intervals.part
)
select {{ qte_sql._daily_effect_columns(inference) }}
from {{ qte_sql._nested(
    qte_sql._across_assigned_segments(contrasts, kinds, inference) if qte_sql._assigned_by() else contrasts
) }} as effects
{%- if metrics %}
where {{ qte_sql._is_at_own_level(metrics, 'threshold' if kinds else 'quantile') }}
{%- endif %}
{%- endmacro %}

{# A numbered `part` for each segment, day and pair of some `statistics`, with its control and its tuning. #}
{% macro _parts_of(tables, statistics, of_day) -%}
{%- set keys = qte_sql._result_keys() + of_day -%}
select
    sized.*, control as named_control, {{ qte_sql._tuned_rows() | indent(4) }} as planned_rows,
    cast(row_number() over (order by sized.experiment, metric, segment_by, segment, day, pair) as integer) as part
from (
    select {{ qte_sql._leading(keys) }}max(progress) as progress, max(n) as largest_arm, sum(n) as all_arms
    from (
        select
            {{ qte_sql._leading(keys) }}max(progress) as progress,
            coalesce(sum(case when left_out is null then n end), 0) as n
        from {{ statistics }}
        group by {{ qte_sql._leading(keys) }}arm
    ) as of_arms
    group by {{ keys | join(', ') }}
) as sized
join {{ tables.experiments }} as experiments on experiments.experiment = sized.experiment
{%- endmacro %}

{% macro _is_at_own_level(metrics, column) %}
  {% set by_levels, parts = {}, [] %}
  {% for metric in metrics %}
    {% set levels = [] %}
    {% for level in metric[column ~ 's'] %}{% do levels.append(qte_sql._number(level)) %}{% endfor %}
    {% do by_levels.setdefault(levels | join(', '), []).append(metric) %}
  {% endfor %}
  {% for levels, own in by_levels.items() %}
    {% do parts.append('(' ~ qte_sql._is_of(own, 'effects') ~ ' and ' ~ column ~ ' in (' ~ levels ~ '))') %}
  {% endfor %}
  {{ return(parts | join('\n    or ')) }}
{% endmacro %}

{# A p-value is held against all of alpha. After an undeclared change of split, only the estimates are left. #}
{% macro _daily_effect_columns(inference) -%}
{%- set given = {
  'statistic': 'statistic' if inference.averages else qte_sql._label('quantile'),
  'threshold': 'threshold' if inference.averages else qte_sql._double('null'),
  'narrowed_by': 'narrowed_by' if inference.before == 'true' else qte_sql._double('null'),
  'p_segments': qte_sql._double('null'),
  'status': "case when has_changed_split then 'changed_split' else status end"
} -%}
{%- for name in ['se', 'ci_lower', 'ci_upper', 'rel_se', 'rel_ci_lower', 'rel_ci_upper'] %}
  {%- do given.update({name: 'case when not has_changed_split then ' ~ name ~ ' end'}) %}
{%- endfor -%}
{%- for name in ['p_value'] + (['p_segments'] if qte_sql._assigned_by() else []) %}
  {%- set scaled = 'least(1, ' ~ name ~ ' / ' ~ qte_sql._share_of_alpha() ~ ')' %}
  {%- do given.update({name: 'case when not has_changed_split and ' ~ name ~ ' >= 0 then ' ~ scaled ~ ' end'}) %}
{%- endfor -%}
{{ qte_sql._leading(qte_sql._result_keys()) }}day, made_from, control_arm
{%- for name in qte_sql._columns('effects') + ['narrowed_by', 'p_segments', 'statistic', 'threshold'] %},
    {{ given[name] ~ ' as ' if name in given }}{{ name }}
{%- endfor %},
    looks, nullif(planned_rows, 0) as planned_rows
{%- endmacro %}

{# Segments of the assignments share no unit. How those of the events do is not stored, so they get no test. #}
{% macro _across_assigned_segments(contrasts, kinds, inference) -%}
{%- set is_assigned = qte_sql._is_one_of('segment_by', qte_sql._assigned_by()) -%}
with unshared as {{ qte_sql._kept() }} (
    select
        *
        {%- for name in qte_sql._sharing_columns() %}{% for arm in ['c', 't'] %},
        case when {{ is_assigned }} then {{ qte_sql._double(0) }} end as {{ arm }}_{{ name }}
        {%- endfor %}{% endfor %}
    from {{ qte_sql._nested(qte_sql._apart(contrasts)) | indent(4) }} as contrasts
)
select * from {{ qte_sql._nested(
    qte_sql._with_segment_test('unshared', ['experiment', 'metric', 'day', 'segment_by', 'quantile'] + kinds, inference)
) }} as tested
{%- endmacro %}
