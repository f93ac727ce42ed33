{% macro duckdb__qte_each_integer(first, last) %}unnest(generate_series({{ first }}, {{ last }})){% endmacro %}

{% macro duckdb__qte_sum_over(first, last, term) -%}
list_sum(list_transform(generate_series({{ first }}, {{ last }}), lambda node: {{ term }}))
{%- endmacro %}

{% macro duckdb__qte_fail(message) %}error({{ message }}){% endmacro %}

{% macro duckdb__qte_histogram_entries(histograms, keys) -%}
select {{ keys | join(', ') }}, bin, coalesce(before, 0) as before, through, total
from (
    select
        {{ keys | join(', ') }},
        unnest(bins) as bin,
        unnest(list_prepend(0, cumulative_counts[:-2])) as before,
        unnest(cumulative_counts) as through,
        cumulative_counts[-1] as total
    from {{ histograms }}
)
{%- endmacro %}

{#
  One list a unit is three times faster here than a row for each unit and bin. In a unit's sorted
  list, the position at which a run of equal bins ends is that bin's cumulative count.
#}
{% macro duckdb__qte_count_bins(binned, keys) -%}
select {{ keys | join(', ') }}, list_select(listed, run_ends) as bins, run_ends as cumulative_counts
from (
    select
        *,
        list_filter(range(1, len(listed) + 1), lambda i: listed[i] is distinct from listed[i + 1]) as run_ends
    from (
        select {{ keys | join(', ') }}, list_sort(list(bin)) as listed
        from {{ binned }}
        group by {{ keys | join(', ') }}
    )
)
{%- endmacro %}
