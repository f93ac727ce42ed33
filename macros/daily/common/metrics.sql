{# The var qte_sql__metrics, checked, with its defaults filled in. docs/reference/dbt-models.md describes the keys. #}

{# A metric's optional keys with their defaults, by the step that they bear on. #}
{% macro _metric_keys() %}
  {% set defaults = qte_sql._defaults() %}
  {{ return({
    'counting': {
      'value': none, 'unit': none, 'loaded_at': none, 'where': none, 'weight': none, 'per_unit': none,
      'ignore_zeros': false, 'buckets': none
    },
    'binning': {
      'history': none, 'public_bins': false, 'bins': defaults.bins, 'strategy': defaults.strategy, 'bounds': none,
      'edges': none
    },
    'reading': {
      'delay_hours': 0, 'window_hours': none, 'before_days': none, 'by': none, 'version': 1, 'higher_is_better': false
    }
  }) }}
{% endmacro %}

{% macro _metrics() %}
  {% set listed, metrics = var('qte_sql__metrics', {}), [] %}
  {% if listed is not mapping or not listed %}
    {% do qte_sql._refuse('qte_sql__metrics must name at least one metric') %}
  {% endif %}
  {% set assignments = qte_sql._assignments() %}
  {% for name, entry in listed.items() %}
    {% do metrics.append(qte_sql._metric(name | string, entry, assignments)) %}
  {% endfor %}
  {{ return(metrics) }}
{% endmacro %}

{% macro _metric(name, entry, assignments) %}
  {% set place, keys, defaults = 'qte_sql__metrics.' ~ name, qte_sql._metric_keys(), {} %}
  {% for group in keys.values() %}{% do defaults.update(group) %}{% endfor %}
  {% set given = qte_sql._checked_mapping(place, entry, ['table', 'occurred_at'], defaults) %}
  {% do qte_sql._check_metric(place, given, assignments) %}
  {% for key in keys.binning if given.per_unit and given[key] != defaults[key] %}
    {% do qte_sql._refuse(
      place ~ ' has per_unit, which keeps each unit\'s number and needs no bins; leave out ' ~ key
    ) %}
  {% endfor %}
  {% set quantiles = qte_sql._reading_options().quantiles %}
  {{ return(dict(
    given,
    name=name,
    definition=qte_sql._definition(given),
    unit=qte_sql._optional_column('unit', given.unit) or assignments.unit,
    value=qte_sql._optional_column('value', given.value),
    weight=qte_sql._optional_column('weight', given.weight),
    occurred_at=qte_sql._checked_column('occurred_at', given.occurred_at),
    loaded_at=qte_sql._optional_column('loaded_at', given.loaded_at),
    where='true' if given.where is none else '(' ~ given.where ~ '\n)',
    by=qte_sql._checked_names('by', given.by),
    binning=qte_sql._binning(quantiles, given.bins, given.strategy, given.bounds, given.edges),
    frozen=tojson([given.bins, given.strategy, given.bounds, given.edges] + (['public'] if given.public_bins else []))
  )) }}
{% endmacro %}

{#
  All that decides which rows are counted, and with what value. It is stored, so a key is in it only when it is not at
  its default: a new key then changes no stored definition. With `per_unit`, zeros are stored, ignored or not.
#}
{% macro _definition(given) %}
  {% set table = given.table if given.table is string else given.table | join('.') %}
  {% set parts = ['table: ' ~ table, 'occurred_at: ' ~ given.occurred_at] %}
  {% for key, default in qte_sql._metric_keys().counting | dictsort %}
    {% set value = given.get(key, default) %}
    {% if value != default and not (key == 'ignore_zeros' and given.get('per_unit')) %}
      {% do parts.append(key ~ ': ' ~ (value if value is string else value | string | lower)) %}
    {% endif %}
  {% endfor %}
  {{ return(parts | join(', ')) }}
{% endmacro %}

{# A metric's `table` or its `history`. #}
{% macro _metric_table(metric, key) %}
  {{ return(qte_sql._named_relation('qte_sql__metrics.' ~ metric.name ~ '.' ~ key, metric[key])) }}
{% endmacro %}

{% macro _any_metric(key) %}{{ return(qte_sql._metrics() | selectattr(key) | list | length > 0) }}{% endmacro %}

{% macro _check_metric(place, given, assignments) %}
  {% if given.value is none and given.per_unit != 'count' %}
    {% do qte_sql._refuse(place ~ ' needs the key "value"') %}
  {% endif %}
  {% set days = given.before_days %}
  {% set is_valid = {
    'version': given.version is integer and given.version > 0,
    'where': given.where is none or (given.where is string and given.where.strip() != ''),
    'per_unit': given.per_unit in [none] + qte_sql._aggregates(),
    'delay_hours': qte_sql._are_numbers([given.delay_hours], -1, 1e6) and given.delay_hours >= 0,
    'window_hours': given.window_hours is none or qte_sql._are_numbers([given.window_hours], 0, 1e6),
    'ignore_zeros': given.ignore_zeros is boolean,
    'higher_is_better': given.higher_is_better is boolean,
    'public_bins': given.public_bins is boolean,
    'before_days': days is none or (days is integer and days >= 1 and days <= 366)
  } %}
  {% for key, holds in is_valid.items() %}{% do qte_sql._require(holds, key, given[key]) %}{% endfor %}
  {% do qte_sql._buckets(given.buckets) %}
  {% for key in ['per_unit', 'public_bins'] if given[key] %}
    {% if days %}
      {% do qte_sql._refuse(place ~ ' has ' ~ key ~ ', which cannot use earlier rows; leave out before_days') %}
    {% elif given.buckets %}
      {% do qte_sql._refuse(place ~ ' has ' ~ key ~ ', which needs each unit\'s counts; leave out buckets') %}
    {% endif %}
  {% endfor %}
  {% if given.public_bins %}
    {% do qte_sql._require_public_bins(given.table, given.history, given.bounds, given.edges) %}
  {% endif %}
  {% set segments = ['all'] + assignments.by + qte_sql._checked_names('by', given.by) %}
  {% for column in segments if segments.count(column) > 1 %}
    {% do qte_sql._refuse(place ~ ' has two segments called "' ~ column ~ '"; rename the column in one table') %}
  {% endfor %}
{% endmacro %}
