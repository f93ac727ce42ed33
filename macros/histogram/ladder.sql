{#
  A regression takes values where the history has none. So the edges are continued as a ladder of rungs 2% apart,
  through zero and on both sides of it, from a billionth of a typical edge to nearly a billion times it. Empty bins cost
  nothing in a sparse histogram. The rungs also cut each bin that holds few rows: edges are several rows apart, which is
  too coarse for a small experiment, and a rung depends on no row.

  Rung k of a ladder is centre + unit * sinh(k / 50). The wide ladder has its centre at zero. Values that huddle far
  from zero, such as temperatures in kelvin, would fall between two of its rungs, and get a narrow ladder as well. Whole
  numbers tie, which interpolation would smooth over: after a history of those, each up to 300 has a bin of its own.
#}

{# The `marks` of _with_edges, with the rungs as further edges. One that `is_point` is to have a bin of its own. #}
{% macro _with_ladder(marks, reference, binning) -%}
{%- set is_fixed = qte_sql._or([qte_sql._is_strategy(binning, ['edges']), binning.clipped]) -%}
{%- set is_sparse = 'rows_inside < greatest(' ~ 4 * qte_sql._many_rows() ~ ', rows_in_all / 4000)' -%}
with
-- One row is_gap for each stretch between two edges, and for the two open ends
gaps as {{ qte_sql._nested(qte_sql._gaps(marks, reference)) }},
scales as (
    select
        *,
        case when spread > 0 and spread < abs(typical) / 2 then least(abs(typical) / 2, 5000 * spread)
            else 0 end as narrow_reach,
        case
            when not is_gap or coalesce(gap_low, gap_high) is null then false
            when gap_low is null or gap_high is null then {{ qte_sql._not(is_fixed) }}
            else {{ qte_sql._and([is_sparse, qte_sql._is_strategy(binning, ['focused', 'equal'])]) }}
        end as needs_rungs
    from gaps
),
ladders as (
    -- Ladder 0 has one rung, which is the row itself. Ladder 1 is centred on zero, and ladder 2 on values that
    -- huddle far from it. Ladder 3 is the whole numbers.
    select
        *,
        case ladder when 0 then value when 2 then typical else 0 end as centre,
        case ladder when 1 then abs(typical) / 1000000000 when 2 then spread else 1 end as unit,
        case ladder when 1 then abs(typical) * 900000000 when 2 then narrow_reach else 0 end as reach
    from scales cross join {{ qte_sql._integers(0, 3, 'ladder') }} as kinds
    where (ladder = 0 and origin >= -1)
        or (needs_rungs and (ladder = 1 or (ladder = 2 and narrow_reach > 0) or (ladder = 3 and is_whole)))
),
spans as (
    -- Rungs keep half a step away from the edges, so that no bin is a sliver
    select
        ladder, centre, unit, typical, narrow_reach, origin, lowest, n, is_gap and gap_low is null as is_lowest,
        cast(ceil(case ladder
            when 0 then 0
            when 3 then least(greatest(coalesce(gap_low, -300), -300), 301)
            else {{ qte_sql._rung_at('coalesce(gap_low, centre - reach)') }} + 0.5
        end) as integer) as first_rung,
        cast(floor(case ladder
            when 0 then 0
            when 3 then greatest(least(coalesce(gap_high, 300), 300), -301)
            else {{ qte_sql._rung_at('coalesce(gap_high, centre + reach)') }} - 0.5
        end) as integer) as last_rung
    from ladders
),
rungs as (
    select *, case when ladder = 3 then rung else centre + unit * sinh({{ qte_sql._double('rung') }} / 50) end as value
    from {{ qte_sql._nested(qte_sql._with_integers('spans', 'first_rung', 'last_rung', 'rung')) | indent(4) }}
        as numbered
)
select
    greatest(origin, -1) as origin, value, lowest, n,
    (ladder = 0 and is_lowest) or (ladder = 1 and rung = 0) or ladder = 3 as is_point
from rungs
where ladder <> 1 or abs(value - typical) > narrow_reach
{%- endmacro %}

{% macro _rung_at(value) -%}
50 * {{ qte_sql._asinh('(least(greatest(' ~ value ~ ', centre - reach), centre + reach) - centre) / unit') }}
{%- endmacro %}

{#
  One row `is_gap` for each stretch between two edges, and for the open ends, with the reference's rows strictly inside
  it. All have the `spread`, a third of the edges' range, and the `typical` edge: that of median size, apart from zero.
#}
{% macro _gaps(marks, reference) -%}
{%- set in_gap, infinity = qte_sql._per(['gap_high']), qte_sql._number('Infinity') -%}
with marks_in_gaps as (
    select *, {{ qte_sql._next_edge() }} as gap_high, case when origin = {{ reference }} then n else 0 end as size
    from (select origin, value, lowest, n from {{ marks }} union all select -2, {{ infinity }}, {{ infinity }}, 0)
        as ended
),
gap_counts as (
    select
        *,
        row_number() over ({{ in_gap }} order by origin) = 1 as is_gap,
        sum(case when value < gap_high then size else 0 end) over ({{ in_gap }}) as rows_inside
    from marks_in_gaps
),
ranked_gaps as (
    select
        *,
        lag(gap_high) over (partition by is_gap order by gap_high nulls last) as gap_low,
        2 * row_number() over (partition by is_gap order by nullif(abs(gap_high), 0) nulls last, gap_high)
            - count(nullif(gap_high, 0)) over (partition by is_gap) as past_middle
    from gap_counts
)
select
    origin, value, lowest, n, is_gap, gap_low, gap_high, rows_inside,
    {{ qte_sql._double('sum(size) over ()') }} as rows_in_all,
    sum(case when size > 0 and value <> floor(value) then size else 0 end) over () = 0 and sum(size) over () > 0
        as is_whole,
    (max(gap_high) over () - min(gap_high) over ()) / 3 as spread,
    -- The edge of median size, apart from zero
    coalesce(max(case
        when is_gap and past_middle in (0, 1)
            and abs(gap_high) between {{ qte_sql._number('1e-290') }} and {{ qte_sql._number('1e290') }} then gap_high
    end) over (), 1) as typical
from ranked_gaps
{%- endmacro %}
