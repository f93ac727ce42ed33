{# The var qte_sql__metrics, checked, with its defaults filled in. docs/reference/dbt-models.md describes the keys. #}

{# A metric's optional keys with their defaults, by the step that they bear on. #}
{% macro _metric_keys() %}
  {% set options, keys = qte_sql._options(), {'counting': {}, 'binning': {}, 'reading': {}, 'reporting': {}} %}
  {% for step, names in {
    'counting': ['value', 'value_sql', 'unit', 'loaded_at', 'where', 'weight', 'per_unit', 'ignore_zeros', 'buckets'],
    'binning': ['history', 'public_bins', 'bins', 'strategy', 'bounds', 'edges'],
    'reading': ['delay_hours', 'window_hours', 'before_days', 'by', 'version'],
    'reporting': ['quantiles', 'method', 'mean', 'thresholds', 'higher_is_better', 'label']
  }.items() %}
    {% for name in names %}{% do keys[step].update({name: options[name].get('default')}) %}{% endfor %}
  {% endfor %}
  {% do keys.reporting.update({
    'quantiles': qte_sql._var('qte_sql__quantiles', options.quantiles.default),
    'method': qte_sql._var('qte_sql__method', options.method.default),
    'mean': options['metric.mean'].default
  }) %}
  {{ return(keys) }}
{% endmacro %}

{# The metrics that are counted. One with no value may only serve as an activation. #}
{% macro _metrics() %}
  {% set compared, activating = [], [] %}
  {% set defined = qte_sql._defined_metrics() %}
  {% set valueless = defined | rejectattr('has_value') | map(attribute='name') | list %}
  {% for plan in (qte_sql._experiments().values() if valueless else []) %}
    {% do compared.extend(plan.goals | map(attribute='metric')) %}
    {% do activating.append(plan.activation) %}
  {% endfor %}
  {% for name in valueless if name in compared or name not in activating or valueless | length == defined | length %}
    {% do qte_sql._refuse(
      'qte_sql__metrics.' ~ name ~ ' needs the key "value", or per_unit: count. Without one, a metric can only be an'
      ~ ' experiment\'s activation'
    ) %}
  {% endfor %}
  {{ return(defined | selectattr('has_value') | list) }}
{% endmacro %}

{% macro _defined_metrics() %}
  {% set listed, metrics = qte_sql._var('qte_sql__metrics', {}), [] %}
  {% if listed is not mapping or not listed %}
    {% do qte_sql._refuse('qte_sql__metrics must name at least one metric') %}
  {% endif %}
  {% set keys, assigned_by = qte_sql._metric_keys(), qte_sql._assigned_by() %}
  {% for name, entry in listed.items() %}
    {% do metrics.append(qte_sql._metric(name | string, entry, keys, assigned_by)) %}
  {% endfor %}
  {{ return(metrics) }}
{% endmacro %}

{% macro _metric(name, entry, keys, assigned_by) %}
  {% set place, defaults = 'qte_sql__metrics.' ~ name, {} %}
  {% for group in keys.values() %}{% do defaults.update(group) %}{% endfor %}
  {% set given = qte_sql._checked_mapping(place, entry, ['table', 'occurred_at'], defaults) %}
  {% do qte_sql._check_metric(place, entry, given, assigned_by) %}
  {% for key in keys.binning if given.per_unit and given[key] != defaults[key] %}
    {% do qte_sql._refuse(
      place ~ ' has per_unit, which keeps each unit\'s number and needs no bins; leave out ' ~ key
    ) %}
  {% endfor %}
  {% set quantiles = qte_sql._checked_quantiles(given.quantiles) %}
  {% set thresholds = qte_sql._checked_thresholds(given.thresholds) %}
  {{ return(dict(
    given,
    name=name,
    given=given,
    label=name if given.label is none else given.label,
    has_value=given.value is not none or given.value_sql is not none or given.per_unit == 'count',
    value='(' ~ given.value_sql ~ '\n)' if given.value_sql else qte_sql._optional_column('value', given.value),
    quantiles=quantiles,
    thresholds=thresholds,
    weight=qte_sql._optional_column('weight', given.weight),
    occurred_at=qte_sql._checked_column('occurred_at', given.occurred_at),
    loaded_at=qte_sql._optional_column('loaded_at', given.loaded_at),
    where=qte_sql._checked_condition(given.where),
    by=qte_sql._checked_names('by', given.by),
    binning=qte_sql._binning(quantiles, given.bins, given.strategy, given.bounds, given.edges, thresholds),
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

{#
  The kinds of unit that a metric is counted by, each with its `column` in the metric's table. With several kinds, those
  are the ones whose column the table has.
#}
{% macro _metric_units(metric, table) %}
  {% set kinds, place, units = qte_sql._unit_kinds(), 'qte_sql__metrics.' ~ metric.name, [] %}
  {% set present = qte_sql._names_in(table)
    if kinds | length > 1 and qte_sql._can_read(table) else kinds | map('lower') | list %}
  {% set renamed = qte_sql._renamed_units(place, metric.unit, kinds | list, present) %}
  {% for name, unit_kind in kinds.items() if name in renamed or name | lower in present %}
    {% do units.append({
      'unit_kind': unit_kind, 'renamed': renamed.get(name), 'given': renamed.get(name, name),
      'column': qte_sql._checked_column('unit', renamed.get(name, name))
    }) %}
  {% endfor %}
  {% if not units %}
    {% do qte_sql._refuse(
      'the table of ' ~ place ~ ' has no column ' ~ kinds | join(' or ') ~ '; name its own, as in unit: {'
      ~ kinds | first ~ ': its_column}'
    ) %}
  {% endif %}
  {{ return(units | sort(attribute='unit_kind')) }}
{% endmacro %}

{# A metric's `unit`, by the name of the kind that it stands for. #}
{% macro _renamed_units(place, unit, names, present) %}
  {% if unit is none %}{{ return({}) }}{% endif %}
  {% if unit is mapping %}{{ return(qte_sql._checked_mapping(place ~ '.unit', unit, [], {}, names)) }}{% endif %}
  {% set lacking = [] %}
  {% for name in names if name | lower not in present %}{% do lacking.append(name) %}{% endfor %}
  {% set meant = [unit] if unit in names else names if names | length == 1 else lacking %}
  {% if meant | length != 1 %}
    {% do qte_sql._refuse(
      place ~ ' must say which kind of unit "' ~ unit ~ '" is, as in unit: {' ~ names[0] ~ ': ' ~ unit ~ '}; the kinds'
      ~ ' are ' ~ names | join(', ')
    ) %}
  {% endif %}
  {{ return({meant[0]: unit}) }}
{% endmacro %}

{# The engine would only say that it found no such column. #}
{% macro _require_columns_of(metric) %}
  {% set table, given = qte_sql._metric_table(metric, 'table'), metric.given %}
  {% if given.value and modules.re.search('[-+*/(]', given.value) and qte_sql._can_read(table)
    and given.value.strip('"`') | lower not in qte_sql._names_in(table) %}
    {% do qte_sql._refuse(
      'the table of metric "' ~ metric.name ~ '" has no column "' ~ given.value ~ '"; give an expression as value_sql'
    ) %}
  {% endif %}
  {% set units = qte_sql._metric_units(metric, table) | map(attribute='given') | list %}
  {% set names = [given.value, given.weight, given.occurred_at, given.loaded_at] + units + metric.by %}
  {% do qte_sql._require_in(table, names) %}
{% endmacro %}

{# A metric's `table` or its `history`. #}
{% macro _metric_table(metric, key) %}
  {{ return(qte_sql._named_relation('qte_sql__metrics.' ~ metric.name ~ '.' ~ key, metric[key])) }}
{% endmacro %}

{# For a key that is off by default. #}
{% macro _any_metric(key) %}
  {{ return(qte_sql._var('qte_sql__metrics', {}).values() | selectattr(key) | list | length > 0) }}
{% endmacro %}

{% macro _check_metric(place, entry, given, assigned_by) %}
  {% if given.value is not none and given.value_sql is not none %}
    {% do qte_sql._refuse(place ~ ' has both value and value_sql; leave out one') %}
  {% endif %}
  {# The defaults need no check, but that of `method` is a var. Columns and tables are checked where they are used. #}
  {% set options, days = qte_sql._options(), given.before_days %}
  {% set checked = {'method': given.method} %}
  {% for key in entry if key in options and options[key].kind not in ['column', 'columns', 'table', 'other'] %}
    {% do checked.update({'metric.mean' if key == 'mean' else key: given[key]}) %}
  {% endfor %}
  {% do qte_sql._check(checked, place) %}
  {% if days and given.method == 'paper' %}{% do qte_sql._refuse(qte_sql._paper_takes_no_before()) %}{% endif %}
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
  {% set segments = ['all'] + assigned_by + qte_sql._checked_names('by', given.by) %}
  {% for column in segments if segments.count(column) > 1 %}
    {% do qte_sql._refuse(place ~ ' has two segments called "' ~ column ~ '"; rename the column in one table') %}
  {% endfor %}
{% endmacro %}
