{#
  Finding a value's bin by a range join, an ASOF join or a CASE tree takes many times as long as this:
  an equality join on the cell of a fine grid, then a comparison with the one or two bins that overlap
  the cell. Only speed depends on the grid; the comparison decides.

  There are two logarithmic grids. The narrow one has the even cells, about twenty for each bin that is under 1% wide. It spreads
  out from zero, or from the `middle` of those bins if they huddle together. The wide one is for all other values.
#}
{% macro _narrow_position(value) %}fineness * sign({{ value }} - middle) * (ln(abs({{ value }} - middle) + gap) - log_gap){% endmacro %}

{% macro _wide_position(value) %}128 * sign({{ value }}) * (ln(least(abs({{ value }}), largest) + smallest) - ln(smallest)){% endmacro %}

{% macro _grid_cell(value) -%}
case when {{ value }} between lowest and highest and abs({{ value }}) >= innermost
    then 2 * cast(floor({{ qte_sql._narrow_position(value) }}) as bigint)
    else 2 * cast(floor({{ qte_sql._wide_position(value) }}) as bigint) + 1
end
{%- endmacro %}

{# Infinity is in the last bin, although that ends there. #}
{% macro _is_in_bin() -%}
value >= least_value and least(value, {{ qte_sql._number('1.7976931348623157e308') }}) < next_value
{%- endmacro %}

{# The least double in a bin. Above an edge, that adds just over half a unit in the last place, which rounds to a whole one. #}
{% macro _least_value() -%}
case when lower_edge = upper_edge then lower_edge
    else lower_edge + (abs(lower_edge) * {{ qte_sql._number('1.1102230246251568e-16') }} + {{ qte_sql._number('5e-324') }}) end
{%- endmacro %}

{# One row that describes the two grids, or one for each set of bins. #}
{% macro _grid(bins, by=none) -%}
{%- set its, within = ('bin_set, ', 'partition by bin_set ') if by else ('', '') -%}
{%- set named = by ~ ' as bin_set, ' if by else '' -%}
with edges as (
    select
        {{ named }}nullif(abs(upper_edge), 0) as size,
        case when upper_edge > lower_edge and upper_edge - lower_edge < abs(upper_edge) / 100
            then upper_edge end as narrow
    from {{ bins }}
),
centred as (
    select *, min(case when share >= 0.5 then narrow end) over ({{ within }}) as median
    from (
        select *, cume_dist() over (partition by {{ its }}narrow is null order by narrow) as share from edges
    ) as placed
),
measured as (
    select
        {{ its }}coalesce(min(size), 1) as smallest,
        coalesce(max(size), 1) as largest,
        coalesce(min(narrow), 0) as lowest,
        coalesce(max(narrow), 0) as highest,
        coalesce(min(abs(narrow)), 0) as innermost,
        count(narrow) as narrow_bins,
        max(median) as median,
        2 * count(case when abs(narrow / 2 - median / 2) < abs(median) / 40 then 1 end) > count(narrow) as is_huddled,
        min(nullif(abs(narrow - median), 0)) as nearest
    from centred{{ ' group by bin_set' if by }}
)
select
    *, ln(gap) as log_gap,
    20 * narrow_bins / (1 + ln(abs(lowest - middle) + gap) + ln(abs(highest - middle) + gap) - 2 * ln(gap)) as fineness
    {{- ', 10000000000 * row_number() over (order by bin_set) as origin' if by }}
from (
    select
        *, case when is_huddled then median else 0 end as middle,
        coalesce(case when is_huddled then nearest else nullif(innermost / 4, 0) end, 1) as gap
    from measured
) as centre
{%- endmacro %}

{#
  The CTEs that _binned needs, made from `bins`. Those may be several sets, which the column `by` tells apart. Each set's cells are then
  numbered from its own `origin`. Given the set as a second key, a planner might join on that alone, and compare every value with every cell.
#}
{% macro _lookup(bins, by=none) -%}
{%- set within = 'partition by bin_set ' if by else '' -%}
{%- set named = by ~ ' as bin_set, ' if by else '' -%}
-- A value finds its bin by an equality join on the cell of a fine logarithmic grid. Only speed depends on the grid.
qte__grid as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._grid(bins, by)) }},
-- Each cell of the grid, with the one or two bins that overlap it
qte__cells as {{ qte_sql._kept() }} (
    with starts as (
        select
            {{ named }}bin, lower_edge, upper_edge, clipped,
            coalesce({{ qte_sql._least_value() }}, {{ qte_sql._number('-Infinity') }}) as least_value
        from {{ bins }}
    ),
    spans as (
        select *, coalesce(lead(least_value) over ({{ within }}order by bin), {{ qte_sql._number('Infinity') }}) as next_value from starts
    ),
    covered as (
        -- The margin allows for a logarithm that is not monotone in its last digit.
        select
            {{ 'origin, ' if by }}bin, lower_edge, upper_edge, clipped, least_value, next_value, is_wide,
            {%- for name, end, margin in [['first_cell', 'least_value', '-'], ['last_cell', 'next_value', '+']] %}
            cast(floor(case is_wide
                when 1 then {{ qte_sql._wide_position(end) }}
                else {{ qte_sql._narrow_position('least(greatest(' ~ end ~ ', lowest), highest)') }}
            end {{ margin }} 0.000001) as bigint) as {{ name }}{{ ',' if not loop.last }}
            {%- endfor %}
        from spans {{ 'join qte__grid using (bin_set)' if by else 'cross join qte__grid' }} cross join {{ qte_sql._integers(0, 1, 'is_wide') }} as grids
        where is_wide = 1 or (next_value >= lowest and least_value <= highest and greatest(abs(least_value), abs(next_value)) >= innermost)
    )
    select bin, lower_edge, upper_edge, clipped, least_value, next_value, {{ 'origin + ' if by }}2 * place + is_wide as cell
    from ({{ qte_sql._with_integers('covered', 'first_cell', 'last_cell', 'place') }}) as spread_out
)
{%- endmacro %}

{#
  Usable observations, each with its bin in the set that its column `by` names.
  Join small tables to them before this step: a planner may expect few rows from it,
  and would build a later join's hash table of all the observations.
#}
{% macro _binned(observations, keys, by) -%}
select {{ qte_sql._leading(keys) }}unit, arm, bin
from (
    select {{ observations }}.*, origin + {{ qte_sql._grid_cell('value') | indent(4) }} as cell
    from {{ observations }} left join qte__grid on bin_set = {{ by }}
) as placed
join qte__cells on qte__cells.cell = placed.cell and {{ qte_sql._is_in_bin() }}
{%- endmacro %}

{# Two ways to write the leaf with_bins. This one reads the bins three times. #}
{% macro _with_bins_by_grid(observations, bins) -%}
with {{ qte_sql._lookup(bins) }}
select {{ qte_sql._everywhere('qte__cells') }}placed.*, bin, lower_edge, upper_edge, clipped
from (
    select {{ observations }}.*, case when value is not null then {{ qte_sql._grid_cell('value') | indent(4) }} end as cell
    from {{ observations }} cross join qte__grid
) as placed
left join qte__cells on qte__cells.cell = placed.cell and {{ qte_sql._is_in_bin() }}
{%- endmacro %}

{#
  This one reads them once. `search` counts the elements of the array `least_values` that are at or below the `value`.
  `edge` is the element of the array `edges` at the place `@`, counted from 1.
#}
{% macro _with_bins_by_search(observations, bins, search, edge) -%}
with lists as (
    select
        {{ qte_sql._sorted_array('least_value') }} as least_values, {{ qte_sql._sorted_array('lower_edge') }} as edges,
        count(*) as last_bin, {{ qte_sql._any('clipped') }} as clipped
    from (select *, {{ qte_sql._least_value() | indent(4) }} as least_value from {{ bins }} where lower_edge is not null) as bounded
)
select
    *,
    case when bin > 0 then {{ edge.replace('@', 'bin') }} end as lower_edge,
    case when bin < last_bin then {{ edge.replace('@', 'bin + 1') }} end as upper_edge
from (select *, case when value is not null then {{ search }} end as bin from {{ observations }} cross join lists) as found
{%- endmacro %}
