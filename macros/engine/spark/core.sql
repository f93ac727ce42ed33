{% macro spark__qte_text(value) %}cast({{ value }} as string){% endmacro %}

{# An interval's number counts its last field, so it is first made one that ends in seconds. #}
{% macro spark__qte_in_seconds(value, protected) -%}
{%- if qte_sql._reads_durations() -%}
{%- set text = qte_sql._text(value) -%}
case
    {%- for fields in ['day', 'day to hour', 'day to minute', 'day to second', 'hour', 'hour to minute', 'hour to second', 'minute', 'minute to second', 'second'] %}
    when typeof({{ value }}) = 'interval {{ fields }}'
        then {{ qte_sql._double('cast(cast(try_cast(' ~ text ~ ' as interval ' ~ fields ~ ') as interval day to second) as decimal(20, 6))') }}
    {%- endfor %}
    when typeof({{ value }}) like 'interval%' then {{ qte_sql._double(qte_sql._fail("'qte-sql: an interval of months has no length in seconds'")) }}
    when typeof({{ value }}) = 'float' then {{ qte_sql._double('try_cast(' ~ text ~ ' as float)') }}
    when typeof({{ value }}) = 'boolean' then {{ qte_sql._double('try_cast(' ~ text ~ ' as boolean)') }}
    else {{ qte_sql.default__qte_in_seconds(text, protected) }}
end
{%- else %}{{ qte_sql.default__qte_in_seconds(value, protected) }}{% endif -%}
{%- endmacro %}

{% macro spark__qte_padded_types() %}{{ return(['char']) }}{% endmacro %}

{# A query takes a char(n) for a string, so any string loses its last spaces. Only from_json can be told a type. #}
{% macro spark__qte_unpadded_in_any_type(column) -%}
{%- set text = qte_sql._text(column) -%}
case when typeof({{ column }}) = 'string' and {{ text }} like '% '
    then from_json(to_json(named_struct('label', rtrim({{ text }}))), 'label ' || typeof({{ column }})).label
    else {{ column }}
end
{%- endmacro %}

{# Spark's parser takes >> for the end of a type in some queries. #}
{% macro spark__qte_shifted(number, bits) %}shiftright({{ number }}, cast({{ bits }} as integer)){% endmacro %}

{% macro spark__qte_has_pattern(text, pattern) %}{{ text }} rlike '{{ pattern }}'{% endmacro %}

{% macro spark__qte_number(value) %}{{ return(qte_sql._with_exponent(value)) }}{% endmacro %}

{% macro spark__qte_from_hex(digits) %}cast(conv({{ digits }}, 16, 10) as bigint){% endmacro %}

{% macro spark__qte_identifier(name) %}`{{ name.replace('`', '``') }}`{% endmacro %}

{# Spark fills in ${variables} even inside a string. #}
{% macro spark__qte_string(text) %}{{ qte_sql._with_backslashes(text).replace('$', '\\u0024') }}{% endmacro %}

{% macro spark__qte_array(items) %}array({{ items | join(', ') }}){% endmacro %}

{% macro spark__qte_same(left, right) %}{{ left }} <=> {{ right }}{% endmacro %}

{% macro spark__qte_spread(relation) %}/*+ merge({{ relation }}) */ {% endmacro %}

{% macro spark__qte_everywhere(relation) %}/*+ broadcast({{ relation }}) */ {% endmacro %}

{% macro spark__qte_any_order() %}order by null{% endmacro %}

{% macro spark__qte_each(array) %}explode({{ array }}){% endmacro %}

{% macro spark__qte_each_integer(first, last) %}explode(sequence({{ first }}, {{ last }})){% endmacro %}

{% macro spark__qte_sorted_array(value) %}sort_array(collect_list({{ value }})){% endmacro %}

{% macro spark__qte_joined(array) %}array_join({{ array }}, ', '){% endmacro %}

{% macro spark__qte_sum_over(first, last, term, given) -%}
aggregate(sequence({{ first }}, {{ last }}), 0D, (running, node) -> running + {{ qte_sql._with_given(term, given) }})
{%- endmacro %}

{% macro spark__qte_fail(message) %}cast(raise_error({{ message }}) as boolean){% endmacro %}

{% macro spark__qte_total_rows() %}element_at(cumulative_counts, -1){% endmacro %}

{% macro spark__qte_histogram_entries(histograms, keys) -%}
select
    {{ keys | join(', ') }},
    bin,
    coalesce(get(cumulative_counts, slot - 1), 0) as before,
    get(cumulative_counts, slot) as through,
    element_at(cumulative_counts, -1) as total
from {{ histograms }} lateral view posexplode(bins) exploded as slot, bin
{%- endmacro %}

{# Spark resolves a query a level at a time, and gives up after 100 rounds. A lateral subquery has a hundred of its own. #}
{% macro spark__qte_apart(query) -%}
select resolved.* from {{ qte_sql._one_row() }} cross join lateral {{ qte_sql._nested(query) }} as resolved
{%- endmacro %}

{% macro spark__qte_type_of(kind) %}
  {{ return({'text': 'string', 'double': 'double', 'time': 'timestamp_ntz', 'zoned': 'timestamp'}.get(kind) or qte_sql.default__qte_type_of(kind)) }}
{% endmacro %}

{# The grid reads the bins three times, and Spark would plan their making for each. For what may be a CTE there is no other way. #}
{% macro spark__qte_own_bins(source, history, binning) %}
  {% if qte_sql._is_only_shown() or qte_sql._bound_to_model([source, history.source]) %}
    {{ return(qte_sql._bins_from(source, history, binning)) }}
  {% endif %}
  {% set edges = qte_sql._numbers_in(qte_sql._edges_made_first(source, history, binning), 'edge') %}
  {{ return(qte_sql._bins_between(edges ~ ' as written', binning)) }}
{% endmacro %}

{# Bytes have no collation, and a Spark older than 4.0 has no word for one. #}
{% macro spark__qte_spelling(value) %}cast(cast({{ qte_sql._text(value) }} as binary) as string){% endmacro %}
