{% macro duckdb__qte_value_summary(finite_values, bins, weighted) -%}
{{ qte_sql._summary_in_passes(finite_values, bins, weighted) }}
{%- endmacro %}

{% macro duckdb__qte_row_statistics(observations, bins, keys) -%}
with {{ qte_sql._bin_index(bins) }}
{{- qte_sql._ending_in(
    qte_sql._statistics_by_sorting(observations, bins, keys, qte_sql._binned_by_index(observations, keys))
) }}
{%- endmacro %}

{% macro duckdb__qte_row_sharing(observations, statistics, keys) -%}
{{ qte_sql._sharing_as_sorted(statistics) }}
{%- endmacro %}

{% macro duckdb__qte_arms_counted(observations, statistics, keys) -%}
{{ qte_sql._arms_seen(statistics, keys) }}
{%- endmacro %}

{% macro duckdb__qte_histogram_counts(histograms, keys, count) -%}
{{ qte_sql._counts_from_arrays(histograms, keys, count) }}
{%- endmacro %}

{% macro duckdb__qte_count_where(condition) %}count_if({{ condition }}){% endmacro %}
