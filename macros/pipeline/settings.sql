{# The models' vars, checked, with their defaults filled in. docs/reference/dbt-models.md describes them. #}

{% macro _checked_mapping(place, given, required, defaults) %}
  {% if given is not mapping %}{% do qte_sql._refuse(place ~ ' must be a mapping; got ' ~ given) %}{% endif %}
  {% set known = required + defaults | list %}
  {% for key in given if key not in known %}
    {% do qte_sql._refuse(place ~ ' has an unknown key "' ~ key ~ '"; its keys are ' ~ known | join(', ')) %}
  {% endfor %}
  {% for key in required if given.get(key) is none %}{% do qte_sql._refuse(place ~ ' needs the key "' ~ key ~ '"') %}{% endfor %}
  {{ return(dict(defaults, **given)) }}
{% endmacro %}

{% macro _named_relation(place, name) %}
  {% if name is not string and (not qte_sql._is_list(name) or name | length != 2) %}
    {% do qte_sql._refuse(place ~ ' must be the name of a model in your project, or [source name, table name]; got ' ~ name) %}
  {% endif %}
  {% set relation = ref(project_name, name) if name is string else source(name[0], name[1]) %}
  {% if execute and relation.is_cte %}
    {% do qte_sql._refuse(place ~ ' names the ephemeral model "' ~ name ~ '", which a run cannot look into; make it a view') %}
  {% endif %}
  {{ return(relation) }}
{% endmacro %}

{% macro _optional_column(argument, name) %}{{ return(none if name is none else qte_sql._checked_column(argument, name)) }}{% endmacro %}

{% macro _assignments() %}
  {% do qte_sql._require_ability('models') %}
  {% set given = qte_sql._checked_mapping(
    'qte_sql__assignments', var('qte_sql__assignments', {}), ['table', 'unit', 'arm', 'exposed_at'], {'experiment': none, 'by': none}
  ) %}
  {{ return({
    'table': qte_sql._named_relation('qte_sql__assignments.table', given.table),
    'unit': qte_sql._checked_column('unit', given.unit),
    'arm': qte_sql._checked_column('arm', given.arm),
    'exposed_at': qte_sql._checked_column('exposed_at', given.exposed_at),
    'experiment': qte_sql._optional_column('experiment', given.experiment) or "'default'",
    'by': qte_sql._checked_names('by', given.by)
  }) }}
{% endmacro %}

{% macro _metrics() %}
  {% set listed, metrics = var('qte_sql__metrics', {}), [] %}
  {% if listed is not mapping or not listed %}{% do qte_sql._refuse('qte_sql__metrics must name at least one metric') %}{% endif %}
  {% set assignments = qte_sql._assignments() %}
  {% for name, entry in listed.items() %}{% do metrics.append(qte_sql._metric(name | string, entry, assignments)) %}{% endfor %}
  {% for metric in metrics | selectattr('before_days') | list %}{% do metrics.append(qte_sql._earlier_metric(metric)) %}{% endfor %}
  {{ return(metrics) }}
{% endmacro %}

{# A metric's earlier rows are counted as a metric of their own, on the same bins, whose window ends at the exposure. It `precedes` the other. #}
{% macro _earlier_metric(metric) %}
  {% set window = {'delay_hours': -24 * metric.before_days, 'window_hours': 24 * metric.before_days} %}
  {% set definition = dict(metric.definition, delay_hours=0, window_hours=none, before_days=metric.before_days) %}
  {{ return(dict(metric, name=metric.name ~ ' (before)', precedes=metric.name, definition=definition, **window)) }}
{% endmacro %}

{#
  `definition` is all that decides which rows count, and with what value. With `per_unit`, zeros are stored whether they are ignored or not.
  Each of `counted_by` has a track. Buckets cannot be sorted into the assignments' segments later, so they are counted by those too.
#}
{% macro _metric(name, entry, assignments) %}
  {% set place, defaults = 'qte_sql__metrics.' ~ name, qte_sql._defaults() %}
  {% set counting = {
    'value': none, 'unit': none, 'loaded_at': none, 'where': none, 'weight': none, 'delay_hours': 0, 'window_hours': none,
    'per_unit': none, 'ignore_zeros': false, 'buckets': none
  } %}
  {% set binning = {
    'history': none, 'public_bins': false, 'bins': defaults.bins, 'strategy': defaults.strategy, 'bounds': none, 'edges': none
  } %}
  {% set given = qte_sql._checked_mapping(
    place, entry, ['table', 'occurred_at'], dict(counting, by=none, version=1, higher_is_better=false, before_days=none, **binning)
  ) %}
  {% do qte_sql._check_metric(place, given, assignments) %}
  {% for key in binning if given.per_unit and given[key] != binning[key] %}
    {% do qte_sql._refuse(place ~ ' has per_unit, which keeps each unit\'s number and needs no bins; leave out ' ~ key) %}
  {% endfor %}
  {% set definition = {} %}
  {% for key in ['table', 'occurred_at'] + counting | list %}{% do definition.update({key: given[key]}) %}{% endfor %}
  {% if given.per_unit %}{% do definition.update({'ignore_zeros': false}) %}{% endif %}
  {% set history = none if given.history is none else qte_sql._named_relation(place ~ '.history', given.history) %}
  {{ return(dict(
    given,
    name=name,
    precedes=none,
    definition=definition,
    table=qte_sql._named_relation(place ~ '.table', given.table),
    unit=qte_sql._optional_column('unit', given.unit) or assignments.unit,
    value=qte_sql._optional_column('value', given.value),
    weight=qte_sql._optional_column('weight', given.weight),
    occurred_at=qte_sql._checked_column('occurred_at', given.occurred_at),
    loaded_at=qte_sql._optional_column('loaded_at', given.loaded_at),
    where='true' if given.where is none else '(' ~ given.where ~ '\n)',
    by=qte_sql._checked_names('by', given.by),
    counted_by=['all'] + qte_sql._checked_names('by', given.by) + (assignments.by if given.buckets else []),
    history=history,
    binning=qte_sql._binning(var('qte_sql__quantiles', defaults.quantiles), given.bins, given.strategy, given.bounds, given.edges),
    frozen=tojson([given.bins, given.strategy, given.bounds, given.edges] + (['public'] if given.public_bins else []))
  )) }}
{% endmacro %}

{% macro _check_metric(place, given, assignments) %}
  {% if given.value is none and given.per_unit != 'count' %}{% do qte_sql._refuse(place ~ ' needs the key "value"') %}{% endif %}
  {% do qte_sql._require(given.version is integer and given.version > 0, 'version', given.version) %}
  {% do qte_sql._require(given.where is none or (given.where is string and given.where.strip() != ''), 'where', given.where) %}
  {% do qte_sql._require(given.per_unit in [none] + qte_sql._aggregates(), 'per_unit', given.per_unit) %}
  {% do qte_sql._require(qte_sql._are_numbers([given.delay_hours], -1, 1e6) and given.delay_hours >= 0, 'delay_hours', given.delay_hours) %}
  {% do qte_sql._require(given.window_hours is none or qte_sql._are_numbers([given.window_hours], 0, 1e6), 'window_hours', given.window_hours) %}
  {% for key in ['ignore_zeros', 'higher_is_better', 'public_bins'] %}{% do qte_sql._require(given[key] is boolean, key, given[key]) %}{% endfor %}
  {% if given.before_days is not none %}
    {% do qte_sql._require(given.before_days is integer and given.before_days >= 1 and given.before_days <= 366, 'before_days', given.before_days) %}
    {% for key in ['per_unit', 'public_bins'] if given[key] %}{% do qte_sql._refuse(place ~ ' has ' ~ key ~ ', which cannot use earlier rows; leave out before_days') %}{% endfor %}
  {% endif %}
  {% if qte_sql._buckets(given.buckets) %}
    {% for key in ['per_unit', 'public_bins'] if given[key] %}{% do qte_sql._refuse(place ~ ' has ' ~ key ~ ', which needs each unit\'s counts; leave out buckets') %}{% endfor %}
  {% endif %}
  {% if given.public_bins %}{% do qte_sql._require_public_bins(given.table, given.history, given.bounds, given.edges) %}{% endif %}
  {% set segments = ['all'] + assignments.by + qte_sql._checked_names('by', given.by) %}
  {% for column in segments if segments.count(column) > 1 %}
    {% do qte_sql._refuse(place ~ ' has two segments called "' ~ column ~ '"; rename the column in one table') %}
  {% endfor %}
{% endmacro %}

{% macro _reading_options() %}
  {% set defaults = qte_sql._defaults() %}
  {{ return({
    'quantiles': var('qte_sql__quantiles', defaults.quantiles), 'alpha': var('qte_sql__alpha', defaults.alpha),
    'method': var('qte_sql__method', defaults.method), 'always_valid': var('qte_sql__always_valid', false)
  }) }}
{% endmacro %}

{# Each entry's `control` as text, `ends_at` as a whole time, and `split` as shares by label, or as `even`. #}
{% macro _experiments() %}
  {% set listed, experiments = var('qte_sql__experiments', {}), {} %}
  {% if listed is not mapping %}{% do qte_sql._refuse('qte_sql__experiments must be a mapping; got ' ~ listed) %}{% endif %}
  {% for name, entry in listed.items() %}
    {% set given = qte_sql._checked_mapping('qte_sql__experiments.' ~ name, entry, [], {'control': none, 'ends_at': none, 'split': none}) %}
    {% set ends_at = none if given.ends_at is none else given.ends_at | string %}
    {% do qte_sql._require(
      ends_at is none or modules.re.match('[0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}:[0-9]{2}:[0-9]{2})?$', ends_at), 'ends_at', ends_at
    ) %}
    {% do qte_sql._control(given.control) %}
    {% do experiments.update({name | string: {
      'control': none if given.control is none else (given.control | string | lower if given.control is boolean else given.control | string),
      'ends_at': ends_at and ends_at[:10] ~ ' ' ~ (ends_at[11:] or '00:00:00'),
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

{#
  dbt's state:modified sees no vars, but does see a config. So a model puts a digest of those that it reads in one that
  does nothing here. `meta` would not serve: a user's own +meta hides the package's from that comparison.
#}
{% macro _watch_vars(names) %}
  {% if execute is false %}
    {% set values = [] %}
    {% for name in names %}{% do values.append(var('qte_sql__' ~ name, none) | string) %}{% endfor %}
    {% do config(incremental_predicates=['/* vars ' ~ local_md5(values | join('|')) ~ ' */']) %}
  {% endif %}
{% endmacro %}
