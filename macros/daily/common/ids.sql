{# The types of the user's columns, and the one form in which ids from any table are compared and stored. #}

{#
  Each column's kind: whole (it fits a bigint), fractional, text, date, zoned (a time with a zone), time, or its type.
#}
{% macro _kinds(table, columns) %}
  {% if not qte_sql._can_read(table) %}{{ return(['unknown'] * columns | length) }}{% endif %}
  {% set kinds, patterns = [], {
    'whole': '(u?(tiny|small)?|big)int(eger|64)?$', 'fractional': 'double|float|real|decimal|(big)?numeric|number',
    'text': 'varchar|char|text|string|enum', 'date': 'date$', 'zoned': qte_sql._zoned_types(),
    'time': 'timestamp|datetime'
  } %}
  {% for type in qte_sql._column_types(table, columns) %}
    {% set found = [] %}
    {% for kind, pattern in patterns.items() if modules.re.match(pattern, type | lower) %}
      {% do found.append(kind) %}
    {% endfor %}
    {% do kinds.append((found + [type | lower])[0]) %}
  {% endfor %}
  {{ return(kinds) }}
{% endmacro %}

{# Whether a step's table holds its units as `bigint` or as `text`. None if there is no such table yet. #}
{% macro _stored_id_kind(table) %}
  {% set existing = qte_sql._existing(table) %}
  {% if existing is none %}{{ return(none) }}{% endif %}
  {{ return('bigint' if qte_sql._kinds(existing, ['unit'])[0] in ['whole', 'fractional'] else 'text') }}
{% endmacro %}

{# An id as text, in which 7.0 is 7. #}
{% macro _id_text(id, kind) -%}
{%- if kind == 'fractional' -%}
case when {{ id }} = floor({{ id }}) and abs({{ id }}) < 1e30
    then {{ qte_sql._text('cast(' ~ id ~ ' as ' ~ qte_sql._type_of('whole') ~ ')') }}
    else {{ qte_sql._text(id) }}
end
{%- else %}{{ qte_sql._text(id) }}{% endif %}
{%- endmacro %}

{# An id of some kind in the `stored` kind. As a bigint, one that spells no integer is NULL. #}
{% macro _stored_id(id, kind, stored) %}
  {% if kind == 'whole' %}{{ return('cast(' ~ id ~ ' as ' ~ qte_sql._type_of(stored) ~ ')') }}{% endif %}
  {% if stored == 'bigint' %}
    {{ return(qte_sql._as_integer('trim(' ~ qte_sql._id_text(id, kind) ~ ')', true)) }}
  {% endif %}
  {{ return(qte_sql._id_text(id, kind) if kind == 'fractional' else qte_sql._plain_id(qte_sql._text(id))) }}
{% endmacro %}

{# The same for a unit of any `unit_kind`. #}
{% macro _unit_id(id, kind, stored, unit_kind) %}
  {% if not unit_kind %}{{ return(qte_sql._stored_id(id, kind, stored)) }}{% endif %}
  {% set text = qte_sql._stored_id(id, kind, 'text') %}
  {% set marked = qte_sql._concat([qte_sql._string(unit_kind ~ ':'), text]) %}
  {% set found = '-1 - ' ~ qte_sql._md5_number(marked, 15) if stored == 'bigint' else marked %}
  {{ return('cast(case when ' ~ text ~ ' is not null then ' ~ found ~ ' end as ' ~ qte_sql._type_of(stored) ~ ')') }}
{% endmacro %}

{# What is left of an id's text without letter case, punctuation and leading zeros. Two that share it nearly match. #}
{% macro _loose_id(text) %}
  {% set bare = namespace(text='lower(' ~ text ~ ')') %}
  {% for mark in [' ', '-', '_', '{', '}', '"', ','] %}
    {% set bare.text = 'replace(' ~ bare.text ~ ", '" ~ mark ~ "', '')" %}
  {% endfor %}
  {{ return('ltrim(replace(' ~ bare.text ~ ", '0', ' '))") }}
{% endmacro %}
