{# The checks of a DuckDB macro's arguments against options/table.sql, made as the call runs. #}

{#
  An argument cast to its type, or an error if it breaks its rule. It may be NULL if it is `optional` here, or off by
  default. `also` is a further condition, in which `@` stands for it. With `or_one`, a number passes for a list.
#}
{% macro _guarded(name, optional=false, also=none, or_one=false) %}
  {% set option, parameter = qte_sql._options()[name], 'qte_arg_' ~ name.split('.')[-1] %}
  {% set type, conditions = qte_sql._guard(option, parameter) %}
  {% set holds = (conditions + ([also] if also else [])) | join(' and ') %}
  {% if optional or ('default' in option and option.default is none) %}
    {% set holds = parameter ~ ' is null or ' ~ holds %}
  {% endif %}
  {% set read = "'[' || trim(cast(" ~ parameter ~ " as varchar), '[]') || ']'" if or_one else parameter %}
  {% set argument = 'try_cast(' ~ read ~ ' as ' ~ type ~ ')' %}
  {% set rule = qte_sql._string('qte-sql: ' ~ qte_sql._rule(name, option) ~ '; got ') %}
  {% set got = 'coalesce(left(cast(' ~ parameter ~ " as varchar), 200), 'NULL')" %}
  {% set error = qte_sql._fail('concat(' ~ rule ~ ', ' ~ got ~ ')') %}
  {{ return('(case when ' ~ holds.replace('@', argument) ~ ' then ' ~ argument ~ ' else ' ~ error ~ ' end)') }}
{% endmacro %}

{# An option's type, and the conditions on `@`, its argument as that type. As numbers, false and true are 0 and 1. #}
{% macro _guard(option, parameter) %}
  {% set kind = option.kind %}
  {% if kind == 'flag' %}
    {{ return(['boolean', ['@ is not null']]) }}
  {% elif kind == 'whole' %}
    {% set is_whole = '@ = try_cast(' ~ parameter ~ ' as double)' %}
    {{ return(['bigint', ['@ between ' ~ option.least ~ ' and ' ~ option.most, is_whole]]) }}
  {% elif kind == 'number' %}
    {{ return(['double', [qte_sql._within(option, '@', '@')]]) }}
  {% elif kind == 'switch' %}
    {{ return(['double', ['(@ in (0, 1) or ' ~ qte_sql._within(option, '@', '@') ~ ')']]) }}
  {% elif kind == 'choice' %}
    {{ return(['varchar', ["@ in ('" ~ option.choices | join("', '") ~ "')"]]) }}
  {% elif kind == 'numbers' %}
    {% set within = qte_sql._within(option, 'list_min(@)', 'list_max(@)') %}
    {% set is_short = ['len(@) <= ' ~ option.longest] if 'longest' in option else [] %}
    {% set sizes = within if option.shortest else '(len(@) = 0 or ' ~ within ~ ')' %}
    {{ return(['double[]', [sizes, 'list_count(@) = len(@)'] + is_short]) }}
  {% elif kind == 'increasing' %}
    {{ return(['double[]', [
      'len(@) between ' ~ option.shortest ~ ' and ' ~ option.longest, '@ = list_sort(list_distinct(@))',
      qte_sql._within(option, '@[1]', '@[-1]')
    ]]) }}
  {% elif kind == 'labels' %}
    {{ return(['varchar[]', ['len(@) >= ' ~ option.shortest, 'list_unique(@) = len(@)']]) }}
  {% elif kind == 'text' %}
    {{ return(['varchar', ['length(@) >= ' ~ option.get('shortest', 1)]]) }}
  {% endif %}
  {% do qte_sql._refuse('an option of the kind ' ~ kind ~ ' has no guard') %}
{% endmacro %}

{# Whether numbers from `lowest` to `highest` are within an option's limits. NaN is higher than any number. #}
{% macro _within(option, lowest, highest) %}
  {% set conditions = [] %}
  {% for number, strict, loose, sign in [[lowest, 'above', 'least', '>'], [highest, 'below', 'most', '<']] %}
    {% if strict in option %}
      {% do conditions.append(number ~ ' ' ~ sign ~ ' ' ~ option[strict]) %}
    {% elif loose in option %}
      {% do conditions.append(number ~ ' ' ~ sign ~ '= ' ~ option[loose]) %}
    {% else %}
      {% do conditions.append('isfinite(' ~ number ~ ')') %}
    {% endif %}
  {% endfor %}
  {{ return(conditions | unique | join(' and ')) }}
{% endmacro %}

{# A condition between arguments, which is true or stops the call with the `message`. #}
{% macro _insist(condition, message) %}
  {{ return(qte_sql._ensure(condition, [qte_sql._string(message)])) }}
{% endmacro %}
