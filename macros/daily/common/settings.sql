{# The models' vars, checked, with their defaults filled in. docs/reference/dbt-models.md describes them. #}

{#
  While check_engine runs the steps: the `vars`, the `sources` by name and the `tables` by step that take the place of
  the user's. Otherwise none. It is kept in `target`, which all the macros of one operation share.
#}
{% macro _rehearsal() %}{{ return(target.get('qte_rehearsal') if target is defined else none) }}{% endmacro %}

{# The daily macros read every var through this. #}
{% macro _var(name, default) %}
  {% set rehearsal = qte_sql._rehearsal() %}
  {{ return(rehearsal.vars.get(name, default) if rehearsal else var(name, default)) }}
{% endmacro %}

{% macro _checked_mapping(place, given, required, defaults, optional=[]) %}
  {% if given is not mapping %}{% do qte_sql._refuse(place ~ ' must be a mapping; got ' ~ given) %}{% endif %}
  {% set known = required + defaults | list + optional %}
  {% for key in given if key not in known %}
    {% do qte_sql._refuse(place ~ ' has an unknown key "' ~ key ~ '"; its keys are ' ~ known | join(', ')) %}
  {% endfor %}
  {% for key in required if given.get(key) is none %}
    {% do qte_sql._refuse(place ~ ' needs the key "' ~ key ~ '"') %}
  {% endfor %}
  {{ return(dict(defaults, **given)) }}
{% endmacro %}

{# One of the user's tables. Only a step that says it reads the table may ask for it. #}
{% macro _named_relation(place, name) %}
  {% if qte_sql._rehearsal() %}{{ return(qte_sql._rehearsal().sources[name]) }}{% endif %}
  {% if name is not string and (not qte_sql._is_list(name) or name | length != 2) %}
    {% do qte_sql._refuse(
      place ~ ' must be the name of a model in your project, or [source name, table name]; got ' ~ name
    ) %}
  {% endif %}
  {% set relation = ref(project_name, name) if name is string else source(name[0], name[1]) %}
  {% if execute and relation.is_cte %}
    {% do qte_sql._refuse(
      place ~ ' names the ephemeral model "' ~ name ~ '", which a run cannot look into; make it a view'
    ) %}
  {% endif %}
  {{ return(relation) }}
{% endmacro %}

{% macro _optional_column(argument, name) %}
  {{ return(none if name is none else qte_sql._checked_column(argument, name)) }}
{% endmacro %}

{% macro _checked_condition(where) %}
  {% if where is none %}{{ return('true') }}{% endif %}
  {% do qte_sql._check({'where': where}) %}
  {{ return('(' ~ where ~ '\n)') }}
{% endmacro %}

{% macro _alpha() %}{{ return(qte_sql._var('qte_sql__alpha', qte_sql._default('alpha'))) }}{% endmacro %}

{% macro _look_back_days() %}
  {% set days = qte_sql._var('qte_sql__look_back_days', qte_sql._default('qte_sql__look_back_days')) %}
  {% do qte_sql._check({'qte_sql__look_back_days': days}) %}
  {{ return(days) }}
{% endmacro %}

{% macro _keep_days() %}
  {% set days = qte_sql._var('qte_sql__keep_days', none) %}
  {% if days is not none %}{% do qte_sql._check({'qte_sql__keep_days': days}) %}{% endif %}
  {{ return(days) }}
{% endmacro %}

{# So that a mistake in the vars stops dbt as it parses, before any model has run. #}
{% macro _check_vars() %}
  {% do [qte_sql._metrics(), qte_sql._experiments(), qte_sql._look_back_days(), qte_sql._keep_days()] %}
{% endmacro %}
