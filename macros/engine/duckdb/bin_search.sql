{#
  DuckDB joins by indexing an array if the keys are integers that are unique and have a gap. So a value is put on one
  logarithmic grid, and its cell has one row, with the first bin there and the starts of the next two. The few values
  beyond those are searched for. Only speed depends on the grid; the comparisons decide.
#}

{# The CTEs that _binned_by_index reads. #}
{% macro _bin_index(bins) -%}
starts as materialized (
    select
        bin, coalesce({{ qte_sql._least_value() | indent(8) }}, {{ qte_sql._number('-Infinity') }}) as start,
        lead(start) over (order by bin) as next_start,
        lead(start, 2) over (order by bin) as start_after
    from {{ bins }}
),
scale as materialized {{ qte_sql._nested(qte_sql._search_scale(bins, 'starts')) }},
lookup as materialized (
    select
        cast(cell as integer) as cell, min(bin) as first_bin,
        -- Every number is less than NaN
        coalesce(min(next_start), {{ qte_sql._number('NaN') }}) as next_start,
        coalesce(min(start_after), {{ qte_sql._number('NaN') }}) as start_after
    from (
        -- The margin allows for a logarithm that is not monotone in its last digit
        select *, unnest(generate_series(
            cast({{ qte_sql._search_position('start') }} - 0.000001 as integer),
            cast({{ qte_sql._search_position('coalesce(next_start, ' ~ qte_sql._number('Infinity') ~ ')') }}
                + 0.000001 as integer)
        )) as cell
        from starts cross join (select * exclude (all_starts) from scale) as grid
    ) as covered
    group by cell
    union all
    select max_cell + 2, cast({{ qte_sql._tally('missing_value') }} as smallint), null, null from scale
)
{%- endmacro %}

{# The `binned` query of _coded_rows. #}
{% macro _binned_by_index(observations, keys) -%}
select arm_number, arm_rank, arm_code, unit, case
    when unit is null then cast({{ qte_sql._tally('missing_unit') }} as smallint)
    when value < next_start then first_bin
    when value < start_after then first_bin + cast(1 as smallint)
    when first_bin < 0 then first_bin
    when value = 0 then bin_of_zero
    else cast(list_reduce(
        [16384, 8192, 4096, 2048, 1024, 512, 256, 128, 64, 32, 16, 8, 4, 2, 1],
        lambda found, step: case when all_starts[found + step] <= value then found + step else found end, 0
    ) as smallint)
end as bin
from (
    select
        in_arms.*, all_starts, bin_of_zero,
        coalesce(try_cast({{ qte_sql._search_position('value') }} as integer), max_cell + 2) as cell
    from {{ qte_sql._nested(qte_sql._in_arms(observations, keys)) | indent(4) }} as in_arms
    cross join scale
) as placed
join lookup using (cell)
{%- endmacro %}

{# It levels off at the reciprocal of `near`, so that any value has a cell, even an infinite one. #}
{% macro _search_position(value) -%}
fineness * sign({{ value }} - middle) * (log_near - ln(1 / (abs({{ value }} - middle) + gap) + near))
{%- endmacro %}

{# One row. The grid is fine enough for the narrow bins, and reaches well beyond those; with none, it spans all bins. #}
{% macro _search_scale(bins, starts) -%}
with shaped as (
    select
        middle, least(greatest(fineness / 2, 64), 4096) as fineness,
        greatest(case when narrow_bins = 0 then smallest when is_huddled then gap else gap / 64 end, 1e-300) as gap,
        1 / greatest(case
            when narrow_bins = 0 then largest
            else 1000 * greatest(abs(lowest - middle), abs(highest - middle), gap)
        end, 1e-300) + 1e-300 as near
    from {{ qte_sql._nested(qte_sql._grid(bins)) | indent(4) }} as grid
)
select
    *,
    ln(1 / gap + near) as log_near,
    cast(fineness * (log_near - ln(near)) + 1 as integer) as max_cell,
    (select list(start order by bin) from {{ starts }} where bin > 0) as all_starts,
    (select max(bin) from {{ starts }} where start <= 0) as bin_of_zero
from shaped
{%- endmacro %}
