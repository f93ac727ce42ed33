{# The leaves of the ability `core` that work on arrays, and make rows of them. #}

{% macro _array(items) %}{{ return((qte_sql._inherited('array') or adapter.dispatch('qte_array', 'qte_sql'))(items)) }}{% endmacro %}
{% macro default__qte_array(items) %}array[{{ items | join(', ') }}]{% endmacro %}

{# Aggregate: the values as an array, in ascending order. #}
{% macro _sorted_array(value) %}{{ return((qte_sql._inherited('sorted_array') or adapter.dispatch('qte_sorted_array', 'qte_sql'))(value)) }}{% endmacro %}
{% macro default__qte_sorted_array(value) %}array_agg({{ value }} order by {{ value }}){% endmacro %}

{% macro _joined(array) %}{{ return((qte_sql._inherited('joined') or adapter.dispatch('qte_joined', 'qte_sql'))(array)) }}{% endmacro %}
{% macro default__qte_joined(array) %}array_to_string({{ array }}, ', '){% endmacro %}

{#
  A scalar: the sum of a term over the integers from first to last, which it calls `node`. It names no column itself:
  @0, @1 and so on stand for the numbers that are `given`.
#}
{% macro _sum_over(first, last, term, given=[]) %}
  {% set leaf = qte_sql._inherited('sum_over') or adapter.dispatch('qte_sum_over', 'qte_sql') %}
  {{ return(leaf(first, last, term, given)) }}
{% endmacro %}
{% macro default__qte_sum_over(first, last, term, given) %}{% do qte_sql._unsupported('sum_over') %}{% endmacro %}

{# Histograms to rows: the keys, `bin`, and the unit's rows `before` it, `through` it and in `total`. #}
{% macro _histogram_entries(histograms, keys) %}
  {{ return((qte_sql._inherited('histogram_entries') or adapter.dispatch('qte_histogram_entries', 'qte_sql'))(histograms, keys)) }}
{% endmacro %}
{% macro default__qte_histogram_entries(histograms, keys) %}{% do qte_sql._unsupported('histogram_entries') %}{% endmacro %}

{# Rows of (keys, bin) to one row of (keys, bins, cumulative_counts) for each key. #}
{% macro _count_bins(binned, keys) %}
  {{ return((qte_sql._inherited('count_bins') or adapter.dispatch('qte_count_bins', 'qte_sql'))(binned, keys)) }}
{% endmacro %}
{% macro default__qte_count_bins(binned, keys) %}
  {{ return(qte_sql._packed(binned, keys, 'count(*)')) }}
{% endmacro %}

{# Histograms to one histogram for each key. `count` is the cast for the counts, or none for whole ones. #}
{% macro _merged(histograms, keys, count=none) %}
  {{ return((qte_sql._inherited('merged') or adapter.dispatch('qte_merged', 'qte_sql'))(histograms, keys, count)) }}
{% endmacro %}
{% macro default__qte_merged(histograms, keys, count) %}
  {% set entries = qte_sql._nested(qte_sql._histogram_entries(histograms, keys)) | indent(8) ~ ' as entries' %}
  {{ return(qte_sql._packed(entries, keys, 'sum(through - before)', count)) }}
{% endmacro %}

{# Whether a histogram's counts have a type of whole numbers. Those that were made with a weight are doubles. #}
{% macro _has_whole_counts() %}
  {{ return((qte_sql._inherited('has_whole_counts') or adapter.dispatch('qte_has_whole_counts', 'qte_sql'))()) }}
{% endmacro %}
{% macro default__qte_has_whole_counts() -%}
lower({{ qte_sql._type_name('cumulative_counts') }}) like '%int%'
{%- endmacro %}

{# A cast of `@` to the type of the counts in the `histograms`, or to a double if that is not known. #}
{% macro _as_stored_count(histograms) %}
  {{ return((qte_sql._inherited('as_stored_count') or adapter.dispatch('qte_as_stored_count', 'qte_sql'))(histograms)) }}
{% endmacro %}
{% macro default__qte_as_stored_count(histograms) %}
  {% set are_whole = [] %}
  {% for name, type in qte_sql._known_types() if name == 'cumulative_counts' %}
    {% do are_whole.append('int' in type) %}
  {% endfor %}
  {{ return(qte_sql._as_whole() if are_whole and false not in are_whole else qte_sql._double('@')) }}
{% endmacro %}

{# A histogram's number of rows. #}
{% macro _total_rows() %}{{ return((qte_sql._inherited('total_rows') or adapter.dispatch('qte_total_rows', 'qte_sql'))()) }}{% endmacro %}
{% macro default__qte_total_rows() %}cumulative_counts[array_length(bins, 1)]{% endmacro %}

{# A query: each row of a relation, which has no alias, once for each double in an array. #}
{% macro _with_each(relation, array, name) %}{{ return((qte_sql._inherited('with_each') or adapter.dispatch('qte_with_each', 'qte_sql'))(relation, array, name)) }}{% endmacro %}
{% macro default__qte_with_each(relation, array, name) %}
  {{ return(qte_sql._with_spread_column(relation, qte_sql._each(array), name)) }}
{% endmacro %}

{# The same for each integer from first to last, both included. There are none if the last is the lower. #}
{% macro _with_integers(relation, first, last, name) %}{{ return((qte_sql._inherited('with_integers') or adapter.dispatch('qte_with_integers', 'qte_sql'))(relation, first, last, name)) }}{% endmacro %}
{% macro default__qte_with_integers(relation, first, last, name) -%}
{{ qte_sql._with_spread_column(relation, qte_sql._each_integer(first, last), name) }}
{{- '' if qte_sql._is_known_range(first, last) else ' where ' ~ first ~ ' <= ' ~ last }}
{%- endmacro %}

{% macro _with_spread_column(relation, spread, name) %}
  {% if relation == qte_sql._lone_row() %}{{ return('select ' ~ spread ~ ' as ' ~ name) }}{% endif %}
  {{ return('select *, ' ~ spread ~ ' as ' ~ name ~ ' from ' ~ relation ~ ' as listed') }}
{% endmacro %}

{% macro _is_known_range(first, last) %}
  {{ return(first is integer and last is integer and first <= last) }}
{% endmacro %}

{# The same two in a select list. Only their defaults, releases and streams need these. #}
{% macro _each(array) %}{{ return((qte_sql._inherited('each') or adapter.dispatch('qte_each', 'qte_sql'))(array)) }}{% endmacro %}
{% macro default__qte_each(array) %}unnest({{ array }}){% endmacro %}

{% macro _each_integer(first, last) %}{{ return((qte_sql._inherited('each_integer') or adapter.dispatch('qte_each_integer', 'qte_sql'))(first, last)) }}{% endmacro %}
{% macro default__qte_each_integer(first, last) %}{% do qte_sql._unsupported('each_integer') %}{% endmacro %}

{# A query: the observations, each with the `bin`, edges and `clipped` of its `value`, which may be NULL but not NaN. #}
{% macro _with_bins(observations, bins) %}{{ return((qte_sql._inherited('with_bins') or adapter.dispatch('qte_with_bins', 'qte_sql'))(observations, bins)) }}{% endmacro %}
{% macro default__qte_with_bins(observations, bins) %}{{ return(qte_sql._with_bins_by_grid(observations, bins)) }}{% endmacro %}
