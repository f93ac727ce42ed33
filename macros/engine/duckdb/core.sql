{% macro duckdb__qte_each_integer(first, last) %}unnest(generate_series({{ first }}, {{ last }})){% endmacro %}

{% macro duckdb__qte_sum_over(first, last, term, given) -%}
list_sum(list_transform(generate_series({{ first }}, {{ last }}), lambda node: {{ qte_sql._with_given(term, given) }}))
{%- endmacro %}

{# DuckDB 2.0 moves a bare try_cast into its CSV reader, where it fails after all. #}
{% macro duckdb__qte_double_or_null(value) %}case when {{ value }} is not null then try_cast({{ value }} as double) end{% endmacro %}

{# The planner keeps only the branch of the value's type. #}
{% macro duckdb__qte_in_seconds(value, protected) -%}
case when typeof({{ value }}) = 'INTERVAL' then epoch(try_cast({{ value }} as interval)) else {{ qte_sql.default__qte_in_seconds(value, protected) }} end
{%- endmacro %}

{# A comparison would be answered from a Parquet file's lowest and highest value, which leave out NaN. #}
{% macro duckdb__qte_is_finite(value) %}isfinite({{ value }}){% endmacro %}

{# DuckDB 2.0 answers isnan from those too. #}
{% macro duckdb__qte_is_number(value) %}(isfinite({{ value }}) or isinf({{ value }})){% endmacro %}

{% macro duckdb__qte_trimmed_text(text) %}({{ qte_sql._trimmed(text) }}){% endmacro %}

{% macro duckdb__qte_id(column, given) -%}
case
    when typeof({{ column }}) = 'VARCHAR'
        then {{ qte_sql._in_type_of(column, qte_sql._plain_id(qte_sql._text(column))) | indent(4) }}
    when typeof({{ column }}) in ('DOUBLE', 'FLOAT') and not {{ qte_sql._is_number(qte_sql._double_or_null(column)) }}
        then null
    else {{ qte_sql._arm(column) | indent(4) }}
end
{%- endmacro %}

{# A bare NULL has no type to cast to, and counts as text. #}
{% macro _in_type_of(column, value) %}cast_to_type({{ value }}, coalesce({{ column }}, '')){% endmacro %}

{% macro duckdb__qte_number(value) %}{{ return(qte_sql._with_exponent(value)) }}{% endmacro %}

{% macro duckdb__qte_from_hex(digits) %}cast('0x' || {{ digits }} as bigint){% endmacro %}

{% macro duckdb__qte_as_integer(value, may_have_point) -%}
case
    when typeof({{ value }}) in ('BIGINT', 'INTEGER') then try_cast({{ value }} as bigint)
    when try_cast({{ value }} as bigint) is not null then {{ qte_sql.default__qte_as_integer(value, may_have_point) | indent(4) }}
end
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

{# In a unit's sorted list of bins, the position at which a run of equal bins ends is that bin's cumulative count. #}
{% macro _runs(lists, keys) -%}
select {{ keys | join(', ') }}, list_select(listed, run_ends) as bins, run_ends as cumulative_counts
from (
    select *, list_filter(range(1, len(listed) + 1), lambda i: listed[i] is distinct from listed[i + 1]) as run_ends
    from {{ lists }}
)
{%- endmacro %}

{#
  One list a unit is much faster here than a row for each unit and bin, and faster still when a unit's
  rows arrive together; the result does not depend on that order.
#}
{% macro duckdb__qte_count_bins(binned, keys) -%}
with lists as (
    select {{ keys | join(', ') }}, list_sort(list(bin)) as listed
    from (select * from {{ binned }} order by unit)
    group by {{ keys | join(', ') }}
)
{{ qte_sql._runs('lists', keys) }}
{%- endmacro %}

{# Histograms with one row in each bin are lists of their rows already, and merge as such with no window. A list of lists would not fit in memory. #}
{% macro duckdb__qte_merged(histograms, keys, count) -%}
with lists as materialized (
    select {{ keys | join(', ') }}, list_sort(list(bin)) as listed, bool_and(is_whole) as is_whole
    from (select {{ keys | join(', ') }}, unnest(bins) as bin, {{ qte_sql._has_no_repeats() }} as is_whole from {{ histograms }})
    group by {{ keys | join(', ') }}
),
with_repeats as (
    select *
    from {{ histograms }} as parts
    semi join (select * from lists where not is_whole) as lists
        on {{ qte_sql._same('lists.' ~ keys[0], 'parts.' ~ keys[0]) }}
        {{- qte_sql._and_same(keys[1:], 'lists', 'parts') }}
)
{{ qte_sql._runs('lists where is_whole', keys) }}
union all
{{ qte_sql.default__qte_merged('with_repeats', keys, count) }}
{%- endmacro %}

{% macro duckdb__qte_as_stored_count(histograms) -%}
cast_to_type(@, (select cumulative_counts[1] + cast(0 as bigint) from {{ histograms }} limit 0))
{%- endmacro %}

{# Sorts each finished list, in place of an ordered aggregate. #}
{% macro duckdb__qte_sorted_array(value) %}list_sort(list({{ value }})){% endmacro %}

{% macro duckdb__qte_spelling(value) %}({{ qte_sql._text(value) }} collate "C"){% endmacro %}

{# DuckDB shares the sort anyway, and with an order it would sort the doubles of each sum again. #}
{% macro duckdb__qte_whole_window(partition, order) %}{{ partition }}{% endmacro %}
