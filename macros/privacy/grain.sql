{#
  Without a history nothing public says that the values are rounded, to whole milliseconds say, and an interval
  for the smoothed quantile would miss the true one. So each unit casts one vote, for the power of ten that all
  its values are multiples of, and the noised votes decide.
#}

{# The observations, each with the power of ten of the `last_digit` of its first seven that is not zero. Zero has none. #}
{% macro _with_last_digits(observations, is_needed) -%}
select *, cast(magnitude + case {% for zeros in range(7) %}when digits % {{ 10 ** (zeros + 1) }} <> 0 then {{ zeros }} {% endfor %}else 7 end as smallint) as last_digit
from (
    select *, cast(round(abs(value) / power(10, magnitude)) as integer) as digits
    from (
        -- PostgreSQL fails on an overflow, which no protected row may cause
        select *, case when {{ is_needed }} and abs(value) between 1e-15 and 1e15 then floor(ln(abs(value)) / ln(10)) - 6 end as magnitude
        from {{ observations }}
    ) as measured
) as shifted
{%- endmacro %}

{# One row: the coarsest step that most units keep to, if they stand out from the noise; else 0. Reads qte__tallies. #}
{% macro _voted_grain(is_needed) -%}
with exact as (
    select place, {{ qte_sql._share_of_epsilon('grain') }} as rate, cast(coalesce(sum(votes), 0) as bigint) as votes
    from (select max(epsilon) as epsilon from qte__strata) as budget
    cross join (select {{ qte_sql._each_integer(-7, 6) }} as place) as places
    left join (select * from qte__tallies where vote is not null and arm_code > 0) as tallies on least(greatest(vote, -7), 6) = place
    where {{ is_needed }}
    group by place, epsilon
),
noised as {{ qte_sql._kept() }} (
    select place, votes + {{ qte_sql._geometric('rate') | indent(4) }} as votes, {{ qte_sql._geometric_variance('rate') }} as noise_variance from exact
),
accumulated as (
    select place, sum(votes) over downwards as coarser, sum(noise_variance) over downwards as noise_variance, sum(votes) over () as total
    from noised
    window downwards as (order by place desc)
)
select coalesce(power({{ qte_sql._double(10) }}, max(place)), 0) as voted_grain
from accumulated
where place > -7 and 2 * coarser > total and coarser > 5 * sqrt(noise_variance)
{%- endmacro %}
