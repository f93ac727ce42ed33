{#
  The rows of arm statistics, counted in rows of a typical weight, so that every rule that counts rows gets the
  effective number; see weights.sql. qte_sql/_api/statistics.py does the same in Python.

  A bin's rows are its `size`. Rows that were left out have none, and are `lost_rows`. With strata, `pairs_all` has
  their weighted count. The summaries' rows are gone.
#}
{% macro _in_effective_rows(statistics, keys, is_adjusted, with_mean) -%}
{%- set in_arm = 'over (' ~ qte_sql._per(keys + ['arm']) ~ ')' -%}
-- Weighted rows are counted in rows of a typical weight. With no weights, row_weight is 1.
select
    {{ qte_sql._leading(keys) }}arm, bin, lower_edge, upper_edge, clipped, format_version, row_weight,
    {%- if with_mean %}
    mean_skew, mean_pairs / row_weight / row_weight as mean_pairs,
    {%- endif %}
    {%- for name in ['pairs_in_bin', 'pairs_below', 'pairs_all'] %}
    case when left_out is null then {{ name }} / row_weight / row_weight end as {{ name }},
    {%- endfor %}
    {%- for name in qte_sql._before_columns() if is_adjusted %}
    {{ name }} / row_weight / {{ 'case when bin is null then 1 else row_weight end' if 'sum' in name
        else 'row_weight' }} as {{ name }},
    {%- endfor %}
    case when left_out is null then units end as new_units,
    case when left_out is null then n / row_weight end as size,
    case when left_out is not null then coalesce(pairs_all, n) / row_weight end as lost_rows,
    {{ qte_sql._text('left_out') }} in ('{{ qte_sql._reasons_of_whole_units() | join("', '") }}')
        as is_of_whole_units,
    case when lower_edge < upper_edge then (upper_edge - lower_edge) / n end as spacing
from (
    select
        *,
        {%- if with_mean %}
        {{ qte_sql._summary('mean') }} {{ in_arm }} as mean_pairs,
        {{ qte_sql._summary('mean', 'pairs_in_bin') }} {{ in_arm }} as mean_skew,
        {%- endif %}
        coalesce({{ qte_sql._summary('row_weight') }} {{ in_arm }}, 1) as row_weight
    from {{ statistics }}
) as summarized
where not ({{ qte_sql._is_summary() }}) and (n > 0 or left_out is not null)
{%- endmacro %}
