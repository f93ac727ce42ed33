{% macro duckdb__qte_each_integer(first, last) %}unnest(generate_series({{ first }}, {{ last }})){% endmacro %}

{% macro duckdb__qte_sum_over(first, last, term) -%}
list_sum(list_transform(generate_series({{ first }}, {{ last }}), lambda node: {{ term }}))
{%- endmacro %}

{% macro duckdb__qte_fail(message) %}error({{ message }}){% endmacro %}

{# Most units have one row in each of their bins, and for them the shifted array is not worth making. #}
{% macro duckdb__qte_histogram_entries(histograms, keys) -%}
select {{ keys | join(', ') }}, bin, coalesce(before, through - 1) as before, through, total
from (
    select
        {{ keys | join(', ') }},
        unnest(bins) as bin,
        unnest(case when not ({{ qte_sql._has_no_repeats() }}) then list_prepend(0, cumulative_counts[:-2]) end) as before,
        unnest(cumulative_counts) as through,
        cumulative_counts[-1] as total
    from {{ histograms }}
)
{%- endmacro %}

{#
  One list a unit is much faster here than a row for each unit and bin, and faster still when a unit's
  rows arrive together; the result does not depend on that order. In a unit's sorted list, the position
  at which a run of equal bins ends is that bin's cumulative count.
#}
{% macro duckdb__qte_count_bins(binned, keys) -%}
select {{ keys | join(', ') }}, list_select(listed, run_ends) as bins, run_ends as cumulative_counts
from (
    select
        *,
        list_filter(range(1, len(listed) + 1), lambda i: listed[i] is distinct from listed[i + 1]) as run_ends
    from (
        select {{ keys | join(', ') }}, list_sort(list(bin)) as listed
        from (select * from {{ binned }} order by unit)
        group by {{ keys | join(', ') }}
    )
)
{%- endmacro %}

{# An ordered aggregate is several times slower. #}
{% macro duckdb__qte_sorted_array(value) %}list_sort(list({{ value }})){% endmacro %}
