{#
  The summary `mean` of the arm statistics, as in ../../histogram/mean_squares.sql, from arm days. In a bucket's sum
  each row stands for the mean of its cell. What the rows vary within their cells is added to that.
#}
{% macro _mean_of_arm_days(tables) -%}
{%- set arm = ['track', 'step', 'segment', 'pair', 'arm'] -%}
{%- set in_cell, whole = qte_sql._per(arm + ['cell']), qte_sql._per(arm) -%}
with {{ qte_sql._resolutions(tables, false) }},
cell_means as (
    select
        {{ qte_sql._leading(arm) }}cell, max(of_cell - of_arm) as distance, sum(weight) as weight,
        sum(squares) as squares, sum(squares * power(middle - of_cell, 2)) as in_cells
    from (
        select
            *,
            (sum(weight * middle) over ({{ in_cell }})) / (sum(weight) over ({{ in_cell }})) as of_cell,
            (sum(weight * middle) over ({{ whole }})) / (sum(weight) over ({{ whole }})) as of_arm
        from (
            select *, {{ qte_sql._bin_middle() | indent(12) }} as middle
            from {{ qte_sql._nested(qte_sql._fine_bins(tables, arm)) | indent(12) }} as binned
        ) as valued
    ) as averaged
    group by {{ qte_sql._leading(arm) }}cell
),
terms as (
    select
        {{ qte_sql._leading(arm, 'present') }}unit, sum(n * distance) as term, sum(n / weight * in_cells) as in_cells,
        sum(n / weight * squares * distance * distance) as if_independent
    from present
    join cell_means on {{ qte_sql._equal(['track', 'step', 'pair', 'arm'], 'cell_means', 'present') }}
        and cell = present.bin{{ qte_sql._and_same(['segment'], 'cell_means', 'present') }}
    group by {{ qte_sql._leading(arm, 'present') }}unit
),
summed as (
    select
        {{ qte_sql._leading(arm) }}sum(term * term) as between_cells, sum(in_cells) as in_cells,
        sum(if_independent) as if_independent, {{ qte_sql._skewness() }} as skewness
    from (select *, term / nullif(sqrt(sum(term * term) over ({{ whole }})), 0) as part from terms) as scaled
    group by {{ arm | join(', ') }}
)
select {{ qte_sql._mean_row(
    'between_cells + in_cells * greatest(1, coalesce(between_cells / nullif(if_independent, 0), 1))', 'skewness'
) }}
from summed
{%- endmacro %}

{# The same from the bins of a `per_unit` metric, in which each unit is one row. #}
{% macro _mean_of_unit_numbers(statistics) -%}
{%- set arm = ['track', 'step', 'segment', 'pair', 'arm'] -%}
{%- set whole = 'over (' ~ qte_sql._per(arm) ~ ')' -%}
select {{ qte_sql._mean_row(
    'sum(squares * distance * distance)', qte_sql._skewness('squares * squares / weight * ')
) }}
from (
    select *, distance / nullif(sqrt(sum(squares * distance * distance) {{ whole }}), 0) as part
    from (
        select *, middle - (sum(weight * middle) {{ whole }}) / (sum(weight) {{ whole }}) as distance
        from (
            select *, {{ qte_sql._bin_middle() | indent(12) }} as middle
            from {{ statistics }}
            where left_out is null and track in (select track from slices where has_mean)
        ) as valued
    ) as centred
) as scaled
group by {{ arm | join(', ') }}
{%- endmacro %}

{% macro _mean_row(figure, skewness) %}
  {{ return(qte_sql._filled(qte_sql._statistics_columns(), {
    'track': 'track', 'step': 'step', 'segment': 'segment', 'pair': 'pair', 'arm': 'arm', 'n': '0',
    'pairs_all': figure, 'pairs_in_bin': skewness, 'left_out': qte_sql._label('mean')
  })) }}
{% endmacro %}
