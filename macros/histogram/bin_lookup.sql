{#
  Finding a value's bin by a range join, an ASOF join or a CASE tree takes 7 to 100 times as long as
  this: an equality join on the cell of a fine grid, then a comparison with the one or two bins that
  overlap the cell. The grid is logarithmic on both sides of the middle edge, so it suits any scale
  and sign. Only speed depends on that; the comparison decides.
#}
{% macro _grid_position(value) -%}
{%- set offset = '(least(greatest(' ~ value ~ ', lowest), highest) - middle)' -%}
1024 * sign{{ offset }} * (ln(abs{{ offset }} + gap) - log_gap)
{%- endmacro %}

{# CTEs that end in qte__binned: the usable observations, each with its bin from qte__bins. #}
{% macro _binned(keys) -%}
qte__spans as {{ qte_sql._kept() }} (
    select
        bin,
        coalesce(lower_edge, {{ qte_sql._number('-Infinity') }}) as lower_edge,
        coalesce(upper_edge, {{ qte_sql._number('Infinity') }}) as upper_edge,
        coalesce(lower_edge = upper_edge, false) as holds_lower,
        coalesce(lead(upper_edge) over (order by bin) > upper_edge, true) as holds_upper,
        min(upper_edge) over () as lowest,
        max(upper_edge) over () as highest,
        max(case when 2 * bin < bin_count then upper_edge end) over () as middle
    from (select *, count(*) over () as bin_count from qte__bins) as counted
),
qte__grid as {{ qte_sql._kept() }} (
    select *, ln(gap) as log_gap
    from (
        select lowest, highest, middle, coalesce(min(nullif(abs(least(upper_edge, highest) - middle), 0)), 1) as gap
        from qte__spans
        group by lowest, highest, middle
    ) as measured
),
qte__cells as {{ qte_sql._kept() }} (
    -- The margin allows for a logarithm that is not monotone in its last digit.
    select bin, lower_edge, upper_edge, holds_lower, holds_upper, {{ qte_sql._each_integer('first_cell', 'last_cell') }} as cell
    from (
        select
            spans.*,
            cast(floor({{ qte_sql._grid_position('lower_edge') }} - 0.000001) as integer) as first_cell,
            cast(floor({{ qte_sql._grid_position('upper_edge') }} + 0.000001) as integer) as last_cell
        from (select bin, lower_edge, upper_edge, holds_lower, holds_upper from qte__spans) as spans
        cross join qte__grid
    ) as ranges
),
qte__binned as {{ qte_sql._kept(false) }} (
    select {{ qte_sql._leading(keys) }}unit, arm, bin
    from (
        select qte__observations.*, cast(floor({{ qte_sql._grid_position('value') }}) as integer) as cell
        from qte__observations cross join qte__grid
        where {{ qte_sql._is_usable() }}
    ) as placed
    join qte__cells
        on qte__cells.cell = placed.cell
        and (value > lower_edge or (holds_lower and value = lower_edge))
        and (value < upper_edge or (holds_upper and value = upper_edge))
)
{%- endmacro %}
