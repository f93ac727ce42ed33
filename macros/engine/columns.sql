{# How the user's columns are read. #}

{# A value, as a double. A duration is in seconds. #}
{% macro _value(column) %}{{ qte_sql._in_seconds(column, false) }}{% endmacro %}

{# A protected value, as a double. No row may make this fail. #}
{% macro _value_or_null(column) %}{{ qte_sql._in_seconds(column, true) }}{% endmacro %}

{# A label, in its own type. Blank text is missing, as in a CSV file. #}
{% macro _arm(column) -%}
{%- set is_never_empty = qte_sql._is_never_empty(column) -%}
case
    {%- if not qte_sql._is_never(is_never_empty) %}
    when {{ is_never_empty }} then {{ column }}
    {%- endif %}
    when {{ qte_sql._trimmed_text(qte_sql._text(column)) }} is not null then {{ column }}
end
{%- endmacro %}

{# A quoted column of labels or ids in a table, as text without its padding if it is a char(n). #}
{% macro _unpadded(table, column) %}
  {% if execute is none %}{{ return(qte_sql._unpadded_in_any_type(column)) }}{% endif %}
  {{ return('rtrim(' ~ qte_sql._text(column) ~ ')' if qte_sql._is_padded(table, column) else column) }}
{% endmacro %}

{# A subquery or a CTE is taken to have the column from the tables that the model selects from. #}
{% macro _is_padded(table, column) %}
  {% set padded = qte_sql._padded_types() %}
  {% if not padded %}{{ return(false) }}{% endif %}
  {% set listed = qte_sql._catalog_type(table, column) %}
  {% set types = [listed] if listed else qte_sql._known_types_of(column) %}
  {% for type in types if type.split('(')[0] not in padded %}{{ return(false) }}{% endfor %}
  {{ return(types | length > 0) }}
{% endmacro %}

{% macro _is_blank(column) %}{{ qte_sql._trimmed_text(qte_sql._text(column)) }} is null{% endmacro %}

{# An id in one spelling. Platforms differ on the letter case of a UUID, and pandas may write 7 as 7.0. #}
{% macro _plain_id(text) -%}
case
    when length({{ text }}) = 36 and {{ text }} <> lower({{ text }})
        and {{ qte_sql._has_pattern(text, '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$') }}
            then lower({{ text }})
    when {{ text }} like '%.0' and {{ qte_sql._has_pattern(text, '^-?(0|[1-9][0-9]*)[.]0$') }}
        then substr({{ text }}, 1, length({{ text }}) - 2)
    else {{ qte_sql._trimmed_text(text) }}
end
{%- endmacro %}

{# The types of the columns of the tables that the dbt model selects from, as pairs of name and type in lower case. #}
{% macro _known_types() %}
  {% if not execute or model is not defined or not model %}{{ return([]) }}{% endif %}
  {% set asked = qte_sql._asked_so_far() %}
  {% if 'qte_known_types' not in asked %}
    {% set types = [] %}
    {% for id in model.get('depends_on', {}).get('nodes', []) %}
      {% set node = graph.get('nodes', {}).get(id) or graph.get('sources', {}).get(id) %}
      {% set name = node and (node.get('alias') or node.get('identifier') or node.name) %}
      {% set table = node and adapter.get_relation(node.database, node.schema, name) %}
      {% for column in (adapter.get_columns_in_relation(table) if table else []) %}
        {% do types.append([column.name | lower, column.dtype | lower]) %}
      {% endfor %}
    {% endfor %}
    {% do asked.update({'qte_known_types': types}) %}
  {% endif %}
  {{ return(asked['qte_known_types']) }}
{% endmacro %}

{# PostgreSQL and Spark can read both durations and numbers only by way of text, which other models are spared. #}
{% macro _reads_durations() %}{{ return('interval' in qte_sql._known_types() | map('last') | join(' ')) }}{% endmacro %}

{# The types of the known columns of this name, quoted or not. #}
{% macro _known_types_of(column) %}
  {% set types = [] %}
  {% for name, type in qte_sql._known_types() if column | lower in [name, qte_sql._identifier(name) | lower] %}
    {% do types.append(type) %}
  {% endfor %}
  {{ return(types) }}
{% endmacro %}

{# Whether all of those are text, and there is one. #}
{% macro _is_known_text(column) %}
  {% set types = qte_sql._known_types_of(column) %}
  {% for type in types if not type.startswith(('text', 'string', 'varchar', 'char', 'bpchar')) %}
    {{ return(false) }}
  {% endfor %}
  {{ return(types | length > 0) }}
{% endmacro %}
