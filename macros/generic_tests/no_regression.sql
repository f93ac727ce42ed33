{#
  Fails for each effect on the guarded statistic whose whole interval is worse than the tolerance. It also fails,
  with one row of NULLs, if the table has no such effect: a guard that checks nothing must not pass. Nor does
  an effect pass whose status says that it may be biased, since its interval could hide any harm. Nor
  does an arm that has no usable row at all, beside one that has a hundred.
  In a table with a column `metric`, higher is also better for the metrics whose entry in the vars says so.

  The `strict` form turns the burden of proof round. It fails unless even the interval's worse end is known, can be relied on, and is within the tolerance.

  With no statistic named, it guards the daily models' experiments by their plans: see planned_guards.sql.
#}
{% test no_regression(
  model, quantile=none, tolerance=none, relative=false, higher_is_better=false, strict=false,
  statistic=none, threshold=none
) %}
{%- do qte_sql._require_ability('core') -%}
{%- do qte_sql._check({'strict': strict}) -%}
{%- if var('qte_sql__enabled', false) and [quantile, statistic, threshold, tolerance] == [none] * 4 -%}
{{ qte_sql._planned_guards(model, strict) }}
{%- else -%}
{{ qte_sql._regressions(model, quantile, tolerance, relative, higher_is_better, strict, statistic, threshold) }}
{%- endif %}
{% endtest %}

{% macro _regressions(model, quantile, given_tolerance, relative, higher_is_better, strict, statistic, threshold) -%}
{%- set tolerance = qte_sql._options().tolerance.fallback if given_tolerance is none else given_tolerance -%}
{%- set guarded = qte_sql._guarded_statistic(statistic, quantile, threshold) -%}
{%- do qte_sql._check({'tolerance': tolerance, 'relative': relative, 'higher_is_better': higher_is_better}) -%}
{%- if strict and var('qte_sql__enabled', false) %}{% do qte_sql._require_no_stopped_metric(model, ref('qte_sql__left_out')) %}{% endif -%}
{%- set rising = [] -%}
{%- if var('qte_sql__enabled', false) and flags.WHICH in ['test', 'build', 'retry'] %}
  {%- for name, entry in var('qte_sql__metrics', {}).items() if entry.get('higher_is_better') %}{% do rising.append(qte_sql._string(name | string)) %}{% endfor %}
{%- endif -%}
{%- set is_run = execute and flags.WHICH in ['test', 'build', 'retry'] -%}
{%- set columns = get_columns_in_query('select * from ' ~ model) | map('lower') | list if is_run else ['status'] -%}
{%- set rising = rising if 'metric' in columns else [] -%}
{%- set is_rising = 'true' if higher_is_better else 'metric in (' ~ rising | join(', ') ~ ')' if rising else 'false' -%}
{%- set comparison = ['experiment', 'metric', 'arm'] | select('in', columns) | list -%}
{%- set has_sizes = ['status', 'n_control', 'n_treatment'] | reject('in', columns) | list == [] -%}
{%- if is_run and guarded.column not in columns %}
  {%- do qte_sql._refuse(
    model ~ ' has no column ' ~ guarded.column ~ '; give mean or thresholds to the macro that makes it'
  ) %}
{%- endif -%}
with qte__guarded as (
    select
        *
        {%- if has_sizes %},
        {%- set whole = 'over (' ~ qte_sql._per(comparison) ~ ')' %}
        least(max(n_control) {{ whole }}, max(n_treatment) {{ whole }}) = 0
            and n_control + n_treatment >= 100 as lacks_an_arm
        {%- endif %}
    from {{ qte_sql._whole_experiments(model) if 'segment_by' in columns else model }}
)
select qte__guarded.*
from (select {{ guarded.value }} as guarded) as guard
left join qte__guarded on qte__guarded.{{ guarded.column }} = guard.guarded
where {{ 'false' if flags.EMPTY else 'qte__guarded.' ~ guarded.column ~ ' is null' }}
{%- if has_sizes %} or lacks_an_arm{% endif %}
{%- if strict or 'status' in columns %}
    or {{ qte_sql._has_status(qte_sql._statuses_without_proof() if strict else qte_sql._statuses_of_bias()) }}
{%- endif %}
    or case
    {%- set follows_plan = given_tolerance is none and 'experiment' in comparison and 'metric' in comparison %}
    {%- for is_guardrail, margin in (qte_sql._margins() if follows_plan else []) %}
        when {{ is_guardrail }}
            then {{ qte_sql._exceeds(margin, true, is_rising, strict, 'control' in columns) | indent(8) }}
    {%- endfor %}
        when qte__guarded.{{ guarded.column }} is not null
            then {{ qte_sql._exceeds(tolerance, relative, is_rising, strict, 'control' in columns) | indent(8) }}
    end
{%- endmacro %}

{% macro _exceeds(tolerance, relative, is_rising, strict, has_control) -%}
{%- set prefix = 'rel_' if relative else '' -%}
{%- set least_harm = qte_sql._choose(is_rising, '-' ~ prefix ~ 'ci_upper', prefix ~ 'ci_lower') -%}
{%- set most_harm = qte_sql._choose(is_rising, '-' ~ prefix ~ 'ci_lower', prefix ~ 'ci_upper') -%}
{%- if strict -%}
not coalesce(
    {{ qte_sql._with_hidden_step(most_harm, relative, has_control) }} <= {{ qte_sql._number(tolerance) }},
    false
)
{%- else %}{{ least_harm }} > {{ qte_sql._number(tolerance) }}{% endif %}
{%- endmacro %}

{# Each segment is another chance of a false alarm, so those are guarded only in a table that has nothing else. #}
{% macro _whole_experiments(model) -%}
(
    select * from (
        select *, count(case when segment_by = 'all' then 1 end) over () as qte__whole from {{ model }}
    ) as counted
    where segment_by = 'all' or qte__whole = 0
) as whole
{%- endmacro %}

{# The `column` of the results that picks the guarded rows, and its `value` there. #}
{% macro _guarded_statistic(statistic, quantile, threshold) %}
  {% set named = statistic or ('quantile' if threshold is none else 'share_above') %}
  {% do qte_sql._check({'statistic': named}) %}
  {% if (quantile is not none and named != 'quantile') or (threshold is not none and named != 'share_above') %}
    {% do qte_sql._refuse('no_regression guards one statistic; give a quantile, a threshold or statistic: mean') %}
  {% elif named == 'quantile' %}
    {% do qte_sql._check({'quantile': quantile}) %}
    {{ return({'column': 'quantile', 'value': qte_sql._number(quantile)}) }}
  {% elif named == 'share_above' %}
    {% do qte_sql._check({'threshold': threshold}) %}
    {{ return({'column': 'threshold', 'value': qte_sql._number(threshold)}) }}
  {% endif %}
  {{ return({'column': 'statistic', 'value': qte_sql._label('mean')}) }}
{% endmacro %}

{#
  A tied quantile stands still while the values shift, so the harm may be up to a step beyond an end that has not moved.
  Between whole numbers a step is taken to be 1. From zero, as to a first purchase, it could be anything.
#}
{% macro _with_hidden_step(most_harm, relative, has_control) -%}
{%- set step = qte_sql._double(1) ~ (' / control' if relative else '') -%}
case
    when status <> 'tied' or {{ most_harm }} < 0 or ({{ most_harm }} > 0 and ci_lower < ci_upper) then {{ most_harm }}
    {%- if has_control %}
    when control <> 0 and control = floor(control) then {{ most_harm }} + {{ step }}
    {%- endif %}
end
{%- endmacro %}

{# A stopped metric has no rows, so its absence would pass for proof. #}
{% macro _require_no_stopped_metric(model, left_out) %}
  {% if execute and flags.WHICH in ['test', 'build', 'retry'] and 'experiment' in get_columns_in_query('select * from ' ~ model) | map('lower') %}
    {% set query %}
      select experiment, metric from {{ left_out }} where reason = 'changed_settings' and experiment in (select experiment from {{ model }})
    {% endset %}
    {% for row in run_query(query) %}
      {% set about = qte_sql._about(row[0], row[1]) %}
      {% do qte_sql._refuse(about ~ ' has stopped, so there is no proof that it took no harm') %}
    {% endfor %}
  {% endif %}
{% endmacro %}
