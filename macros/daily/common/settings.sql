{# The models' vars, checked, with their defaults filled in. docs/reference/dbt-models.md describes them. #}

{% macro _checked_mapping(place, given, required, defaults) %}
  {% if given is not mapping %}{% do qte_sql._refuse(place ~ ' must be a mapping; got ' ~ given) %}{% endif %}
  {% set known = required + defaults | list %}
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

{% macro _assignments() %}
  {% do qte_sql._require_ability('models') %}
  {% set given = qte_sql._checked_mapping(
    'qte_sql__assignments', var('qte_sql__assignments', {}), ['table', 'unit', 'arm', 'exposed_at'],
    {'experiment': none, 'by': none}
  ) %}
  {{ return({
    'table': given.table,
    'unit': qte_sql._checked_column('unit', given.unit),
    'arm': qte_sql._checked_column('arm', given.arm),
    'exposed_at': qte_sql._checked_column('exposed_at', given.exposed_at),
    'experiment': qte_sql._optional_column('experiment', given.experiment) or "'default'",
    'by': qte_sql._checked_names('by', given.by)
  }) }}
{% endmacro %}

{% macro _assignments_table() %}
  {{ return(qte_sql._named_relation('qte_sql__assignments.table', qte_sql._assignments().table)) }}
{% endmacro %}

{% macro _reading_options() %}
  {% set defaults = qte_sql._defaults() %}
  {{ return({
    'quantiles': var('qte_sql__quantiles', defaults.quantiles), 'alpha': var('qte_sql__alpha', defaults.alpha),
    'method': var('qte_sql__method', defaults.method), 'always_valid': var('qte_sql__always_valid', false)
  }) }}
{% endmacro %}

{# Each entry's `control` as text, `ends_at` as ISO text, and `split` as shares by label, or as `even`. #}
{% macro _experiments() %}
  {% set listed, experiments = var('qte_sql__experiments', {}), {} %}
  {% if listed is not mapping %}
    {% do qte_sql._refuse('qte_sql__experiments must be a mapping; got ' ~ listed) %}
  {% endif %}
  {% for name, entry in listed.items() %}
    {% set given = qte_sql._checked_mapping(
      'qte_sql__experiments.' ~ name, entry, [], {'control': none, 'ends_at': none, 'split': none}
    ) %}
    {% set ends_at = none if given.ends_at is none else given.ends_at | string %}
    {% do qte_sql._require(ends_at is none or modules.re.match(qte_sql._iso_pattern(), ends_at), 'ends_at', ends_at) %}
    {% do qte_sql._control(given.control) %}
    {% set control = given.control | string | lower if given.control is boolean else given.control | string %}
    {% do experiments.update({name | string: {
      'control': none if given.control is none else control,
      'ends_at': ends_at,
      'split': none if given.split is none else qte_sql._checked_split(given.split) or 'even'
    }}) %}
  {% endfor %}
  {{ return(experiments) }}
{% endmacro %}

{% macro _look_back_days() %}
  {% set days = var('qte_sql__look_back_days', 3) %}
  {% do qte_sql._require(days is integer and days > 0, 'qte_sql__look_back_days', days) %}
  {{ return(days) }}
{% endmacro %}

{% macro _keep_days() %}
  {% set days = var('qte_sql__keep_days', none) %}
  {% do qte_sql._require(days is none or (days is integer and days > 0), 'qte_sql__keep_days', days) %}
  {{ return(days) }}
{% endmacro %}

{# So that a mistake in the vars stops dbt as it parses, before any model has run. #}
{% macro _check_vars() %}
  {% do [qte_sql._metrics(), qte_sql._experiments(), qte_sql._look_back_days(), qte_sql._keep_days()] %}
{% endmacro %}
