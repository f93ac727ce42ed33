{# The strategies for placing edges (Yao et al., 3.4.1 and 7). Each reads a value summary and returns `edge`. #}

{% macro _edges(strategy, summary, binning) %}
  {% if strategy == 'focused' %}{{ return(qte_sql._focused_edges(summary, binning)) }}
  {% elif strategy == 'equal' %}{{ return(qte_sql._equal_edges(summary, binning)) }}
  {% elif strategy == 'linear' %}{{ return(qte_sql._linear_edges(summary, binning)) }}
  {% elif strategy == 'log' %}{{ return(qte_sql._log_edges(summary, binning)) }}
  {% endif %}
  {{ return('select ' ~ qte_sql._each(binning.edges) ~ ' as edge') }}
{% endmacro %}

{# Each value with the rows at or below it. The first and the last value are the exact extremes. #}
{% macro _cumulative(summary) -%}
select
    case when row_number() over (order by value) = 1 then lowest else value end as value,
    {{ qte_sql._double('sum(n) over (order by value)') }} as n_through,
    {{ qte_sql._double('sum(n) over ()') }} as n_all
from {{ summary }}
{%- endmacro %}

{% macro _equal_edges(summary, binning) -%}
with cumulative as {{ qte_sql._nested(qte_sql._cumulative(summary)) }}
select min(value) as edge from cumulative group by floor({{ binning.bins }} * n_through / n_all)
{%- endmacro %}

{# Log-odds that stay finite at the ends: the tails get no finer than a 10,000th of the rows. #}
{% macro _logit(share) %}ln(({{ share }} + 0.0001) / (1.0001 - {{ share }})){% endmacro %}

{#
  Quantiles at levels that are evenly spaced in a warped scale. In log-odds, the warp is a straight
  line, which serves quantiles that nobody has asked for yet, plus a smooth step at each quantile
  asked for. The steps are wide enough to survive drift from history and a large effect.
#}
{% macro _focused_edges(summary, binning) -%}
with cumulative as {{ qte_sql._nested(qte_sql._cumulative(summary)) }},
levels as (
    select min(value) as value, min(log_odds) as log_odds, min(is_last) as is_last
    from (
        select
            value,
            {{ qte_sql._logit('n_through / n_all') }} as log_odds,
            case when n_through = n_all then 1 else 0 end as is_last
        from cumulative
    ) as fine
    group by is_last, floor(4 * {{ binning.bins }} * log_odds)
),
warped as (
    select value, is_last, log_odds / 20 + avg(atan((log_odds - {{ qte_sql._logit('quantile') }}) / 0.5)) as position
    from levels cross join {{ qte_sql._asked(binning.quantiles) }}
    group by value, is_last, log_odds
),
scaled as (
    select value, is_last, position - min(position) over () as position, max(position) over () - min(position) over () as span
    from warped
)
select min(value) as edge from scaled group by is_last, floor({{ binning.bins }} * (position / nullif(span, 0)))
{%- endmacro %}

{# Evenly spaced fractions of the range, which the bounds set or else the data. #}
{% macro _range_steps(summary, binning) -%}
select low, high, {{ qte_sql._double('step') }} / {{ binning.bins }} as fraction
from (
    select
        {{ qte_sql._choose(binning.clipped, binning.low, 'min(lowest)') }} as low,
        {{ qte_sql._choose(binning.clipped, binning.high, 'max(value)') }} as high,
        count(*) as summarized
    from {{ summary }}
) as extremes
cross join (select {{ qte_sql._each_integer(0, binning.bins) }} as step) as steps
{%- endmacro %}

{% macro _linear_edges(summary, binning) -%}
with steps as {{ qte_sql._nested(qte_sql._range_steps(summary, binning)) }}
select case when fraction = 1 then high else low + fraction * (high - low) end as edge from steps
{%- endmacro %}

{# Geometric steps. A range that reaches zero or below turns linear near zero, as asinh does. #}
{% macro _log_edges(summary, binning) -%}
with steps as {{ qte_sql._nested(qte_sql._range_steps(summary, binning)) }},
softened as (
    select *, nullif(greatest(abs(low), abs(high)), 0) / 10000 as knee from steps
)
select
    case
        when fraction = 0 or low = high then low
        when fraction = 1 then high
        when low > 0 then exp(ln(low) + fraction * (ln(high) - ln(low)))
        else knee * sinh((1 - fraction) * asinh(low / knee) + fraction * asinh(high / knee))
    end as edge
from softened
{%- endmacro %}
