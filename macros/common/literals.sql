{# Values that are known beforehand, written into SQL. #}

{% macro _literal(value, kind) %}
  {% set given = value | string | lower %}
  {% if value is none %}{% set given = 'null' %}{% endif %}
  {% if value is string %}{% set given = qte_sql._string(value) %}{% endif %}
  {% if kind == 'double' and value is number %}{{ return(qte_sql._number(value)) }}{% endif %}
  {{ return('cast(' ~ given ~ ' as ' ~ qte_sql._type_of(kind) ~ ')') }}
{% endmacro %}

{# A query for a list of mappings. `columns` has the kind of each key to take; the first must never be none. #}
{% macro _listed(rows, columns) -%}
{#- Writing a literal is slow, and most values come many times. #}
{%- set constants, written = [], {} -%}
{%- for row in rows or [{}] %}
  {%- do constants.append([]) %}
  {%- for name, kind in columns.items() %}
    {%- set key = (row.get(name), kind) %}
    {%- if key not in written %}{% do written.update({key: qte_sql._literal(*key)}) %}{% endif %}
    {%- do constants[-1].append(written[key]) %}
  {%- endfor %}
{%- endfor -%}
{{ qte_sql._rows_of(constants, columns | list) }}{{ '' if rows else '\nwhere false' }}
{%- endmacro %}

{# The option whose place in the list, from 0, an expression has. #}
{% macro _picked(place, options) -%}
{%- if options | unique(case_sensitive=true) | list | length == 1 %}{{ options[0] }}
{%- else %}case {{ place }}{% for option in options %} when {{ loop.index0 }} then {{ option }}{% endfor %} end
{%- endif %}
{%- endmacro %}

{#
  A select list with all the `columns`, which are given by name and kind, for one part of a union. Those that are not
  `given`, as a mapping to expressions, are NULL.
#}
{% macro _filled(columns, given) -%}
{%- for name, kind in columns.items() %}
    {{ given.get(name) or qte_sql._literal(none, kind) }} as {{ name }}{{ ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}
