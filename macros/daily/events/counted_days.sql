{#
  The record of each day of each series: the batch that readers follow, and what it was made from. A record takes what
  the plan has for it once that batch is whole, so a run that dies before then has changed nothing.
#}
{% macro _counted_days_step(tables) -%}
{%- set columns = qte_sql._remembered_columns('counted_days') | list -%}
{%- set is_written -%}
not is_due or batch in (select batch from {{ qte_sql._whole_batches(tables, 'unit_days') }} as whole)
    or series in (select series from {{ tables.series }} where buckets is not null)
{%- endset -%}
{%- set planned -%}
select * from {{ tables.day_plan }} where batch is not null and ({{ is_written }})
{%- endset -%}
{{ qte_sql._moved_records(planned, qte_sql._remembered(tables, 'counted_days'), ['series', 'day'], columns) }}
{%- endmacro %}

{# The `records`, each replaced by its `planned` one, unless that was planned from another batch than it has now. #}
{% macro _moved_records(planned, records, keys, columns) -%}
select
    {%- for name in columns %}
    case when is_moved then planned_{{ name }} else {{ name }} end as {{ name }}{{ ',' if not loop.last }}
    {%- endfor %}
from (
    select
        {%- for name in columns %}
        records.{{ name }}, planned.{{ name }} as planned_{{ name }},
        {%- endfor %}
        planned.batch is not null and coalesce(planned.previous_batch, -1) = coalesce(records.batch, -1) as is_moved
    from {{ qte_sql._nested(planned) | indent(4) }} as planned
    full join {{ records }} as records on {{ qte_sql._equal(keys, 'records', 'planned') }}
) as paired
where is_moved or batch is not null
{%- endmacro %}
