{#
  If values are rounded, to whole milliseconds say, an interval for the smoothed quantile would miss the true one.
  So a release finds the power of ten that most values are a multiple of. A history shows it at no cost. Without one,
  each unit casts one vote, by one of its values, and each segment's noised votes decide.
#}

{# The observations, each with the power of ten of the `last_digit` of its first seven that is not zero. Zero has none. #}
{% macro _with_last_digits(observations, is_needed) -%}
select *, cast(magnitude + case {% for zeros in range(7) %}when digits % {{ 10 ** (zeros + 1) }} <> 0 then {{ zeros }} {% endfor %}else 7 end as smallint) as last_digit
from (
    select *, cast(round(abs(value) / power(10, magnitude)) as integer) as digits
    from (
        -- Some engines fail on an overflow, which no protected row may cause
        select *, case when {{ is_needed }} and abs(value) between 1e-15 and 1e15 then floor(ln(abs(value)) / ln(10)) - 6 end as magnitude
        from {{ observations }}
    ) as measured
) as shifted
{%- endmacro %}

{# For each segment that has one, the coarsest step that most votes keep to and that stands out from the noise. #}
{% macro _voted_grain(tallies, strata, is_needed) -%}
with tallied as (
    select segment_code, least(greatest(vote, -7), 6) as place, votes from {{ tallies }} where vote is not null and arm_code > 0
),
exact as (
    select segment_code, place, {{ qte_sql._share_of_epsilon('grain') }} as vote_rate, cast(coalesce(sum(votes), 0) as bigint) as votes
    from (select distinct segment_code, epsilon from {{ strata }}) as budgets
    cross join (select {{ qte_sql._each_integer(-7, 6) }} as place) as places
    left join tallied using (segment_code, place)
    where {{ is_needed }}
    group by segment_code, place, epsilon
),
noised as {{ qte_sql._kept() }} (
    select
        segment_code, place, votes + {{ qte_sql._geometric('vote_rate') | indent(8) }} as votes,
        {{ qte_sql._geometric_variance('vote_rate') }} as noise_variance
    from exact
),
accumulated as (
    select
        segment_code, place, sum(votes) over downwards as coarser, sum(noise_variance) over downwards as noise_variance,
        sum(votes) over (partition by segment_code) as total
    from noised
    window downwards as (partition by segment_code order by place desc)
)
select segment_code, power({{ qte_sql._double(10) }}, max(place)) as voted_grain
from accumulated
where place > -7 and 2 * coarser > total and coarser > 5 * sqrt(noise_variance)
group by segment_code
{%- endmacro %}

{# One row, with the coarsest step that most of the history's distinct values keep to, if there are many of those. #}
{% macro _history_grain(values) -%}
{%- set distinct_values = '(select distinct value from ' ~ values ~ ') as distinct_values' -%}
select power({{ qte_sql._double(10) }}, max(last_digit)) as history_grain
from (
    select last_digit, sum(count(*)) over (order by last_digit desc) as coarser, sum(count(*)) over () as total
    from {{ qte_sql._nested(qte_sql._with_last_digits(distinct_values, 'true')) | indent(4) }} as with_digits
    where last_digit is not null
    group by last_digit
) as accumulated
where last_digit > -7 and 2 * coarser > total and total >= {{ qte_sql._many_rows() }}
{%- endmacro %}

{#
  A cell far below the `step` holds none of the rounded values: most units may be at a timeout of 1000, and the rest
  near 12. Nor does the cell between two neighbouring values that are both heavy.
#}
{% macro _grain_of_cell(step) -%}
case
    when abs(upper_edge - lower_edge - history_grain) < history_grain / 1000 then grain
    when lower_edge < upper_edge and 2 * greatest(abs(lower_edge), abs(upper_edge)) >= {{ step }}
    then greatest(grain, {{ step }})
    else grain
end
{%- endmacro %}
