{#
  Bins outlive the rows that they were made from, so no edge may be someone's value. Each is rounded to a public grid,
  unless many rows share it.

  The grid cuts each stretch from 10^(k + 0.5) to 10^(k + 1.5) into steps of 10^(k + 0.5), and halves those as often as
  is needed. So it is the same in seconds as in milliseconds, and no round number but zero lies on it.
#}

{# So many rows make a value nobody's own. #}
{% macro _many_rows() %}{{ return(10) }}{% endmacro %}

{% macro _is_shared() %}lowest = value and n >= {{ qte_sql._many_rows() }}{% endmacro %}

{#
  The rows of a value summary, each with the `candidate` edge that stands for it. The lowest is rounded down and the
  others up, so that the outermost edges hold all the values. Those that fall in one step of the grid divide it evenly,
  so that there are still as many candidates as rows.

  A step of the grid is about as wide as five neighbouring rows span. Where rows are sparse it is about a quarter of the
  value, so that no edge changes its sign.
#}
{% macro _with_candidates(summary) -%}
{%- set many, largest = qte_sql._many_rows(), qte_sql._number('1e308') -%}
{%- set nearby = 'over (partition by origin order by value rows between 5 preceding and 5 following)' -%}
{%- set in_step = qte_sql._per(['origin', 'whole_step', 'parts', 'steps_up']) -%}
with neighbourhoods as (
    select
        origin, lowest, value, n,
        row_number() over (partition by origin order by value) = 1 as is_lowest,
        (max(value) {{ nearby }}) - (min(lowest) {{ nearby }}) as span,
        -- A shared value counts as no more than ten rows, or the grid beside it would be too fine.
        sum(least(n, {{ many }})) {{ nearby }} as rows_in_span,
        -- Beyond these sizes, some engines fail on an overflow or an underflow.
        case when abs(value) > {{ qte_sql._number('1e-280') }} then least(abs(value), {{ largest }}) end as size
    from {{ summary }}
),
-- A step of the grid is about as wide as five neighbouring rows span
wanted_steps as (
    select
        *,
        power(10, floor(ln(size) / ln(10) - 0.5) + 0.5) as whole_step,
        case when span > 0 then 5 * least(span / rows_in_span, size / 20) else size / 4 end as wanted_step
    from neighbourhoods
),
grids as (
    select *, power(2, least(round((ln(whole_step) - ln(wanted_step)) / ln(2)), 50)) as parts
    from wanted_steps
),
steps as (
    select
        *,
        ceil(sign(value) * size / whole_step * parts) as steps_up,
        floor(sign(lowest) * least(abs(lowest), {{ largest }}) / whole_step * parts) as steps_down
    from grids
),
places as (
    select
        *,
        {{ qte_sql._double('row_number() over (' ~ in_step ~ ' order by value desc) - 1') }} as rows_above,
        count(*) over ({{ in_step }}) as rows_in_step
    from steps
)
-- The lowest value is rounded down and the others up. Those within one step divide it evenly.
select
    origin, lowest, value, n,
    case
        when {{ qte_sql._is_shared() }} then value
        when size is null then 0
        when is_lowest then whole_step * (steps_down / parts)
        else whole_step * ((steps_up - rows_above / rows_in_step) / parts)
    end as candidate
from places
{%- endmacro %}
