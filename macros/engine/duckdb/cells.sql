{# Which of an arm's bins are counted together for each bucket; see two_resolutions.sql. #}

{#
  Gives each of an arm's bins its `cell`, which is the number of the first bin in that, its `middle`, and the `weight`
  of the rows `through` it. A cell is half a step in the log-odds of the arm's own rows. A heavy bin has its own.
#}
{% macro _with_cells(counts, keys, inference) -%}
{%- set in_arm = qte_sql._per(keys + ['arm', 'bin < 0']) -%}
{%- set upwards = in_arm ~ ' order by bin' -%}
{%- set carried = qte_sql._leading(keys) ~ 'arm, bin, weight, lower_edge, upper_edge, clipped, through' -%}
with beside as (
    select
        *,
        sum(weight) over ({{ upwards }} rows unbounded preceding) as through,
        sum(weight) over ({{ in_arm }}) as arm_rows,
        coalesce(lag(weight) over ({{ upwards }}), 0) as previous_weight,
        coalesce(lead(weight) over ({{ upwards }}), 0) as next_weight,
        lag(lower_edge) over ({{ upwards }}) as previous_edge,
        lead(upper_edge) over ({{ upwards }}) as next_edge
    from {{ counts }}
),
-- A bin is alone in its cell if it is heavy, or if it or a neighbour holds something that is asked for
marked as (
    select
        {{ carried }}, greatest(arm_rows - through, 0) as above,
        4 * weight > least(through, arm_rows - through + weight) or count(case
            when quantile * arm_rows between through - weight - previous_weight and through + next_weight then 1
            when threshold between coalesce(previous_edge, threshold) and coalesce(next_edge, threshold) then 1
        end) > 0 as is_alone
    from beside cross join {{ qte_sql._nested(qte_sql._asked_points(keys, inference)) | indent(4) }} as points
    group by {{ carried }}, arm_rows
),
stepped as (
    select
        *,
        cast(floor(2 * ln((through - weight / 2) / (above + weight / 2))) as integer) as step,
        count(case when is_alone then 1 end) over ({{ upwards }} rows unbounded preceding) as alone_so_far
    from marked
)
select
    {{ carried }}, {{ qte_sql._bin_middle() | indent(4) }} as middle,
    min(bin) over ({{ qte_sql._per(keys + ['arm', 'bin < 0', 'step', 'alone_so_far', 'is_alone']) }}) as cell
from stepped
{%- endmacro %}

{# Each `quantile` and each `threshold` at which Eq. 1 will be read. The test of segments has levels of its own. #}
{% macro _asked_points(keys, inference) -%}
{%- set nothing = qte_sql._double('null') -%}
select quantile, {{ nothing }} as threshold from {{ qte_sql._numbers_in(inference.quantiles, 'quantile') }} as asked
{%- if keys %}
union all
select percent / 100, {{ nothing }}
from {{ qte_sql._numbers_in(qte_sql._number_array(qte_sql._shared_levels()), 'percent') }} as levels
{%- endif %}
{%- if inference.averages and inference.averages.thresholds %}
union all
select {{ nothing }}, threshold from {{ qte_sql._numbers_in(inference.averages.thresholds, 'threshold') }} as asked
{%- endif %}
{%- endmacro %}
