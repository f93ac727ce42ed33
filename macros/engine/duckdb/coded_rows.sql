{#
  The rows as one integer `code` for their segment, arm and bin, which is the cheapest key to group or sort by.

  DuckDB joins by indexing an array if the keys are integers that are unique and have a gap. So a value is put on one
  logarithmic grid, and its cell has one row, with the first bin there and the starts of the next two. The few values
  beyond those are searched for. Only speed depends on the grid; the comparisons decide.
#}

{# CTEs that end in `coded`. A row with no value or no unit has the negative bin of that reason. #}
{% macro _coded_rows(observations, bins, keys) -%}
-- The lookup from a value to its bin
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
),
arms as materialized (
    select
        *,
        cast(row_number() over (order by {{ (['arm'] + keys) | join(', ') }}) as smallint) as arm_number,
        cast(arm_number * stride + 3 as integer) as arm_code,
        case when arm is not null then dense_rank() over (order by arm) end as arm_rank
    from (
        select *, {{ qte_sql._arm('given_arm') | indent(8) }} as arm, count(*) over () as kinds
        from (select distinct {{ qte_sql._leading(keys) }}given_arm from {{ observations }}) as seen
    ) as counted
    cross join (select count(*) + 4 as stride from {{ bins }}) as sized
    where {{ qte_sql._ensure_few_strata('kinds') | indent(4) }}
    -- This drops nothing, but tells the planner which side of a join is the small one
    limit {{ qte_sql._limits().strata }}
),
coded as not materialized (
    select arm_number, arm_rank, unit, bin, arm_code + bin as code
    from (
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
                arm_number, arm_rank, arm_code, unit, value, all_starts, bin_of_zero,
                coalesce(try_cast({{ qte_sql._search_position('value') }} as integer), max_cell + 2) as cell
            from {{ observations }} as observed
            join arms on {{ qte_sql._same('arms.given_arm', 'observed.given_arm') }}
                {{- qte_sql._and_same(keys, 'arms', 'observed') }}
            cross join scale
        ) as placed
        join lookup using (cell)
    ) as binned
)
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

{# Sums by `code` with their segment, arm and bin. A row with a unit but no arm gets the negative bin of that reason. #}
{% macro _decoded(sums, keys) -%}
select
    {{ qte_sql._leading(keys) }}arm, sums.*,
    case
        when arm is null and code - arm_code <> {{ qte_sql._tally('missing_unit') }}
            then {{ qte_sql._tally('missing_arm') }}
        else code - arm_code
    end as bin
from (select *, code // (select max(stride) from arms) as its_arm from {{ sums }}) as sums
left join arms on arm_number = its_arm
{%- endmacro %}
