{#
  Finding a value's bin by a range join, an ASOF join or a CASE tree takes many times as long as this:
  an equality join on the cell of a fine grid, then a comparison with the one or two bins that overlap
  the cell. The grid is logarithmic on both sides of the middle edge, so it suits any scale and sign.
  Only speed depends on that; the comparison decides.
#}
{% macro _grid_position(value) -%}
{%- set offset = '(least(greatest(' ~ value ~ ', lowest), highest) - middle)' -%}
1024 * sign{{ offset }} * (ln(abs{{ offset }} + gap) - log_gap)
{%- endmacro %}

{# The next double up: adds just over half a unit in the last place, which rounds to a whole one. #}
{% macro _successor(value) -%}
{{ value }} + (abs({{ value }}) * {{ qte_sql._number('1.1102230246251568e-16') }} + {{ qte_sql._number('5e-324') }})
{%- endmacro %}

{# The CTEs that _binned needs, made from qte__bins. #}
{% macro _lookup() -%}
qte__grid as {{ qte_sql._kept() }} (
    select *, ln(gap) as log_gap
    from (
        select
            min(edge) as lowest,
            max(edge) as highest,
            max(middle) as middle,
            coalesce(min(nullif(abs(edge - middle), 0)), 1) as gap
        from (
            select edge, max(case when share <= 0.5 then edge end) over () as middle
            from (select upper_edge as edge, cume_dist() over (order by bin) as share from qte__bins) as edges
        ) as centred
    ) as measured
),
qte__cells as {{ qte_sql._kept() }} (
    with starts as (
        select
            bin,
            case
                when lower_edge is null then {{ qte_sql._number('-Infinity') }}
                when lower_edge = upper_edge then lower_edge
                else {{ qte_sql._successor('lower_edge') }}
            end as start
        from qte__bins
    ),
    spans as (
        select *, coalesce(lead(start) over (order by bin), {{ qte_sql._number('Infinity') }}) as stop from starts
    ),
    covered as (
        -- The margin allows for a logarithm that is not monotone in its last digit.
        select
            spans.*,
            cast(floor({{ qte_sql._grid_position('start') }} - 0.000001) as bigint) as first_cell,
            cast(floor({{ qte_sql._grid_position('stop') }} + 0.000001) as bigint) as last_cell
        from spans cross join qte__grid
    )
    select bin, start, stop, {{ qte_sql._each_integer('first_cell', 'last_cell') }} as cell from covered
)
{%- endmacro %}

{#
  The usable observations, each with its bin. Join small tables to them before this step: DuckDB expects
  few rows from it, and would build a later join's hash table of all the observations.
#}
{% macro _binned(observations, keys) -%}
select {{ qte_sql._leading(keys) }}unit, arm, bin
from (
    select {{ observations }}.*, cast(floor({{ qte_sql._grid_position('value') }}) as bigint) as cell
    from {{ observations }} cross join qte__grid
    where {{ qte_sql._is_usable() }}
) as placed
join qte__cells on qte__cells.cell = placed.cell and value >= start and value < stop
{%- endmacro %}
