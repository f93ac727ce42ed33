{# The record of each day of each track. As in counted_days.sql, it moves once its new batch is whole. #}
{% macro _counted_arm_days_step(tables) -%}
{%- set planned -%}
select * from {{ tables.arm_plan }}
where batch in (select batch from {{ qte_sql._whole_batches(tables, 'arm_days') }} as whole)
{%- endset -%}
{{ qte_sql._moved_records(
    planned, qte_sql._remembered(tables, 'counted_arm_days'), ['series', 'experiment', 'segment_by', 'day'],
    qte_sql._remembered_columns('counted_arm_days') | list
) }}
{%- endmacro %}

{# A query of the records that the results are read from, with the plan's view of them. #}
{% macro _used_arm_days(tables) -%}
select records.*, track, is_expired, present_roster_sum
from {{ tables.counted_arm_days }} as records
join {{ tables.arm_plan }} as planned
    on {{ qte_sql._equal(['series', 'experiment', 'segment_by', 'day'], 'planned', 'records') }}
where is_used
{%- endmacro %}
