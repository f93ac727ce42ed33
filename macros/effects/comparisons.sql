{# Which arm is compared with which. #}

{# What an arm's interval at a quantile consists of. #}
{% macro _interval_columns(steps) %}
  {% set names = ['n', 'units', 'df', 'critical', 'value', 'known', 'below', 'above', 'stepped', 'lowest', 'status'] %}
  {% do names.extend(['variance_share', 'room_below', 'room_above'] + qte_sql._loss_columns() if steps > 1 else []) %}
  {% for step in range(1, steps) %}{% do names.extend(['below_' ~ step, 'above_' ~ step]) %}{% endfor %}
  {{ return(names) }}
{% endmacro %}

{# The intervals, and an empty one for each segment and arm that is in the `population` but had no usable row. #}
{% macro _for_everyone(intervals, population, keys, quantiles, steps) -%}
select seen.*, asked.quantile, {{ qte_sql._interval_columns(steps) | join(', ') }}
from (select distinct {{ qte_sql._leading(keys) }}arm from {{ population }}) as seen
cross join {{ qte_sql._asked(quantiles) }}
left join {{ qte_sql._nested(intervals) }} as found
    on found.arm = seen.arm and found.quantile = asked.quantile{{ qte_sql._and_same(keys, 'found', 'seen') }}
{%- endmacro %}

{#
  A row for each segment, quantile and `arm` but the `control_arm`, with the two intervals' columns as t_value, c_value
  and so on. An arm that a segment lacks has NULLs there. With `within`, each value of those keys has its own arms and
  control, and a bad one is no error.

  So that the intervals are read only once, the arms are numbered with the control first. The first row of each segment
  and quantile is then copied to every arm's `slot`, where it meets that arm's own row.
#}
{% macro _compared(intervals, keys, inference, steps, within, carried) -%}
{%- set together, everywhere = qte_sql._per(keys + ['quantile']), qte_sql._per(within) -%}
with ordered_arms as (
    select *, row_number() over ({{ together }} order by preference, arm nulls last) = 1 as is_first
    from {{ qte_sql._nested(qte_sql._with_control(intervals, inference, within)) | indent(4) }} as numbered
),
-- The row of the control is copied to the slot of every other arm, where it meets the row of that arm
slots as (
    select
        *,
        first_value(arm) over ({{ qte_sql._per(within + ['slot']) }} order by abs(slot - place)) as its_arm,
        first_value(arm) over ({{ everywhere }} order by preference, arm nulls last) as first_arm
    from {{ qte_sql._nested(qte_sql._with_integers(
        'ordered_arms', 'case when is_first or place = 0 then 1 else place end',
        'case when is_first then arms else place end', 'slot'
    )) | indent(4) }} as copied
)
-- Columns that start with t_ are those of the treatment, and with c_ those of the control
select
    {{ qte_sql._leading(keys) }}quantile, its_arm as arm,
    {{ 'case when has_control then first_arm else named end' if within else 'first_arm' }} as control_arm,
    are_unclear
    {%- for name in qte_sql._interval_columns(steps) + carried %},
    max(case when place = slot then {{ name }} end) as t_{{ name }},
    max(case when place = 1 and has_control then {{ name }} end) as c_{{ name }}
    {%- endfor %}
from slots
where slot > 1 or not has_control
group by {{ qte_sql._leading(keys) }}quantile, its_arm, first_arm, has_control, are_unclear, named
{%- endmacro %}
