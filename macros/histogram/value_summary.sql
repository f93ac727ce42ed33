{#
  The distribution of (origin, value) rows in a few thousand rows, with no sort and no sampling, so
  that neither row order nor thread count can change it. Each row stands for `n` values from `lowest`
  to `value`, which differ by at most one part in 8,192. A cell that holds over a 10,000th of the rows
  is listed value by value, so that heavy values and narrow distributions are seen exactly.
  Cells are relative to the largest value: rescaled data fall into the same cells.
#}
{% macro _value_summary(finite_values) -%}
with extent as {{ qte_sql._kept() }} (
    select ln(nullif(max(abs(value)), 0)) as log_scale from {{ finite_values }}
),
celled as {{ qte_sql._kept(false) }} (
    select
        origin,
        value,
        case
            when value = 0 then 0
            else cast(sign(value) * (1 + round(8192 * (log_scale - ln(abs(value))))) as integer)
        end as cell
    from {{ finite_values }} cross join extent
),
cells as {{ qte_sql._kept() }} (
    select
        origin,
        cell,
        min(value) as lowest,
        max(value) as highest,
        count(*) as n,
        min(value) < max(value) and count(*) * 10000 >= sum(count(*)) over (partition by origin) as crowded
    from celled
    group by origin, cell
)
select origin, lowest, highest as value, n from cells where not crowded
union all
select celled.origin, celled.value, celled.value, count(*)
from celled
join cells on cells.origin = celled.origin and cells.cell = celled.cell and cells.crowded
group by celled.origin, celled.value
{%- endmacro %}
