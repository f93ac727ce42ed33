{#
  The strategies for placing edges (Yao et al., 3.4.1 and 7). So that the value summary is read only once, edges are
  added to its rows, as rows of origin -1. `reference` is the origin of the values that they are placed by.
#}
{% macro _with_edges(summary, history, reference, binning) -%}
{%- set is_spaced = qte_sql._is_strategy(binning, ['linear', 'log']) -%}
{%- set may_be_spaced, may_have_history = not qte_sql._is_never(is_spaced), not qte_sql._is_never(history.given) -%}
{%- set may_be_equal, may_be_focused = 'equal' in binning.strategies, 'focused' in binning.strategies -%}
{%- set own_candidate = 'case when origin = ' ~ reference ~ ' then candidate end' -%}
{%- set is_edge = qte_sql._or([
  qte_sql._and(['is_equal', qte_sql._is_strategy(binning, ['equal'])]),
  qte_sql._and(['is_focused', qte_sql._is_strategy(binning, ['focused'])])
]) -%}
{%- set counts = 'equal_marks' if may_be_equal else 'running_counts' -%}
with
-- No edge may be the value of one person, so each is rounded to a public grid, unless many rows share it
candidate_edges as {{ qte_sql._nested(qte_sql._apart(qte_sql._with_candidates(summary))) }},
running_counts as (
    select
        origin, lowest, value, n, candidate, {{ binning.bins }} as bin_count,
        {{ qte_sql._double('sum(n) over (partition by origin order by value)') }} as n_through,
        {{ qte_sql._double('sum(n) over (partition by origin)') }} as n_all
    from {{ qte_sql._one_row() }} left join candidate_edges on true
),
{%- if may_be_equal %}
-- Edges with equally many rows between them
equal_marks as (
    select *, {{ qte_sql._is_first_of(['origin', qte_sql._slot('bin_count * n_through / n_all')]) }} as is_equal
    from running_counts
),
{%- endif %}
{%- if may_be_focused %}
-- Edges that are evenly spaced in log-odds, and closer together near each quantile asked for
focused_marks as {{ qte_sql._nested(qte_sql._focused(counts, reference, binning)) }},
{%- endif %}
-- Step -1 of a row is the row itself, and each further step is an edge
step_counts as (
    select
        *,
        {%- if may_be_spaced %}
        {{ qte_sql._choose(binning.clipped, binning.low, 'min(' ~ own_candidate ~ ') over ()') }} as low,
        {{ qte_sql._choose(binning.clipped, binning.high, 'max(' ~ own_candidate ~ ') over ()') }} as high,
        {%- endif %}
        {%- if may_have_history %}
        count(case when origin = 1 then 1 end) over () as earlier,
        {%- endif %}
        {{ qte_sql._case([
            [qte_sql._and(['row_number() over (order by origin, value) = 1', is_spaced]), 'bin_count'],
            [qte_sql._and(['origin = ' ~ reference, is_edge]), 0]
        ], -1) }} as last_step
    from {{ 'focused_marks' if may_be_focused else counts }}
),
{%- if may_have_history %}
checked_counts as (
    select * from step_counts
    where {{ qte_sql._choose(history.given, qte_sql._ensure(
        'earlier > 0', ["'there is no finite value in the history to make bins from'"]
    ), 'true') | indent(4) }}
),
{%- endif %}
{%- set counted = 'checked_counts' if may_have_history else 'step_counts' %}
{%- set steps = qte_sql._with_integers(counted, -1, 'last_step', 'step') %}
steps as (
    {%- if may_be_spaced %}
    select
        *,
        {{ qte_sql._double('step') }} / bin_count as fraction,
        nullif(greatest(abs(low), abs(high)), 0) / 10000 as knee
    from {{ qte_sql._nested(steps) | indent(4) }} as stepped
    {%- else %}
    {{ steps | indent(4) }}
    {%- endif %}
)
select
    case when step < 0 then origin else -1 end as origin,
    {{ qte_sql._case([
        ['step < 0', 'value'],
        [qte_sql._is_strategy(binning, ['linear']), qte_sql._linear_edge()],
        [qte_sql._is_strategy(binning, ['log']), qte_sql._log_edge()]
    ], 'candidate') | indent(4) }} as value,
    lowest,
    case when step < 0 then n else 0 end as n
from steps
{%- if 'edges' in binning.strategies %}
union all
select -1, edge, edge, 0
from {{ qte_sql._numbers_in(binning.edges, 'edge') }} as given {{ qte_sql._where(binning.strategies.edges) }}
{%- endif %}
{%- if not qte_sql._is_never(binning.clipped) %}
union all
select -1, edge, edge, 0 from {{ qte_sql._numbers_in(qte_sql._array([binning.low, binning.high]), 'edge') }} as bounds
{%- endif %}
{%- endmacro %}

{% macro _is_strategy(binning, names) %}
  {% set conditions = [] %}
  {% for name in names %}{% do conditions.append(binning.strategies.get(name, false)) %}{% endfor %}
  {{ return(qte_sql._or(conditions)) }}
{% endmacro %}

{% macro _slot(position) %}cast(floor({{ position }}) as bigint){% endmacro %}

{% macro _is_first_of(keys) %}row_number() over (partition by {{ keys | join(', ') }} order by value) = 1{% endmacro %}

{# Log-odds that stay finite at the ends: the tails get no finer than a 10,000th of the rows. #}
{% macro _logit(share) %}ln(({{ share }} + 0.0001) / (1.0001 - {{ share }})){% endmacro %}

{#
  Marks as `is_focused` the quantiles at levels that are evenly spaced in a warped scale. In log-odds, the warp is a
  straight line, which serves quantiles that nobody has asked for yet, plus a smooth step at each quantile asked for.
  The steps are wide enough to survive drift from history and a large effect.
#}
{% macro _focused(cumulative, reference, binning) -%}
{%- set carried = 'origin, lowest, value, n, bin_count, candidate, is_last, is_level'
    ~ (', is_equal' if 'equal' in binning.strategies else '') -%}
with levels as (
    select
        *,
        origin = {{ reference }}
            and {{ qte_sql._is_first_of(['origin', 'is_last', qte_sql._slot('4 * bin_count * log_odds')]) }} as is_level
    from (
        select *, {{ qte_sql._logit('n_through / n_all') }} as log_odds, n_through = n_all as is_last
        from {{ cumulative }}
    ) as with_odds
),
positions as (
    select
        {{ carried }},
        log_odds / 20 + avg(case when is_level then atan((log_odds - {{ qte_sql._logit('quantile') }}) / 0.5) end)
            as position
    from levels cross join {{ qte_sql._asked(binning.quantiles) }}
    group by {{ carried }}, log_odds
),
shares as (
    select *, (position - min(position) over ()) / nullif(max(position) over () - min(position) over (), 0) as share
    from positions
)
select
    *, is_level and {{ qte_sql._is_first_of(['is_level', 'is_last', qte_sql._slot('bin_count * share')]) }}
        as is_focused
from shares
{%- endmacro %}

{# The edge at a `fraction` of the range, which the bounds set or else the data. #}
{% macro _linear_edge() %}case when fraction = 1 then high else low + fraction * (high - low) end{% endmacro %}

{# Geometric steps. A range that reaches zero or below turns linear near zero, as asinh does. #}
{% macro _log_edge() -%}
case
    when fraction = 0 or low = high then low
    when fraction = 1 then high
    when low > 0 then exp(ln(low) + fraction * (ln(high) - ln(low)))
    else knee * sinh((1 - fraction) * {{ qte_sql._asinh('low / knee') }}
        + fraction * {{ qte_sql._asinh('high / knee') }})
end
{%- endmacro %}
