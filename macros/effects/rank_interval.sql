{#
  From the reach of one arm's ranks to an interval for its quantile, for histograms and for exact values alike.
  qte_sql/_stats/estimator.py does the same in Python, and docs/method/statistics.md gives the reasons.
#}

{# A position among the sorted rows. The factor undoes rounding, as in 100 * 0.07 > 7, and in sums of weights. #}
{% macro _rank(position) %}{{ position }} * (1 - {{ qte_sql._number('1e-12') }}){% endmacro %}

{# One row is no tie, even if its weight was rounded upwards. #}
{% macro _if_several(rows) %}case when {{ rows }} > 1.000001 then {{ rows }} else 0 end{% endmacro %}

{# An arm's interval is also read at each eighth of its reach, for the p-value. #}
{% macro _steps() %}{{ return(8) }}{% endmacro %}

{# Ranks to look up: the interval's ends and the quantile (side -1, 1 and 0), and steps between. #}
{% macro _probes(reaches, steps, rows='n', reach='reach', centre='centre') -%}
select *, {{ rows }} * ({{ centre }} + side * {{ reach }}) as position
from {{ reaches }}
cross join (select {{ qte_sql._double('step') }} / {{ steps }} as side
    from {{ qte_sql._integers(-steps, steps, 'step') }} as steps) as sides
{%- endmacro %}

{# Where a bin lies: -1 below the lowest edge, 1 above the highest, and 0 between. #}
{% macro _beyond() %}case when lower_edge is null then -1 when upper_edge is null then 1 else 0 end{% endmacro %}

{#
  `found` is the probes, each with its `value`, the `floor_value` and `ceiling_value` of its bin, and the `rank_error`
  that interpolation may cause there. At a tie, it has the `tied_rows`, and the `rows_into_tie` that are below it. One
  that is `beyond` the edges has the outer edge for its value. Unless values are `clipped` to it, that is only a bound:
  it gives one end of the interval, but no estimate. The columns that are `carried` go through as they are. If earlier
  rows `may_leak`, `found` has `differed_before`.
#}
{% macro _arm_intervals(found, keys, inference, carried=[], may_leak=false) -%}
{%- set inner = range(1, qte_sql._steps()) -%}
{%- set is_ours = qte_sql._not(inference.paper) -%}
with
-- One row for each arm and quantile. low and high are the values at the ends of its interval.
interval_ends as (
    select
        {{ qte_sql._leading(keys) }}arm, quantile,
        {%- for name in ['n', 'units', 'df', 'critical', 'sigma', 'sigma_independent', 'variance_share', 'tied_rows',
            'rows_into_tie', 'value'] + carried %}
        max(case when side = 0 then {{ name }} end) as {{ name }},
        {%- endfor %}
        max(case when side = -1 then value end) as low,
        max(case when side = 1 then value end) as high,
        max(case when side = -1 then floor_value end) as floor_value,
        max(case when side = 1 then ceiling_value end) as ceiling_value,
        {%- for step in inner %}
        max(case when side = {{ -step / qte_sql._steps() }} then value end) as low_{{ step }},
        max(case when side = {{ step / qte_sql._steps() }} then value end) as high_{{ step }},
        {%- endfor %}
        {%- for name, condition in {
            'is_dominated': 'side = 0 and is_dominated', 'is_enough': 'side = 0 and is_enough',
            'is_known': 'side = 0 and (beyond = 0 or clipped)',
            'is_beyond': 'side = 0 and beyond <> 0', 'is_open_below': 'beyond < 0', 'is_open_above': 'beyond > 0'
        }.items() %}
        {{ qte_sql._any(condition) }} as {{ name }},
        {%- endfor %}
        {{ qte_sql._any('side = 0 and differed_before') if may_leak else 'false' }} as is_uneven_before,
        max(case when side in (-1, 0, 1) then rank_error end) as rank_error
    from {{ found }}
    group by {{ qte_sql._leading(keys) }}arm, quantile
),
-- What would make the interval unsound: an open end, bins that are too wide, or ties
interval_doubts as (
    select
        *,
        is_beyond or (is_enough and (is_open_below or is_open_above)) as is_outside,
        rank_error > sigma / 4 as is_coarse,
        case when tied_rows > 1 then floor(2 * critical * sigma * n / tied_rows) end as jumps,
        {{ qte_sql._has_one_jump() | indent(8) }} as has_one_jump
    from interval_ends
),
interval_corrections as (
    select
        *,
        {%- if not qte_sql._is_never(inference.paper) %}
        -- Steps 5 and 6 of the algorithms in the paper
        sigma / sigma_independent * case
            when is_open_above then value - low when is_open_below then high - value else (high - low) / 2
        end as paper_margin,
        {%- endif %}
        -- Tied values make the quantile move in jumps, and each end allows for half of one
        coalesce((high - low) / nullif(jumps, 0) / 2, 0) as rounding,
        {{ qte_sql._and([is_ours, 'not (is_coarse or is_outside or tied_rows > 1)']) }} as is_smooth
    from interval_doubts
)
-- The quantile of each arm, and its margins below and above. Those at each eighth of the reach serve the p-value.
select
    {{ qte_sql._leading(keys) }}arm, quantile, n, units, df, critical, value,
    case when is_known then value end as known, variance_share,
    {{ qte_sql._leading(carried) }}
    {{ qte_sql._choose(qte_sql._and(['(jumps = 0 or has_one_jump)', is_ours]), 1, 0) }} as stepped,
    low as lowest,
    -- How many standard errors the interval could reach before it left a tied value
    {%- for name, rows in [['room_below', 'rows_into_tie'], ['room_above', '(tied_rows - rows_into_tie)']] %}
    {{ qte_sql._choose(
        qte_sql._and(['tied_rows > 1', is_ours]), rows ~ ' / nullif(n * sigma, 0)', qte_sql._double('null')
    ) }} as {{ name }},
    {%- endfor %}
    case when is_enough and not is_open_below then
        {{ qte_sql._choose(inference.paper, 'paper_margin',
            'value - case when is_coarse then floor_value else low end + rounding') }}
    end as below,
    case when is_enough and not is_open_above then
        {{ qte_sql._choose(inference.paper, 'paper_margin',
            'case when is_coarse then ceiling_value else high end - value + rounding') }}
    end as above,
    {%- for step in inner %}
    case when is_smooth then value - low_{{ step }} end as below_{{ step }},
    case when is_smooth then high_{{ step }} - value end as above_{{ step }},
    {%- endfor %}
    case
        when n is null then 'missing_arm'
        when is_uneven_before then 'uneven_before'
        when is_outside then 'out_of_range'
        when not is_enough or is_dominated then 'too_few'
        when is_coarse then 'coarse_bins'
        when tied_rows > 1 and tied_rows / n >= sigma then 'tied'
        else 'ok'
    end as status
from interval_corrections
{%- endmacro %}

{# Whether three quarters of an interval lie in an eighth of its ranks, as at a gap between fast and slow requests. #}
{% macro _has_one_jump() -%}
{%- set path = ['value'] -%}
{%- for step in range(1, qte_sql._steps()) %}
  {%- do path.insert(0, 'low_' ~ step) %}{% do path.append('high_' ~ step) %}
{%- endfor -%}
{%- set path = ['low'] + path + ['high'] -%}
greatest({% for end in path[2:] %}{{ ', ' if not loop.first }}{{ end }} - {{ path[loop.index0] }}{% endfor %})
    > 0.75 * (high - low)
{%- endmacro %}
