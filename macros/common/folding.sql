{#
  Conditions that leave no trace in the SQL when they are known at compile time. Each is SQL text, or true or false.
  Only a DuckDB macro has options that are not known until it is called.
#}

{% macro _is_always(condition) %}{{ return(condition is sameas true or condition == 'true') }}{% endmacro %}

{% macro _is_never(condition) %}{{ return(condition is sameas false or condition == 'false') }}{% endmacro %}

{% macro _not(condition) %}
  {% if qte_sql._is_always(condition) %}{{ return('false') }}{% endif %}
  {% if qte_sql._is_never(condition) %}{{ return('true') }}{% endif %}
  {{ return('not (' ~ condition ~ ')' if ' ' in condition else 'not ' ~ condition) }}
{% endmacro %}

{# A condition that has an `or` must bring its own brackets, as those of _or do. #}
{% macro _and(conditions) %}
  {% set open = [] %}
  {% for condition in conditions if not qte_sql._is_always(condition) %}
    {% if qte_sql._is_never(condition) %}{{ return('false') }}{% endif %}
    {% do open.append(condition) %}
  {% endfor %}
  {{ return(open | join(' and ') or 'true') }}
{% endmacro %}

{% macro _or(conditions) %}
  {% set open = [] %}
  {% for condition in conditions if not qte_sql._is_never(condition) %}
    {% if qte_sql._is_always(condition) %}{{ return('true') }}{% endif %}
    {% do open.append(condition) %}
  {% endfor %}
  {% set either = open | join(' or ') or 'false' %}
  {{ return('(' ~ either ~ ')' if open | length > 1 else either) }}
{% endmacro %}

{% macro _where(condition) %}{{ return('' if qte_sql._is_always(condition) else 'where ' ~ condition) }}{% endmacro %}

{# The value of the first of the `branches`, each a condition and a value, whose condition holds. #}
{% macro _case(branches, otherwise) %}
  {% set chosen = namespace(whens=[], otherwise=otherwise, is_settled=false) %}
  {% for condition, value in branches %}
    {% if chosen.is_settled or qte_sql._is_never(condition) %}
    {% elif qte_sql._is_always(condition) %}
      {% set chosen.otherwise = value %}
      {% set chosen.is_settled = true %}
    {% else %}
      {% set chosen.whens = chosen.whens + ['when ' ~ condition ~ ' then ' ~ value] %}
    {% endif %}
  {% endfor %}
  {% if not chosen.whens %}{{ return(chosen.otherwise | string) }}{% endif %}
  {{ return('case ' ~ chosen.whens | join(' ') ~ ' else ' ~ chosen.otherwise ~ ' end') }}
{% endmacro %}

{% macro _choose(condition, if_true, if_false) %}
  {{ return(qte_sql._case([[condition, if_true]], if_false)) }}
{% endmacro %}
