{#
  `p_segments`: Cochran's Q on the logarithms of the segments' lifts. Where segments share units, Q is not chi-square,
  so it is matched to one that has its mean and variance (Rao and Scott). qte_sql/_stats/segments.py is the Python twin,
  and docs/method/statistics.md has the formulas.
#}

{% macro _sharing_columns() %}{{ return(['correlation', 'correlation_spread']) }}{% endmacro %}

{# The `intervals`, with what the summaries of shared_units.sql say at each one's level. #}
{% macro _with_sharing(intervals, summaries, keys, has_averages) -%}
{%- set level = 'coalesce(quantile, 1 - value)' if has_averages else 'quantile' -%}
with by_level as (
    select
        {%- for name in qte_sql._shared_names(has_averages) %}
        {%- for part in ['figure', 'spread'] %}
        coalesce({{ qte_sql._summary(name, part) }},
            {{ qte_sql._summary('segment', part) }}) as {{ name }}_{{ part }},
        {%- endfor %}
        {%- endfor %}
        {{ qte_sql._leading(keys) }}arm
    from {{ summaries }}
    group by {{ qte_sql._leading(keys) }}arm
)
select
    intervals.*
    {%- for column, part in [['correlation', 'figure'], ['correlation_spread', 'spread']] %},
    {{ "case when statistic = 'mean' then shared_mean_" ~ part ~ ' else' if has_averages }}
        {{ qte_sql._between_levels(level, part) | indent(8) }}
    {{ 'end' if has_averages }} as {{ column }}
    {%- endfor %}
from {{ intervals }} as intervals
left join by_level on by_level.arm = intervals.arm{{ qte_sql._and_same(keys, 'by_level', 'intervals') }}
{%- endmacro %}

{# A straight line between the two nearest levels. Beyond the outer ones, it runs to zero. #}
{% macro _between_levels(level, part) -%}
{%- set knots = [0] + qte_sql._shared_levels() + [100] -%}
{%- for knot in qte_sql._shared_levels() -%}
{%- set lower, upper = knots[loop.index0], knots[loop.index0 + 2] -%}
{{ '\n+ ' if not loop.first }}shared_p{{ knot }}_{{ part }} * greatest(0, least(
    (100 * {{ level }} - {{ lower }}) / {{ knot - lower }}, ({{ upper }} - 100 * {{ level }}) / {{ upper - knot }}
))
{%- endfor -%}
{%- endmacro %}

{# The `contrasts` with `p_segments`. `asked` are the columns that say what a row estimates. #}
{% macro _with_segment_test(contrasts, asked, inference) -%}
{%- set together = 'over (' ~ qte_sql._per(['arm'] + asked) ~ ')' -%}
{%- set correlation = 'of_control * c_correlation + (1 - of_control) * t_correlation' -%}
with taking_part as (
    select
        *,
        case when of_control is not null then power(lift / rel_se, 2) / allowance end as log_precision,
        -- Earlier rows take away much of what the segments share
        {{ qte_sql._choose(inference.before, 'least(' ~ correlation ~ ', 0)', correlation) }} as shared,
        of_control * c_correlation_spread + (1 - of_control) * t_correlation_spread as shared_spread,
        case when of_control is not null then ln(lift) end as log_lift
    from (
        select
            *,
            -- A ratio of zero or less has no logarithm
            status = 'ok' and lift <= 0 and c_correlation + t_correlation is not null as has_collapsed,
            -- For few units, and for many looks
            power(1 + 1.5 / df, 2)
                {{- ' * ' ~ qte_sql._for_many_looks(inference.planned) if inference.planned }} as allowance,
            case when status = 'ok' and lift > 0 and c_correlation + t_correlation is not null
                then power(lift * c_se / (rel_se * c_value), 2) end as of_control
        from {{ contrasts }}
    ) as judged
),
-- The log of the lift over all segments, each weighted by its precision
pooled_lifts as (
    select
        *,
        count(log_precision) {{ together }} as segments,
        count(case when has_collapsed then 1 end) {{ together }} as collapsed,
        sum(log_precision) {{ together }} as all_precision,
        (sum(log_precision * log_lift) {{ together }}) / (sum(log_precision) {{ together }}) as pooled,
        sqrt(log_precision / (sum(log_precision) {{ together }})) as u,
        (sum(sqrt(log_precision)) {{ together }}) / sqrt(sum(log_precision) {{ together }}) as all_u
    from taking_part
),
-- The Cochran statistic: how far the segments lie from that
dispersions as (
    select
        *,
        sum(case
            when has_collapsed then power(lift / exp(pooled) - 1, 2)
                / (allowance * (power(t_se / exp(pooled) / c_value, 2) + power(c_se / c_value, 2)) + 1 / all_precision)
            else log_precision * power(log_lift - pooled, 2)
        end) {{ together }} as cochran,
        case when segments < 2 then 0 else
            least(0.9, (sum(u * (all_u - u) * shared) {{ together }}) / nullif(all_u * all_u - 1, 0))
        end as rho,
        case when segments > 2 then (segments - 1) * (sum(shared_spread) {{ together }}) else 0 end as unlike
    from pooled_lifts
),
-- Its mean and variance if the segments share units, to which a chi-square distribution is then matched
null_moments as (
    select
        *,
        (segments - 1) - rho * (all_u * all_u - 1) + collapsed as q_mean,
        (segments - 2) * power(1 - rho, 2) + power(1 - rho + rho * (segments - all_u * all_u), 2) + unlike
            + collapsed as q_half_variance
    from dispersions
),
chi_squares as {{ qte_sql._kept() }} (
    select
        *,
        case when segments + collapsed > 1 and (log_precision is not null or has_collapsed)
            then cochran * chi_df / q_mean end as chi_square
    from (select *, greatest(1, q_mean * q_mean / nullif(q_half_variance, 0)) as chi_df from null_moments) as with_df
)
select *, {{ qte_sql._chi_square_tail() }} as p_segments
from chi_squares
{%- endmacro %}

{# How many times an always-valid 95% interval's square is that of a plain one. #}
{% macro _for_many_looks(planned) %}
  {% set r = qte_sql._mixture('nullif(clock, 0)', planned) %}
  {{ return(qte_sql._if_given(planned, '((1 + 1 / ' ~ r ~ ') * (ln(1 + ' ~ r ~ ') + 6) / 3.84)', '1')) }}
{% endmacro %}
