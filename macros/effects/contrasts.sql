{#
  Effects from each arm's intervals against the control's. qte_sql/_stats/contrast.py does the same in Python.
  The intervals' columns that are `carried` come out as c_ and t_ with their names. A band holds only the quantiles.
#}
{% macro _contrasts(intervals, keys, inference, steps=none, within=[], carried=[]) -%}
{%- set steps, has_averages = steps or qte_sql._steps(), 'statistic' in keys -%}
{%- set span = inference.span -%}
{%- set span = '(case when quantile is not null then ' ~ span ~ ' end)' if span and has_averages else span -%}
with
-- ==== Each arm against the control ====
differences as (
    select
        {{ qte_sql._leading(keys) }}arm, control_arm, quantile,
        -- A value that is not known is the outer edge, which bounds it on one side
        c_value, t_value, c_below, c_above, t_below, t_above, t_lowest,
        t_value - c_value as gap,
        c_known as control,
        t_known as treatment,
        case when c_value > 0 then t_value / c_value end as lift,
        (c_below + c_above) / (2 * c_critical) as c_se,
        (t_below + t_above) / (2 * t_critical) as t_se,
        -- MOVER (Donner and Zou): each end combines the margins of the two arms that push in its direction
        {{ qte_sql._combined('t_below', 'c_above') }} as below,
        {{ qte_sql._combined('t_above', 'c_below') }} as above,
        is_stepped,
        {%- for name in carried %} c_{{ name }}, t_{{ name }},{% endfor %}
        {%- if steps > 1 %}
        -- The margin that faces zero, at each eighth of the critical value
        {%- endif %}
        {%- for step in range(1, steps) %}
        case when t_value > c_value then {{ qte_sql._combined('t_below_' ~ step, 'c_above_' ~ step) }}
            else {{ qte_sql._combined('t_above_' ~ step, 'c_below_' ~ step) }} end as facing_{{ step }},
        {%- endfor %}
        {%- if steps > 1 %}
        case
            when t_value > c_value and t_room_below + c_room_above is not null then least(t_room_below, c_room_above)
            when t_value < c_value and t_room_above + c_room_below is not null then least(t_room_above, c_room_below)
        end as room,
        c_variance_share, t_variance_share,
        {%- endif %}
        -- The arm that is harder to convince decides
        case when c_critical > t_critical then c_df else t_df end as df,
        case when c_critical > t_critical then c_n else t_n end as clock,
        greatest(c_critical, t_critical) as critical,
        cast(case when c_n is null then 0 else c_units end as bigint) as units_control,
        cast(case when t_n is null then 0 else t_units end as bigint) as units_treatment,
        {%- for name, arm in [['n_control', 'c'], ['n_treatment', 't']] %}
        {{ qte_sql._reported(arm ~ '_n * ' ~ arm ~ '_row_weight') if steps > 1
            else 'cast(coalesce(' ~ arm ~ '_n, 0) as bigint)' }} as {{ name }},
        {%- endfor %}
        coalesce(c_status, 'missing_arm') as control_status,
        coalesce(t_status, 'missing_arm') as treatment_status,
        case
            when are_unclear then 'unclear_arms'
            {%- if steps > 1 %}
            when {{ qte_sql._has_uneven_loss(qte_sql._level_of_row() if has_averages else 'quantile') | indent(12) }}
                then 'uneven_loss'
            {%- endif %}
        end as pair_status
    from (
        select *, t_stepped + c_stepped > 0 as is_stepped{{ ', ' ~ qte_sql._loss_shares() | indent(12) if steps > 1 }}
        from {{ qte_sql._nested(qte_sql._compared(intervals, keys, inference, steps, within, carried)) | indent(8) }}
            as compared
    ) as judged
),
test_statistics as {{ qte_sql._kept() }} (
    select
        *,
        nullif(sqrt(power(t_se, 2) + power(c_se, 2)), 0) as se,
        -- Eq. 2 of the paper: the standard error of the relative effect
        nullif(sqrt(power(t_se, 2) + power(lift * c_se, 2)), 0) / nullif(c_value, 0) as rel_se,
        -- The lowest ratio of treatment to control that the two intervals allow
        {{ qte_sql._choose(
            inference.paper,
            'lift - sqrt(power(t_below, 2) + power(lift * case when lift > 0 then c_above else c_below end, 2))'
                ~ ' / nullif(c_value, 0)',
            qte_sql._lowest_ratio('t_value', 't_below')
        ) | indent(8) }} as least_ratio,
        -- The critical value at which the interval would just reach zero, so that the p-value agrees with it
        case
            when gap = 0 and below + above is not null then 0
            when gap = 0 then null
            {%- if steps > 1 %}
            -- Both ends that face zero are at tied values. The interval stays as it is until one of them leaves its
            -- value.
            when facing = 0 and room is not null then greatest(room, critical * 1.000001)
            {%- endif %}
            {%- for step in range(1, steps + 1) if steps > 1 %}
            {%- set start, end = 'facing_' ~ (step - 1), 'facing' if loop.last else 'facing_' ~ step %}
            when size < facing and size <= {{ end }} and facing_1 is not null
                then critical * {{
                '(size / facing_1)' if loop.first
                else '(' ~ (step - 1) ~ ' + (size - ' ~ start ~ ') / (' ~ end ~ ' - ' ~ start ~ '))' }} / {{ steps }}
            {%- endfor %}
            else critical * size / nullif(facing, 0)
        end as t_ratio
    from (select *, abs(gap) as size, case when gap > 0 then below else above end as facing from differences) as faced
)
select
    *,
    treatment - control as effect,
    gap - below as ci_lower,
    gap + above as ci_upper,
    -- On tied data an interval can end exactly at zero, and that is not significant
    case when tail is not null and size <= facing then greatest(tail, {{ inference.alpha }} * 1.000000001)
        else tail end as p_value,
    case when treatment - control is not null then lift - 1 end as rel_effect,
    -- A margin is widened for ties or is symmetric, and so may reach below zero where no value does
    case when t_lowest >= 0 and least_ratio < 0 then 0 else least_ratio end - 1 as rel_ci_lower,
    {%- if not qte_sql._is_always(inference.paper) %}
    -- The highest ratio is minus the lowest one that the treatment would have with its sign reversed
    {%- endif %}
    {{ qte_sql._choose(
        inference.paper,
        'lift + sqrt(power(t_above, 2) + power(lift * case when lift > 0 then c_below else c_above end, 2))'
            ~ ' / nullif(c_value, 0)',
        '-' ~ qte_sql._lowest_ratio('(-t_value)', 't_above')
    ) | indent(4) }} - 1 as rel_ci_upper,
    {%- if not qte_sql._is_never(inference.before) %}
    case when control_status <> 'tied' and treatment_status <> 'tied' then
        1 - se / nullif(sqrt(power(t_se, 2) / nullif(t_variance_share, 0)
            + power(c_se, 2) / nullif(c_variance_share, 0)), 0)
    end as narrowed_by,
    {%- endif %}
    -- The first reason to take care that applies
    case
        {%- for status in qte_sql._statuses() %}
        when '{{ status }}' in (control_status, treatment_status, pair_status) then '{{ status }}'
        {%- endfor %}
        when se is null or tail is null then 'tied'
        else 'ok'
    end as status
from {{ qte_sql._nested(qte_sql._with_tail('test_statistics', inference.planned, span)) }} as tested
{%- endmacro %}

{# An estimate at a step is often off by its whole margin, so there two margins add up in full. #}
{% macro _combined(first, second) -%}
case when is_stepped then {{ first }} + {{ second }} else sqrt(power({{ first }}, 2) + power({{ second }}, 2)) end
{%- endmacro %}

{#
  The lowest R for which the MOVER interval of numerator - R * control reaches zero. There is none
  if control's own interval reaches zero.
#}
{% macro _lowest_ratio(numerator, margin) -%}
{%- set r, a = '(' ~ numerator ~ ' / c_value)', '(' ~ margin ~ ' / c_value)' -%}
case
    when c_value - c_below <= 0 or c_below is null then null
    when is_stepped then ({{ numerator }} - {{ margin }})
        / case when {{ numerator }} > {{ margin }} then c_value + c_above else c_value - c_below end
    when {{ numerator }} > {{ margin }} then (power({{ r }}, 2) - power({{ a }}, 2))
        / ({{ r }} + sqrt(power({{ a }}, 2) + power(c_above / c_value, 2) * (power({{ r }}, 2) - power({{ a }}, 2))))
    else ({{ r }} - sqrt(power({{ a }}, 2) * (1 - power(c_below / c_value, 2)) + power({{ r }} * c_below / c_value, 2)))
        / (1 - power(c_below / c_value, 2))
end
{%- endmacro %}
