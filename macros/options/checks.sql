{# The checks of dbt's and Python's arguments against table.sql, made as a query is rendered. #}

{#
  Refuses the first of the `given` values, by option, that breaks its rule. `place` says where in the vars they stand.
  dbt calls macros slowly, so give all that one step checks in one call.
#}
{% macro _check(given, place=none) %}
  {% set options = qte_sql._options() %}
  {% for name, value in given.items() %}
    {% set option = options[name] %}
    {# A default needs no check. Comparing the texts too tells 0 from false, and 1000.0 from 1000. #}
    {% set is_default = 'default' in option and value | string == option.default | string and value == option.default %}
    {% if not is_default and not qte_sql._follows(option, value) %}
      {% do qte_sql._require(false, name, value, place) %}
    {% endif %}
  {% endfor %}
{% endmacro %}

{# For a rule that the table cannot hold, such as one between two options. The error has the table's words. #}
{% macro _require(holds, name, given, place=none) %}
  {% if not holds %}
    {% do qte_sql._refuse_value(qte_sql._rule(name, qte_sql._options()[name]), given, place) %}
  {% endif %}
{% endmacro %}

{% macro _refuse_value(rule, given, place=none) %}
  {% set is_digits = given is string and given and not given.strip('0123456789.') %}
  {% set got = '; got ' ~ (given | string)[:200] ~ (' as text' if is_digits else '') %}
  {% do qte_sql._refuse(('in ' ~ place ~ ', ' if place else '') ~ rule ~ got) %}
{% endmacro %}

{# Such as "bins must be a whole number from 2 to 10000". #}
{% macro _rule(name, option) %}
  {% if 'must_be' in option %}
    {% set words = option.must_be %}
  {% elif option.kind == 'flag' %}
    {% set words = 'true or false' %}
  {% elif option.kind == 'whole' and 'most' in option %}
    {% set words = 'a whole number from ' ~ option.least ~ ' to ' ~ option.most %}
  {% elif option.kind == 'whole' %}
    {% set words = 'a whole number, ' ~ option.least ~ ' or more' %}
  {% elif option.choices | length > 3 %}
    {% set words = 'one of ' ~ option.choices | join(', ') %}
  {% else %}
    {% set words = option.choices[:-1] | join(', ') ~ ' or ' ~ option.choices[-1] %}
  {% endif %}
  {{ return(name.split('.')[-1] ~ ' must be ' ~ words ~ option.get('hint', '')) }}
{% endmacro %}

{# Whether a value follows the rule of an option. One number passes for a list of `numbers`. #}
{% macro _follows(option, value) %}
  {% set kind = option.kind %}
  {% if kind == 'flag' %}
    {{ return(value is boolean) }}
  {% elif kind == 'whole' %}
    {{ return(value is integer and value >= option.least and value <= option.get('most', value)) }}
  {% elif kind == 'number' %}
    {{ return(qte_sql._are_within(option, [value])) }}
  {% elif kind == 'switch' %}
    {{ return(value is boolean or qte_sql._are_within(option, [value])) }}
  {% elif kind == 'choice' %}
    {{ return(value in option.choices) }}
  {% elif kind == 'numbers' %}
    {{ return(qte_sql._are_within(option, [value] if value is number else value)) }}
  {% elif kind == 'increasing' %}
    {{ return(qte_sql._are_within(option, value) and value | list == value | unique | sort | list) }}
  {% elif kind == 'labels' %}
    {{ return(qte_sql._are_labels(value) and value | length >= option.shortest) }}
  {% elif kind == 'label' %}
    {{ return(value is string or (value is not sequence and value is not mapping)) }}
  {% elif kind == 'text' %}
    {{ return(value is string and value | length >= option.get('shortest', 1)) }}
  {% elif kind == 'sql' %}
    {{ return(value is string and value.strip() != '') }}
  {% endif %}
  {% do qte_sql._refuse('an option of the kind ' ~ kind ~ ' must be checked where it is used') %}
{% endmacro %}

{# Whether `values` is a list of finite numbers, whose sizes and count are within an option's limits. #}
{% macro _are_within(option, values) %}
  {% if values is not sequence or values is string or values is mapping %}{{ return(false) }}{% endif %}
  {% set above, below = option.get('above', -1.7e308), option.get('below', 1.7e308) %}
  {% set least, most = option.get('least', above), option.get('most', below) %}
  {% for value in values %}
    {% if value is not number or value is boolean %}{{ return(false) }}{% endif %}
    {% if not (value > above and value >= least and value <= most and value < below) %}{{ return(false) }}{% endif %}
  {% endfor %}
  {% set count = values | length %}
  {{ return(count >= option.get('shortest', 0) and count <= option.get('longest', count)) }}
{% endmacro %}

{# Whether `values` is a list of labels that differ as text. #}
{% macro _are_labels(values) %}
  {% if not qte_sql._is_list(values) %}{{ return(false) }}{% endif %}
  {% set texts = [] %}
  {% for value in values if value is not none and qte_sql._follows({'kind': 'label'}, value) %}
    {% do texts.append(qte_sql._arm_label(value)) %}
  {% endfor %}
  {{ return(texts | unique(case_sensitive=true) | list | length == values | length) }}
{% endmacro %}
