{#
  The strategies for placing edges (Yao et al., 3.4.1 and 7). So that the value summary is read only once, edges are
  added to its rows, as rows of origin -1. `reference` is the origin of the values that they are placed by.
#}
{% macro _with_edges(summary, history, reference, binning) -%}
{%- set is_spaced = qte_sql._is_strategy(binning, ['linear', 'log']) -%}
{%- set own_candidate = 'case when origin = ' ~ reference ~ ' then candidate end' -%}
with rounded as {{ qte_sql._nested(qte_sql._apart(qte_sql._with_candidates(summary))) }},
cumulative as (
    select
        origin, lowest, value, n, candidate, {{ binning.bins }} as bin_count,
        {{ qte_sql._double('sum(n) over (partition by origin order by value)') }} as n_through,
        {{ qte_sql._double('sum(n) over (partition by origin)') }} as n_all
    from {{ qte_sql._one_row() }} left join rounded on true
),
evened as (
    select *, {{ qte_sql._is_first_of(['origin', qte_sql._slot('bin_count * n_through / n_all')]) }} as is_equal from cumulative
),
focused as {{ qte_sql._nested(qte_sql._focused('evened', reference, binning) if 'focused' in binning.strategies else 'select *, false as is_focused from evened') }},
ranged as (
    select
        *,
        case
            when row_number() over (order by origin, value) = 1 and {{ is_spaced }} then bin_count
            when origin = {{ reference }} and (
                (is_equal and {{ qte_sql._is_strategy(binning, ['equal']) }}) or (is_focused and {{ qte_sql._is_strategy(binning, ['focused']) }})
            ) then 0
            else -1
        end as last_step,
        {{ qte_sql._choose(binning.clipped, binning.low, 'min(' ~ own_candidate ~ ') over ()') }} as low,
        {{ qte_sql._choose(binning.clipped, binning.high, 'max(' ~ own_candidate ~ ') over ()') }} as high,
        count(case when origin = 1 then 1 end) over () as earlier
    from focused
),
checked as (
    select * from ranged
    where {{ qte_sql._choose(history.given, qte_sql._ensure('earlier > 0', ["'there is no finite value in the history to make bins from'"]), 'true') | indent(4) }}
),
steps as (
    -- Step -1 is the summary's own row
    select *, {{ qte_sql._double('step') }} / bin_count as fraction, nullif(greatest(abs(low), abs(high)), 0) / 10000 as knee
    from {{ qte_sql._nested(qte_sql._with_integers('checked', -1, 'last_step', 'step')) | indent(4) }} as stepped
)
select
    case when step < 0 then origin else -1 end as origin,
    case
        when step < 0 then value
        {%- for name, edge in [['linear', qte_sql._linear_edge()], ['log', qte_sql._log_edge()]] if name in binning.strategies %}
        when {{ binning.strategies[name] }} then {{ edge | indent(8) }}
        {%- endfor %}
        else candidate
    end as value,
    lowest,
    case when step < 0 then n else 0 end as n
from steps
{%- if 'edges' in binning.strategies %}
union all
select -1, edge, edge, 0 from {{ qte_sql._numbers_in(binning.edges, 'edge') }} as given where {{ binning.strategies.edges }}
{%- endif %}
{%- if binning.clipped != 'false' %}
union all
select -1, edge, edge, 0 from {{ qte_sql._numbers_in(qte_sql._array([binning.low, binning.high]), 'edge') }} as bounds
{%- endif %}
{%- endmacro %}

{% macro _is_strategy(binning, names) -%}
(false{% for name in names if name in binning.strategies %} or {{ binning.strategies[name] }}{% endfor %})
{%- endmacro %}

{% macro _slot(position) %}cast(floor({{ position }}) as bigint){% endmacro %}

{% macro _is_first_of(keys) %}row_number() over (partition by {{ keys | join(', ') }} order by value) = 1{% endmacro %}

{# Log-odds that stay finite at the ends: the tails get no finer than a 10,000th of the rows. #}
{% macro _logit(share) %}ln(({{ share }} + 0.0001) / (1.0001 - {{ share }})){% endmacro %}

{#
  Marks as `is_focused` the quantiles at levels that are evenly spaced in a warped scale. In log-odds, the warp is a straight
  line, which serves quantiles that nobody has asked for yet, plus a smooth step at each quantile
  asked for. The steps are wide enough to survive drift from history and a large effect.
#}
{% macro _focused(cumulative, reference, binning) -%}
{%- set carried = 'origin, lowest, value, n, bin_count, candidate, is_equal, is_last, is_level' -%}
with levels as (
    select *, origin = {{ reference }} and {{ qte_sql._is_first_of(['origin', 'is_last', qte_sql._slot('4 * bin_count * log_odds')]) }} as is_level
    from (select *, {{ qte_sql._logit('n_through / n_all') }} as log_odds, n_through = n_all as is_last from {{ cumulative }}) as fine
),
warped as (
    select {{ carried }}, log_odds / 20 + avg(case when is_level then atan((log_odds - {{ qte_sql._logit('quantile') }}) / 0.5) end) as position
    from levels cross join {{ qte_sql._asked(binning.quantiles) }}
    group by {{ carried }}, log_odds
),
scaled as (
    select *, (position - min(position) over ()) / nullif(max(position) over () - min(position) over (), 0) as share from warped
)
select *, is_level and {{ qte_sql._is_first_of(['is_level', 'is_last', qte_sql._slot('bin_count * share')]) }} as is_focused from scaled
{%- endmacro %}

{# The edge at a `fraction` of the range, which the bounds set or else the data. #}
{% macro _linear_edge() %}case when fraction = 1 then high else low + fraction * (high - low) end{% endmacro %}

{# Geometric steps. A range that reaches zero or below turns linear near zero, as asinh does. #}
{% macro _log_edge() -%}
case
    when fraction = 0 or low = high then low
    when fraction = 1 then high
    when low > 0 then exp(ln(low) + fraction * (ln(high) - ln(low)))
    else knee * sinh((1 - fraction) * {{ qte_sql._asinh('low / knee') }} + fraction * {{ qte_sql._asinh('high / knee') }})
end
{%- endmacro %}
