{# How Python reads a table in a warehouse. #}

{# The `columns` under the names that the user gave. Each has its `own_name` in the table, a `kind` and `is_number`. #}
{% macro _python_rows(table, columns) -%}
(select {% for name, column in columns.items() -%}
  {{ qte_sql._given_column(column) }} as {{ qte_sql._identifier(name) }}{{ ', ' if not loop.last }}
{%- endfor %} from {{ table }}) as given_rows
{%- endmacro %}

{# Labels of a fixed width lose their padding, and a boolean that is to be a number becomes 0 or 1. #}
{% macro _given_column(column) -%}
{%- set name = qte_sql._exact_name(column.own_name) -%}
{%- if column.kind == 'padded' %}rtrim({{ qte_sql._text(name) }})
{%- elif column.kind == 'boolean' and column.is_number %}case when {{ name }} then 1 when not {{ name }} then 0 end
{%- else %}{{ name }}{% endif -%}
{%- endmacro %}

{# Fails if the engine cannot cast the column's type. #}
{% macro _python_no_values(rows, name) -%}
select {{ qte_sql._value(qte_sql._identifier(name)) }} as value from {{ rows }} where false
{%- endmacro %}
