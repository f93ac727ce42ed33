{#
  The mean, and the share of rows above a threshold. Both are averages of a number for each row: the middle of its
  bin, or how much of its bin lies above the threshold. So Eq. 1 gives their variance directly, with no ranks to look
  up. qte_sql/_stats/averages.py is the Python twin, and docs/method/statistics.md gives the reasons.
#}

{# The averages asked for, as a table. #}
{% macro _asked_averages(averages) -%}
{%- set may_have_mean = not qte_sql._is_never(averages.mean) or not averages.thresholds -%}
(
    {%- if may_have_mean %}
    select {{ qte_sql._label('mean') }} as statistic, {{ qte_sql._double('null') }} as threshold
    {%- if not qte_sql._is_always(averages.mean) %}
    from {{ qte_sql._one_row() }}
    where {{ averages.mean }}
    {%- endif %}
    {%- endif %}
    {%- if averages.thresholds %}
    {{ 'union all' if may_have_mean }}
    select distinct {{ qte_sql._label('share_above') }} as statistic, threshold
    from {{ qte_sql._numbers_in(averages.thresholds, 'threshold') }} as listed
    {%- endif %}
) as asked
{%- endmacro %}

{# The `intervals` of the quantiles and those of the averages, told apart by `statistic` and `threshold`. #}
{% macro _with_averages(intervals, statistics, keys, inference) -%}
{{ qte_sql._quantile_estimates(intervals, keys) }}
union all
select {{ qte_sql._estimate_columns(keys) }}, statistic, threshold
from {{ qte_sql._nested(qte_sql._apart(qte_sql._average_intervals(statistics, keys, inference))) }} as averages
{%- endmacro %}

{% macro _quantile_estimates(intervals, keys) -%}
select
    {{ qte_sql._estimate_columns(keys) }},
    {{ qte_sql._label('quantile') }} as statistic, {{ qte_sql._double('null') }} as threshold
from {{ intervals }}
{%- endmacro %}

{% macro _estimate_columns(keys) -%}
{{ (keys + ['arm', 'quantile'] + qte_sql._interval_columns(qte_sql._steps())) | join(', ') }}
{%- endmacro %}

{# For each arm and average, the sums of Eq. 1, and what the bins leave unknown. #}
{% macro _average_moments(statistics, keys, averages) -%}
{%- set owner = qte_sql._leading(keys) ~ 'arm, statistic, threshold' -%}
with running_sums as {{ qte_sql._nested(qte_sql._accumulated(statistics, keys, with_mean=true)) }},
-- What a row of each bin is worth: the middle of the bin for a mean, and its part above the threshold for a share
worths as (
    select
        *,
        case
            when size is null then null
            when threshold is null then {{ qte_sql._bin_middle() | indent(12) }}
            -- As a 32-bit float, 0.1 is a little more than as a double
            when upper_edge <= threshold + least(abs(threshold) / 16000000, 0.001) then 0
            when lower_edge >= threshold then 1
            else (upper_edge - threshold) / (upper_edge - lower_edge)
        end as worth,
        case when spacing is not null then size / arm_rows * {{ qte_sql._line_error() | indent(8) }} end as rank_error,
        size is not null and not coalesce(
            greatest(abs(lower_edge), abs(upper_edge)) <= {{ qte_sql._largest_for_mean() }}
                and lower_edge <= upper_edge,
            false
        ) as is_open
    from running_sums cross join {{ qte_sql._asked_averages(averages) | indent(4) }}
),
bin_parts as (
    select
        *,
        case when threshold is not null then worth end as part_above,
        case when threshold is null and not is_open then upper_edge - lower_edge end as width
    from worths
)
select
    {{ owner }},
    {%- for name in ['lost', 'lost_whole', 'row_weight', 'mean_pairs', 'mean_skew'] %}
    max({{ name }}) as {{ name }},
    {%- endfor %}
    sum(size) as n,
    sum(new_units) as units,
    sum(pairs_all) as sum_nn,
    {{ qte_sql._any('format_version = ' ~ qte_sql._bucket_version()) }} as of_buckets,
    -- Clipped, so that rounding cannot move an arm that has only one value
    least(greatest(sum(worth * size) / sum(size), min(worth)), max(worth)) as value,
    min(worth) as lowest,
    sum(part_above * size) as sum_s,
    sum(part_above * (2 * (pairs_all - pairs_below - pairs_in_bin) + part_above * pairs_in_bin)) as sum_ss,
    sum(part_above * pairs_all) as sum_sn,
    sum(part_above * (1 - part_above) * size) as split_variance,
    sum(size) - coalesce(max(case when lower_edge = upper_edge then size end), 0) as differing_rows,
    {{ qte_sql._any('size is not null and (worth is null or (threshold is null and is_open and not clipped))') }}
        as is_unknown,
    coalesce(sum(case when part_above > 0 and part_above < 1 then rank_error
        else 2 * width * rank_error / 3 end), 0) as bin_error,
    coalesce(sum(size / arm_rows * case when part_above < 1 then part_above else width / 2 end), 0) as doubt_below,
    coalesce(sum(size / arm_rows * case when part_above > 0 then 1 - part_above else width / 2 end), 0) as doubt_above
from bin_parts
group by {{ owner }}
{%- endmacro %}

{#
  Adds `inflation`: n times the variance, which for a share is taken over that of one row. An arm that is small, or has
  seen few rows above the threshold, may lack the units that hold most of it. So it gets a floor, as in _with_floor.
#}
{% macro _with_inflation(moments, keys) -%}
{%- set together = 'over (' ~ qte_sql._per(keys + ['statistic', 'threshold']) ~ ')' -%}
with sums_of_squares as (
    select
        *,
        case when of_buckets then n * n / sum_nn else units end as clusters,
        {{ qte_sql._clump('of_buckets') }} as clump,
        case when threshold is null then 1 else value * (1 - value) end as of_one_row,
        case
            when threshold is not null then {{ qte_sql._sum_of_squares('split_variance') }}
            -- Below that, the sum of squares is only rounding
            when sqrt(mean_pairs / sum_nn) < abs(value) / 1000000000000 then 0
            else mean_pairs
        end as squares
    from {{ moments }}
    where {{ qte_sql._ensure('threshold is not null or n is null or mean_pairs is not null', [
        qte_sql._string(qte_sql._statistics_lack_mean())
    ]) | indent(4) }}
),
-- The same cluster-robust variance as for a rank. An arm that may lack the heavy units gets nearly that of all arms.
variances as (
    select
        *,
        plain_variance * n / nullif(of_one_row, 0) as own,
        (sum(plain_variance * n * n) {{ together }}) / nullif(sum(n * of_one_row) {{ together }}, 0) as of_all,
        sum(n * of_one_row) {{ together }} as rarer_rows,
        {{ qte_sql._is_small_arm(together) }} as is_small,
        n * (sum(differing_rows) {{ together }}) / (sum(n) {{ together }}) as expected_differing
    from (select *, {{ qte_sql._cluster_variance('squares') }} as plain_variance from sums_of_squares) as varied
)
select
    *,
    case
        when own is null then coalesce(nullif(of_all, 0), clump)
        when is_small or (threshold is not null and rarer_rows < 50 * of_all) then greatest(own, 0.9 * of_all)
        else own
    end as inflation,
    case when n is not null then greatest(n * n / sum_nn - 1, 1) end as df
from variances
{%- endmacro %}

{% macro _statistics_lack_mean() %}the arm statistics were made without mean; give mean at that stage too{% endmacro %}

{# Each arm's averages and their intervals, in the columns of _arm_intervals. #}
{% macro _average_intervals(statistics, keys, inference) -%}
{%- set filled = {
  'n': 'n', 'units': 'case when not of_buckets then units end', 'df': 'df', 'critical': 'critical',
  'value': 'case when not is_unknown then value end', 'known': 'case when not is_unknown then value end',
  'below': 'case when has_interval then greatest(half_width - shift, skewed_below)
    + case when is_coarse then doubt_below else 0 end end',
  'above': 'case when has_interval then greatest(half_width + shift, skewed_above)
    + case when is_coarse then doubt_above else 0 end end',
  'stepped': '0', 'lowest': 'lowest', 'lost': 'lost', 'lost_whole': 'lost_whole',
  'clump': 'clump', 'row_weight': 'row_weight'
} -%}
with moments as {{ qte_sql._nested(qte_sql._apart(qte_sql._average_moments(statistics, keys, inference.averages))) }},
inflations as {{ qte_sql._nested(qte_sql._with_inflation('moments', keys)) }},
critical_values as {{ qte_sql._nested(qte_sql._apart(
    qte_sql._with_critical('inflations', inference.alpha, inference.planned)
)) }},
margins as (
    -- The t interval for a mean, and the Wilson interval for a share
    select
        *,
        case when threshold is null then sqrt(k) else sqrt(k * of_one_row + k * k / 4) / (1 + k) end as half_width,
        case when threshold is null then 0 else k * (0.5 - value) / (1 + k) end as shift,
        -- The skews of even arms cancel. That of a small arm does not, so its mean reaches further on that side.
        {%- for side, sign in {'below': '-', 'above': '+'}.items() %}
        case when is_small and threshold is null
            then critical * sqrt(plain_variance) * (1 {{ sign }} 0.75 * mean_skew) else 0 end as skewed_{{ side }},
        {%- endfor %}
        clusters > 1 and not is_unknown as has_interval
    from (select *, critical * critical * inflation / n as k from critical_values) as scaled
)
select
    {{ qte_sql._leading(keys) }}arm, {{ qte_sql._double('null') }} as quantile, statistic, threshold,
    {%- for name in qte_sql._interval_columns(qte_sql._steps()) if name != 'status' %}
    {{ filled.get(name) or qte_sql._double('null') }} as {{ name }},
    {%- endfor %}
    case
        when n is null then 'missing_arm'
        when is_unknown then 'out_of_range'
        when n * n / sum_nn < 2 then 'too_few'
        when threshold is null and expected_differing > 0 and expected_differing < 5 then 'too_few'
        when is_coarse then 'coarse_bins'
        else 'ok'
    end as status
from (select *, bin_error > half_width / critical / 4 as is_coarse from margins) as judged
{%- endmacro %}
