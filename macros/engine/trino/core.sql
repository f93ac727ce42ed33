{% macro trino__qte_type_of(kind) %}
  {{ return({
    'time': 'timestamp(6)', 'timestamp': 'timestamp(6)', 'zoned': 'timestamp(6) with time zone', 'bin': 'integer'
  }.get(kind) or qte_sql.default__qte_type_of(kind)) }}
{% endmacro %}

{# The planner keeps only the branch of the column's type, so whole numbers are spared a look at their text. #}
{% macro _is_integer_type(column) %}typeof({{ column }}) in ('bigint', 'integer'){% endmacro %}

{% macro trino__qte_is_never_empty(label) %}{{ qte_sql._is_integer_type(label) }}{% endmacro %}

{# The cast goes by way of text, since Trino refuses one from some types even in a branch that is never taken. #}
{% macro trino__qte_as_integer(value, may_have_point) -%}
case
    when {{ qte_sql._is_integer_type(value) }} then cast({{ qte_sql._text(value) }} as bigint)
    else {{ qte_sql.default__qte_as_integer(value, may_have_point) | indent(4) }}
end
{%- endmacro %}

{% macro trino__qte_padded_types() %}{{ return(['char']) }}{% endmacro %}

{% macro trino__qte_has_pattern(text, pattern) %}regexp_like({{ text }}, '{{ pattern }}'){% endmacro %}

{% macro trino__qte_concat(parts) %}{{ return(qte_sql._concat_as_text(parts)) }}{% endmacro %}

{% macro trino__qte_md5(text) %}lower(to_hex(md5(to_utf8({{ text }})))){% endmacro %}

{% macro trino__qte_number(value) %}{{ return(qte_sql._with_exponent(value)) }}{% endmacro %}

{% macro trino__qte_from_hex(digits) %}from_base({{ digits }}, 16){% endmacro %}

{% macro trino__qte_fail(message) %}cast(fail({{ message }}) as boolean){% endmacro %}

{# Near zero, two terms of the series. #}
{% macro trino__qte_asinh(x) -%}
transform(array[{{ qte_sql._double(x) }}], z -> if(abs(z) < 1e-3, z - z * z * z / 6, sign(z) * ln(abs(z) + sqrt(z * z + 1))))[1]
{%- endmacro %}

{# One pair of brackets takes at most 254 items. #}
{% macro trino__qte_array(items) %}({% for some in items | batch(250) %}{{ ' || ' if not loop.first }}array[{{ some | join(', ') }}]{% endfor %}){% endmacro %}

{% macro trino__qte_sorted_array(value) %}array_sort(array_agg({{ value }})){% endmacro %}

{% macro trino__qte_joined(array) %}array_join({{ array }}, ', '){% endmacro %}

{% macro trino__qte_total_rows() %}element_at(cumulative_counts, -1){% endmacro %}

{% macro trino__qte_sum_over(first, last, term, given) -%}
reduce(sequence({{ first }}, {{ last }}), 0e0,
    (running, node) -> running + {{ qte_sql._with_given(term, given) }}, running -> running)
{%- endmacro %}

{% macro trino__qte_with_each(relation, array, name) -%}
select * from {{ qte_sql._joined_to(relation) }}unnest({{ array }}) as elements ({{ name }})
{%- endmacro %}

{# A sequence may count down, and has at most 10,000 entries. #}
{% macro trino__qte_with_integers(relation, first, last, name) -%}
{%- if qte_sql._is_known_range(first, last) and last - first < 5000 -%}
{{ qte_sql._with_each(relation, 'sequence(' ~ first ~ ', ' ~ last ~ ')', name) }}
{%- else -%}
select listed.*, {{ name }}
from {{ relation }} as listed
cross join unnest(if({{ first }} <= {{ last }}, sequence({{ first }}, {{ last }}, 5000))) as blocks (block)
cross join unnest(sequence(block, least(block + 4999, {{ last }}))) as integers ({{ name }})
{%- endif %}
{%- endmacro %}

{% macro trino__qte_with_bins(observations, bins) %}
  {{ return(qte_sql._with_bins_by_search(observations, bins, 'width_bucket(value, least_values)', 'edges[@]')) }}
{% endmacro %}

{% macro trino__qte_histogram_entries(histograms, keys) -%}
select {{ keys | join(', ') }}, bin, before, through, {{ qte_sql._total_rows() }} as total
from {{ histograms }}
cross join unnest(bins, cumulative_counts, cast(0 as bigint) || cumulative_counts) as entry (bin, through, before)
where bin is not null
{%- endmacro %}

{# A plan as deep as a whole analysis overflows Trino's stack. #}
{% macro trino__qte_own_bins(source, history, binning) -%}
{%- if qte_sql._is_only_shown() %}{{ return(qte_sql._bins_from(source, history, binning)) }}{% endif -%}
select place - 1 as bin, lower_edge, upper_edge, {{ binning.clipped }} as clipped
from (select array_sort({{ qte_sql._edges_made_first(source, history, binning) }}) as edges) as written
cross join unnest(array[cast(null as double)] || edges, edges) with ordinality as bins (lower_edge, upper_edge, place)
{%- endmacro %}
