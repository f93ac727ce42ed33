{# For the mean, each row stands for the middle of its bin. Beyond the outer edges, it stands for the edge. #}

{# Beyond these sizes, some engines fail on the squares. #}
{% macro _largest_for_mean() %}{{ qte_sql._number('1e100') }}{% endmacro %}

{% macro _bin_middle() -%}
{%- set largest = qte_sql._largest_for_mean() -%}
{%- set middle = 'coalesce(lower_edge / 2 + upper_edge / 2, lower_edge, upper_edge)' -%}
case when abs({{ middle }}) < {{ qte_sql._number('1e-50') }} then 0
    else least(greatest({{ middle }}, -{{ largest }}), {{ largest }}) end
{%- endmacro %}

{#
  The summary `mean`: Eq. 1's sum over units of (Y - mean N) squared, where Y is the sum of a unit's N values. Pairs
  of bins would give it too, but there are a million of those. Its `spread` is the skewness of the mean: the sum of
  the terms' cubes, once their squares add up to 1.
#}
{% macro _mean_squares(entries, keys) -%}
{%- set arm, in_arm = qte_sql._leading(keys) ~ 'arm', 'over (' ~ qte_sql._per(keys + ['arm']) ~ ')' -%}
with of_units as (
    select
        {{ arm }}, unit, of_buckets,
        {{ qte_sql._double('sum(n)') }} as size,
        sum(n * {{ qte_sql._bin_middle() | indent(8) }}) as total
    from {{ entries }}
    where unit is not null
    group by {{ arm }}, unit, of_buckets
),
centred as (
    select {{ arm }}, total - size * (sum(total) {{ in_arm }}) / (sum(size) {{ in_arm }}) as term
    from (select *, {{ qte_sql._is_in_several_arms() | indent(8) }} as is_mixed from of_units) as judged
    where size > 0 and (of_buckets or not is_mixed)
),
scaled as (select *, term / nullif(sqrt(sum(term * term) {{ in_arm }}), 0) as part from centred)
select
    {{ arm }}, {{ qte_sql._label('mean') }} as left_out, sum(term * term) as figure,
    {{ qte_sql._skewness() }} as spread
from scaled
group by {{ arm }}
{%- endmacro %}

{# Aggregate: the sum of the cubes of `part`, each so many `times`. The cube of a tiny part could underflow. #}
{% macro _skewness(times='') -%}
sum(case when abs(part) > {{ qte_sql._number('1e-9') }} then {{ times }}part * part * part else 0 end)
{%- endmacro %}
