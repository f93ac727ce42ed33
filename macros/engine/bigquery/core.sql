{% macro bigquery__qte_type_of(kind) %}
  {{ return({
    'text': 'string', 'double': 'float64', 'time': 'datetime', 'zoned': 'timestamp', 'bin': 'int64', 'whole': 'bignumeric', 'boolean': 'bool'
  }.get(kind, kind)) }}
{% endmacro %}

{% macro bigquery__qte_double(value) %}cast({{ value }} as float64){% endmacro %}

{% macro bigquery__qte_double_or_null(value) %}safe_cast({{ value }} as float64){% endmacro %}

{% macro bigquery__qte_text(value) %}cast({{ value }} as string){% endmacro %}

{% macro bigquery__qte_is_never_empty(label) %}false{% endmacro %}

{% macro bigquery__qte_identifier(name) %}`{{ name.replace('\\', '\\\\').replace('`', '\\`') }}`{% endmacro %}

{% macro bigquery__qte_string(text) %}{{ qte_sql._with_backslashes(text) }}{% endmacro %}

{% macro bigquery__qte_has_pattern(text, pattern) %}regexp_contains({{ text }}, '{{ pattern }}'){% endmacro %}

{% macro bigquery__qte_concat(parts) %}{{ return(qte_sql._concat_as_text(parts)) }}{% endmacro %}

{% macro bigquery__qte_md5(text) %}to_hex(md5({{ text }})){% endmacro %}

{% macro bigquery__qte_number(value) %}{{ return(qte_sql._with_exponent(value)) }}{% endmacro %}

{% macro bigquery__qte_from_hex(digits) %}cast(concat('0x', {{ digits }}) as int64){% endmacro %}

{% macro bigquery__qte_fail(message) %}error({{ message }}){% endmacro %}

{# The new name must have no dataset. #}
{% macro bigquery__qte_rename(table, name) %}{{ qte_sql.default__qte_rename(table, name.split('.')[-1]) }}{% endmacro %}

{# A window cannot be partitioned by a float. #}
{% macro bigquery__qte_per(keys) %}{% for key in keys %}{{ 'partition by' if loop.first else ',' }} cast({{ key }} as string){% endfor %}{% endmacro %}

{% macro bigquery__qte_array(items) %}[{{ items | join(', ') }}]{% endmacro %}

{% macro bigquery__qte_joined(array) -%}
(select string_agg(cast(item as string), ', ' order by item_place) from unnest({{ array }}) as item with offset as item_place)
{%- endmacro %}

{% macro bigquery__qte_total_rows() %}cumulative_counts[safe_ordinal(array_length(bins))]{% endmacro %}

{% macro bigquery__qte_sum_over(first, last, term, given) -%}
(select sum({{ qte_sql._with_given(term, given) }}) from unnest(generate_array({{ first }}, {{ last }})) as node)
{%- endmacro %}

{% macro bigquery__qte_with_each(relation, array, name) -%}
select * from {{ qte_sql._joined_to(relation) }}unnest({{ array }}) as {{ name }}
{%- endmacro %}

{% macro bigquery__qte_with_integers(relation, first, last, name) %}
  {{ return(qte_sql._with_each(relation, 'generate_array(' ~ first ~ ', ' ~ last ~ ')', name)) }}
{% endmacro %}

{% macro bigquery__qte_with_bins(observations, bins) %}
  {{ return(qte_sql._with_bins_by_search(observations, bins, 'range_bucket(value, least_values)', 'edges[ordinal(@)]')) }}
{% endmacro %}

{% macro bigquery__qte_histogram_entries(histograms, keys) -%}
select
    {{ keys | join(', ') }},
    bin,
    coalesce(cumulative_counts[safe_offset(slot - 1)], 0) as before,
    cumulative_counts[offset(slot)] as through,
    {{ qte_sql._total_rows() }} as total
from {{ histograms }} cross join unnest(bins) as bin with offset as slot
{%- endmacro %}
