{# The daily statistics in the form that the finalizers read. #}

{% macro _arm_statistics_step(tables) %}
  {% set has_mean = qte_sql._is_one_of('stored.metric', qte_sql._metrics_with('mean')) %}
  {% set is_asked_for = "(coalesce(left_out <> 'mean', true) or " ~ has_mean ~ ')' %}
  {% set pair = ['pair'] * qte_sql._has_phases(tables) %}
  {{ return(qte_sql._statistics_of_days(tables, 'is_newest and ' ~ is_asked_for, pair)) }}
{% endmacro %}

{# Those of the result days that meet a condition, with the further keys that are named `also`. #}
{% macro _statistics_of_days(tables, condition, also=[]) -%}
{%- set before = qte_sql._before_columns() if qte_sql._any_metric('before_days') else [] -%}
{%- set keys = also + qte_sql._result_keys() -%}
{%- set chosen -%}
select
    {%- for name in also %} {{ 'stored' if name == 'pair' else 'days' }}.{{ name }},{% endfor %}
    {{ qte_sql._leading(qte_sql._result_keys(), 'stored') }}
    {%- for name in qte_sql._columns('statistics') + before if name != 'pairs_all' %} {{ name }},{% endfor %}
    -- Rows that are set aside by rule are no loss, which is what this column counts where there is no bin
    case when left_out in ('waiting', 'incomplete_phase') then 0 else pairs_all end as pairs_all, weight, squares
from {{ tables.daily_statistics }} as stored
join {{ tables.result_days }} as days
    on {{ qte_sql._equal(['experiment', 'metric', 'day'], 'days', 'stored') }} and counted_from = stored.made_from
where coalesce(left_out <> 'entered', true) and {{ condition }}
{%- endset -%}
select {{ (keys + qte_sql._columns('statistics') + before) | join(', ') }}
from {{ qte_sql._nested(qte_sql._rescaled(chosen, keys, before) if qte_sql._has_phases(tables) else chosen) }} as chosen
{%- endmacro %}

{#
  Weighted statistics, scaled so that each arm keeps its number of rows. Part 1 of an arm's first bin is the summary
  `row_weight`: see ../../histogram/weights.sql.
#}
{% macro _rescaled(statistics, keys, before) -%}
{%- set in_arm = 'over (' ~ qte_sql._per(keys + ['arm']) ~ ')' -%}
{%- set scaled = {
  'n': 'case when left_out is null then factor * weight else n end',
  'pairs_in_bin': 'case when left_out is null then factor * factor else 1 end * pairs_in_bin',
  'pairs_below': 'factor * factor * pairs_below',
  'pairs_all': 'coalesce(factor * factor * pairs_all, case when is_weighted then factor * weight end)'
} -%}
{%- for name in before %}
  {%- do scaled.update({
    name: ('case when bin is null then 1 else factor end' if 'sum' in name else 'factor') ~ ' * factor * ' ~ name
  }) %}
{%- endfor -%}
{%- set summary = {
  'arm': 'arm', 'n': '0', 'pairs_all': 'factor * arm_squares / arm_weight', 'left_out': "'row_weight'",
  'format_version': qte_sql._summary_version()
} -%}
select
    {{ keys | join(', ') }}
    {%- for name in qte_sql._columns('statistics') + before %},
    case when part = 0 then {{ scaled.get(name, name) }} else {{ summary.get(name, 'null') }} end as {{ name }}
    {%- endfor %}
from (
    select *, coalesce(arm_rows / arm_weight, 1) as factor, arm_squares < arm_weight as is_weighted
    from (
        select
            *,
            {%- for name, column in {'rows': 'n', 'weight': 'weight', 'squares': 'squares'}.items() %}
            sum(case when left_out is null then {{ column }} end) {{ in_arm }} as arm_{{ name }},
            {%- endfor %}
            bin = min(bin) {{ in_arm }} as is_first_bin
        from {{ qte_sql._nested(statistics) | indent(8) }} as weighted
    ) as summed
) as factored
cross join {{ qte_sql._integers(0, 1, 'part') }} as parts
where part = 0 or (is_first_bin and is_weighted)
{%- endmacro %}
