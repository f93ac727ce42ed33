{# For value_summary: passes that need no join and no sort. Where nothing is crowded, the later ones cost nothing. #}
{% macro _summary_in_passes(finite_values, bins, weighted) -%}
{%- set size, copies = qte_sql._rows(weighted), ' copies,' if weighted else '' -%}
with extent as materialized (
    select
        {%- for origin in [0, 1] %}
        {{ qte_sql._log_size('max(abs(value)) filter (where origin = ' ~ origin ~ ')') }}
            as log_scale_{{ origin }}{{ ',' if not loop.last }}
        {%- endfor %}
    from {{ finite_values }}
),
-- Values fall into cells one part in 2,048 wide, measured from the largest value
in_cells as not materialized (
    select
        origin, value,{{ copies }}
        {{ qte_sql._value_cell('case when origin = 0 then log_scale_0 else log_scale_1 end') }} as cell
    from {{ finite_values }} cross join extent
),
cells as materialized (
    select
        origin, cell, min(value) as lowest, max(value) as highest, {{ size }} as n,
        {{ qte_sql._crowd('sum(' ~ size ~ ') over (partition by origin)', bins) }} as crowd
    from in_cells
    group by origin, cell
),
-- A crowded cell is cut into slices, and a crowded slice is listed value by value, which finds heavy values exactly
sliced as not materialized (
    select origin, cell, value,{{ copies }} crowd, {{ qte_sql._value_slice() }} as slice
    from in_cells join (select * from cells where lowest < highest and n >= crowd) as crowded using (origin, cell)
),
slices as materialized (
    select origin, cell, slice, min(value) as lowest, max(value) as highest, {{ size }} as n, max(crowd) as crowd
    from sliced
    group by origin, cell, slice
)
select origin, lowest, highest as value, n from cells where lowest = highest or n < crowd
union all
select origin, lowest, highest, n from slices where lowest = highest or n < crowd
union all
select origin, value, value, {{ size }}
from sliced join (select * from slices where lowest < highest and n >= crowd) as crowded using (origin, cell, slice)
group by origin, value
{%- endmacro %}
