{#
  The distribution of (origin, value) rows in some thousands of rows, with no sort and no sampling, so
  that neither row order nor thread count can change it. Each row stands for `n` values from `lowest`
  to `value`.

  Values fall into cells one part in 2,048 wide, measured from the largest value, so that rescaled
  data fall alike. A crowded cell is cut into slices, and a crowded slice is listed value by value.
  That finds heavy values exactly.
#}

{# The logarithm of a size, which is finite at zero too. #}
{% macro _log_size(size) %}ln({{ size }} + {{ qte_sql._number('2.3e-308') }}){% endmacro %}

{# `log_scale` is the _log_size of the origin's largest value. Zero has a cell of its own. #}
{% macro _value_cell(log_scale) -%}
cast(sign(value) * floor({{ qte_sql._number(1.5) }} + 2048 * ({{ log_scale }} - {{ qte_sql._log_size('abs(value)') }}))
    as integer)
{%- endmacro %}

{# How many of an origin's `rows` make a crowd. #}
{% macro _crowd(rows, bins) -%}
{{ qte_sql._double(rows) }} / {{ [2000, 2 * bins] | max if bins is integer else 'greatest(2000, 2 * ' ~ bins ~ ')' }}
{%- endmacro %}

{# The odd offset keeps round numbers away from the borders, where rescaling could move them. #}
{% macro _value_slice() %}floor(8 * n / crowd * ((value - lowest) / (highest - lowest)) + 0.3183){% endmacro %}

{# A cell a quarter as wide, which can be found before the largest value is known. #}
{% macro _quarter_cell() -%}
cast(sign(value) * floor(8192 * (710 + {{ qte_sql._log_size('abs(value)') }})) as integer)
{%- endmacro %}

{# The first scan finds the scale, and where cells may be crowded. Only there does the second tell the values apart. #}
{% macro _summary_in_two_scans(finite_values, bins, weighted) -%}
{%- set size, upwards = qte_sql._rows(weighted), 'partition by origin order by quarter' -%}
{%- set in_cell = 'over (partition by origin, cell)' -%}
with quartered as {{ qte_sql._kept(false) }} (
    select *, {{ qte_sql._quarter_cell() }} as quarter from {{ finite_values }}
),
quarters as (
    select origin, quarter, max(abs(value)) as largest, {{ size }} as n from quartered group by origin, quarter
),
-- A cell touches at most six quarters in a row
runs as (
    select
        origin, quarter,
        {{ qte_sql._log_size('max(largest) over (partition by origin)') }} as log_scale,
        {{ qte_sql._crowd('sum(n) over (partition by origin)', bins) }} as crowd,
        sum(n) over ({{ upwards }} rows 5 preceding) as run
    from quarters
),
surveyed as (
    select *, max(run) over ({{ upwards }} rows between current row and 5 following) >= crowd as may_be_crowded
    from runs
),
-- Values fall into cells one part in 2,048 wide. Only where a cell may be crowded are they told apart.
parts as (
    select origin, cell, max(crowd) as crowd, min(member) as value, max(member) as top_value, {{ size }} as size
    from (
        select {{ qte_sql._everywhere('surveyed') }}
            quartered.*, value as member, crowd, {{ qte_sql._value_cell('log_scale') }} as cell,
            case when may_be_crowded then value end as single_value
        from quartered
        join surveyed on surveyed.origin = quartered.origin and surveyed.quarter = quartered.quarter
    ) as in_cells
    group by origin, cell, single_value
),
-- A crowded cell is cut into slices, and a crowded slice is listed value by value, which finds heavy values exactly
sliced as (
    select *, case when lowest < highest and n >= crowd then cast({{ qte_sql._value_slice() }} as bigint) end as slice
    from (
        select
            *, min(value) {{ in_cell }} as lowest, max(top_value) {{ in_cell }} as highest,
            sum(size) {{ in_cell }} as n
        from parts
    ) as measured
),
singled as (
    select
        origin, cell, slice, value as member, top_value, size,
        case when slice is not null and sum(size) over (partition by origin, cell, slice) >= crowd then value end as own
    from sliced
)
select origin, min(member) as lowest, max(top_value) as value, sum(size) as n
from singled
group by origin, cell, slice, own
{%- endmacro %}
