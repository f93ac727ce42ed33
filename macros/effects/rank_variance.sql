{# How uncertain the rank of each arm's quantile is (Yao et al., Eq. 1). qte_sql/_stats/spread.py is the Python twin. #}

{#
  Sums over units, where N is a unit's rows and S those at or below the quantile: its rows in lower
  bins, plus a `fraction` of its rows in the quantile's bin. Which rows make up that fraction is
  unknown, and `split_variance` is what drawing them at random would add.
#}
{% macro _moments() -%}
rows_before + fraction * size as sum_s,
squares_before + 2 * fraction * pairs_below + fraction * fraction * pairs_in_bin as sum_ss,
products_before + fraction * pairs_all as sum_sn,
fraction * (1 - fraction) * size as split_variance
{%- endmacro %}

{# The sum over units of (S - N sum_s / n) squared. #}
{% macro _sum_of_squares(added) -%}
greatest(0, sum_ss - 2 * (sum_s / n) * sum_sn + power(sum_s / n, 2) * sum_nn{{ ' + ' ~ added if added != '0' }})
{%- endmacro %}

{# Eq. 1: the cluster-robust variance of an average over the rows, such as the share at or below a quantile. #}
{% macro _cluster_variance(squares) %}{{ squares }} / (n * n) * clusters / greatest(clusters - 1, 1){% endmacro %}

{# The rows of a typical row's unit. A bucket holds many units, whose sizes are unknown. #}
{% macro _clump(of_buckets) %}{{ qte_sql._choose(of_buckets, 'least(sum_nn / n, 50)', 'sum_nn / n') }}{% endmacro %}

{% macro _is_small_arm(together) %}3 * n < 2 * (max(n) {{ together }}){% endmacro %}

{#
  Adds to each row of moments how far its interval will `reach` from its `centre`, as shares of the rows. A row with
  no `n` costs nothing. `clusters` is the number of units, or what the buckets are worth in equal ones. `keys` are
  those of the segment, and `of_buckets` is a condition.
#}
{% macro _reaches(moments, keys, inference, may_be_mid=false, is_adjusted=false, of_buckets='false') -%}
{%- set of_rank = qte_sql._sum_of_squares(qte_sql._choose(inference.paper, 0, 'split_variance')) -%}
{%- set squares = 'coalesce(mid_squares, ' ~ of_rank ~ ')' if may_be_mid else of_rank -%}
{%- set variance = '(case when theta is null then plain_variance else adjusted_variance end + imbalance)' if is_adjusted
    else 'plain_variance' -%}
{%- set has_floor = not qte_sql._is_always(inference.paper) -%}
{%- set with_floor = variance ~ ' + (floored_plain - plain_variance)' if is_adjusted else 'floored_plain' -%}
{%- set floored_variance = with_floor if has_floor else variance -%}
{%- set is_skewed = qte_sql._and([qte_sql._or(['has_heavy_units', of_buckets]), qte_sql._not(inference.paper)]) -%}
{%- set widening = qte_sql._choose(is_skewed, qte_sql._skew_allowance('floored_plain'), 1) -%}
with
-- ==== Eq. 1. The cluster-robust variance of the share of rows at or below the quantile ====
-- There are K clusters and n rows. A cluster has N rows, of which S are at or below the quantile.
--     p = sum(S) / n
--     variance = K / (K - 1) * sum((S - p N)^2) / n^2
-- The square is multiplied out here: sum_ss is sum(S S), sum_sn is sum(S N) and sum_nn is sum(N N).
{%- if has_floor %}
-- split_variance allows for not knowing which rows in the bin of the quantile lie below it.
{%- endif %}
rank_variance as (
    select
        *,
        {{ qte_sql._cluster_variance(squares) }} as plain_variance,
        {%- if is_adjusted %}
        -- Less what the earlier rows explain. Fitting theta uses up one cluster.
        greatest(0, {{ squares }} - theta * sum_ec) / (n * n) * clusters / greatest(clusters - 2, 1)
            as adjusted_variance,
        {%- endif %}
        -- The rest is for judging how far that variance can be trusted
        {{ 'case when n is not null then quantile + coalesce(theta * sum_c / n, 0) end' if is_adjusted
            else 'quantile' }} as centre,
        n * n / sum_nn as effective_units,
        3 * n * n / sum_nn < clusters as has_heavy_units,
        case when quantile < 0.5 then sum_s else n - sum_s end as tail_rows,
        case when quantile < 0.5 then sum_ss else sum_nn - 2 * sum_sn + sum_ss end as tail_squares
    from {{ moments }}
),
{%- if has_floor %}
-- An arm may by chance hold none of the rare heavy units, so it gets nearly the variance of all arms together
floored_variance as {{ qte_sql._nested(qte_sql._with_floor('rank_variance', keys, inference, of_buckets)) }},
{%- endif %}
-- sigma is the standard error of the share, and sigma_independent what it would be if rows were independent
standard_errors as (
    select
        *,
        sqrt({{ floored_variance if widening == '1' else '(' ~ floored_variance ~ ') * ' ~ widening | indent(8) }})
            as sigma,
        {%- if is_adjusted %}
        ({{ floored_variance }}) / nullif({{ 'floored_plain' if has_floor else 'plain_variance' }}, 0)
            as variance_share,
        {%- else %}
        {{ qte_sql._number(1) }} as variance_share,
        {%- endif %}
        sqrt(quantile * (1 - quantile) / n) as sigma_independent,
        {{ qte_sql._clump(of_buckets) }} as clump,
        effective_units < 2
            or tail_squares - 0.001 > tail_rows * greatest(3, tail_rows / 10, 5 * tail_rows / effective_units)
            -- A few large units could hold the tail, and those that pushed it outwards no longer seem to
            or (has_heavy_units and effective_units * least(quantile, 1 - quantile) < 5)
            {%- if not qte_sql._is_never(of_buckets) %}
            -- Buckets would hide such units
            or ({{ qte_sql._and([of_buckets, 'n * least(quantile, 1 - quantile) < least(200, n / 64)']) }})
            {%- endif %} as is_dominated,
        case when n is not null then {{ qte_sql._choose(inference.paper, qte_sql._number('1e15'),
            'greatest(effective_units - 1, 1)') }} end as df
    from {{ 'floored_variance' if has_floor else 'rank_variance' }}
),
-- The interval reaches this far to each side of the quantile, as a share of the rows
rank_margins as (
    select *, critical * {{ qte_sql._choose(inference.paper, 'sigma_independent', 'sigma') }} as reach
    from {{ qte_sql._nested(qte_sql._apart(
        qte_sql._with_critical('standard_errors', inference.alpha, inference.planned, inference.span)
    )) | indent(4) }} as solved
)
select *, clusters > 1 and greatest(reach, critical * sigma_independent) < least(centre, 1 - centre) as is_enough
from rank_margins
{%- endmacro %}

{#
  Adds `floored_plain`. A small arm often holds none of the rare heavy units, and its own variance is then far too
  small. So may an arm of any size, while those units are few. Such an arm gets at least the variance of all the
  segment's arms together, less a tenth, which spares arms that differ only by chance. Any other keeps its own, which
  may truly differ.
#}
{% macro _with_floor(variances, keys, inference, of_buckets) -%}
{%- set together = 'over (' ~ qte_sql._per(keys + ['quantile']) ~ ')' -%}
{%- set may_lack_units = '(is_small or (may_be_heavy and 200 * pooled > power(quantile * (1 - quantile), 2)))' -%}
{%- set are_uneven -%}
3 * power(sum(n) {{ together }}, 2) < (sum(case when n is not null then sum_nn end) {{ together }})
    * (sum(case when n is not null then clusters end) {{ together }})
{%- endset -%}
select
    *,
    {{ qte_sql._choose(
        qte_sql._and([qte_sql._not(inference.paper), may_lack_units]),
        'greatest(plain_variance, 0.9 * pooled)', 'plain_variance'
    ) }} as floored_plain
from (
    select
        *,
        (sum(plain_variance * n * n) {{ together }}) / (sum(n) {{ together }}) / n as pooled,
        {{ qte_sql._is_small_arm(together) }} as is_small,
        {{ qte_sql._or([of_buckets, are_uneven]) }} as may_be_heavy
    from {{ variances }}
) as with_others
{%- endmacro %}

{#
  Among heavy units, which buckets may hide, a tail's share is skewed, and its variance grows along the interval. So the
  part of the variance beyond a design effect of three is taken two standard errors further in.
#}
{% macro _skew_allowance(variance) -%}
(1 + 2 * (1 - 3 / greatest({{ variance }} * n / (quantile * (1 - quantile)), 3))
    * abs(2 * quantile - 1) * sqrt({{ variance }}) / (quantile * (1 - quantile)))
{%- endmacro %}
