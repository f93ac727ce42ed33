{# `including properties` would give the copy the table's location too. #}
{% macro trino__qte_empty_copy(copy, table) %}
  {% set definition = run_query('show create table ' ~ table)[0][0] %}
  {{ return('create table ' ~ copy ~ modules.re.sub(",\\s*location = '[^']*'", '', definition[definition.index(' (\n'):])) }}
{% endmacro %}

{# A day of a metric gets files of its own, so that a run reads and deletes only those that it needs. #}
{% macro trino__qte_layout(columns) %}
  {{ return({'properties': {'partitioning': "array['metric', 'day']"}} if columns == ['metric', 'day'] else {}) }}
{% endmacro %}

{% macro trino__qte_session_zone() %}current_timezone(){% endmacro %}

{% macro trino__qte_in_zone(time, zone) %}cast(at_timezone({{ time }}, {{ zone }}) as timestamp(6)){% endmacro %}

{% macro trino__qte_seconds_after(time, seconds) %}date_add('second', {{ seconds }}, {{ time }}){% endmacro %}
