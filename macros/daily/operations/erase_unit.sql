{# Removes one unit from the stored counts, and its part from the results of every day that can be made again. #}
{% macro erase_unit(unit, kind=none) %}
  {% if unit is not string and unit is not number %}
    {% do qte_sql._refuse('unit must be one id; got ' ~ unit) %}
  {% endif %}
  {% set tables, holding = qte_sql._tables_for('erase_unit'), {} %}
  {% set unit_kind = qte_sql._kind_to_erase(kind) %}
  {% for name in qte_sql._steps_with_ids() %}
    {% set is_unit = qte_sql._is_unit(unit, unit_kind, qte_sql._stored_id_kind(tables[name])) %}
    {% if qte_sql._has_rows(tables[name], is_unit) %}{% do holding.update({name: is_unit}) %}{% endif %}
  {% endfor %}
  {% set of_buckets = qte_sql._metrics() | selectattr('buckets') | map(attribute='name') | list %}
  {% if not holding and of_buckets | length < qte_sql._metrics() | length %}
    {% do qte_sql._refuse(
      'nothing is stored of the unit "' ~ unit ~ '" in ' ~ tables.unit_days ~ ', so nothing was erased'
    ) %}
  {% endif %}

  {% do qte_sql._run_steps(tables, 'experiments', 'counted_days') %}
  {% set is_unit = qte_sql._is_unit(unit, unit_kind, qte_sql._stored_id_kind(tables.roster)) %}
  {% set is_assigned = qte_sql._has_rows(tables.roster, is_unit) %}
  {% if is_assigned %}
    {# Without a change in the roster, nothing else would show that its experiments' arm days are out of date. #}
    {% set its_own = 'experiment in (select experiment from ' ~ tables.roster ~ ' where ' ~ is_unit ~ ')' %}
    {% do qte_sql._edit(
      tables.counted_arm_days, {'made_from': 'case when ' ~ its_own ~ " then '' else made_from end"}
    ) %}
  {% endif %}
  {% do qte_sql._delete_rows(tables.unit_days, 'coalesce(' ~ is_unit ~ ', false)') %}
  {% for name in ['activations', 'opening_counts'] if name in holding %}
    {% do qte_sql._delete_rows(tables[name], 'coalesce(' ~ holding[name] ~ ', false)') %}
  {% endfor %}
  {% do qte_sql._run_steps(tables, 'tracks', 'verdicts') %}
  {% do qte_sql._drop_leftovers(tables) %}
  {% set has_events = qte_sql._has_events(tables, is_unit) %}
  {% do qte_sql._commit() %}

  {{ log(
    'qte-sql: erased all that was stored of the unit' ~ (', but for its assignments' if is_assigned else ''), info=true
  ) }}
  {% if of_buckets %}
    {{ log(
      'qte-sql: the buckets of ' ~ of_buckets | join(', ') ~ ' hold no ids; the unit\'s rows stay in the sums of days'
      ~ ' whose events are gone', info=true
    ) }}
  {% endif %}
  {% if is_assigned %}
    {% do qte_sql._warn('the unit is still in the assignments, and so in the roster; delete it there, and build') %}
  {% endif %}
  {% if has_events %}
    {% do qte_sql._warn(
      'the unit is still in the events; delete it there, or a day that is counted again will have it'
    ) %}
  {% endif %}
{% endmacro %}

{# Whether `unit` is the id, however that is spelled: 7 is 7.0, and a UUID has no letter case. #}
{% macro _is_unit(id, unit_kind, stored_kind) %}
  {{ return('unit = ' ~ qte_sql._unit_id(qte_sql._label(id | string), 'text', stored_kind, unit_kind)) }}
{% endmacro %}

{# User 7 is not account 7, so among several kinds none is assumed. #}
{% macro _kind_to_erase(name) %}
  {% set kinds = qte_sql._unit_kinds() %}
  {% if name is none and kinds | length == 1 %}{{ return('') }}{% endif %}
  {% if name not in kinds %}
    {% do qte_sql._refuse('kind must say which unit to erase: ' ~ kinds | join(' or ')) %}
  {% endif %}
  {{ return(kinds[name]) }}
{% endmacro %}

{% macro _steps_with_ids() %}{{ return(['activations', 'roster', 'unit_days', 'opening_counts']) }}{% endmacro %}

{% macro _has_events(tables, is_unit) %}
  {% set days = qte_sql._days_by_metric(tables.event_counts, '@ where day is not null') %}
  {% set sources = qte_sql._sources(qte_sql._metrics() | rejectattr('buckets') | list) %}
  {% if not sources %}{{ return(false) }}{% endif %}
  {% set events = qte_sql._events(sources, qte_sql._zone(tables), days, qte_sql._stored_id_kind(tables.roster)) %}
  {% set query = 'select 1 as found from ' ~ qte_sql._nested(events) ~ ' as events where ' ~ is_unit ~ ' limit 1' %}
  {{ return(run_query(query).rows | length > 0) }}
{% endmacro %}

{# What a killed run left beside the tables that name units. #}
{% macro _drop_leftovers(tables) %}
  {% for name in (qte_sql._steps_with_ids() if not qte_sql._has_transactions() else []) %}
    {% for suffix in ['added', 'next', 'previous']
      if qte_sql._existing(tables[name]).identifier == tables[name].identifier %}
      {% do qte_sql._run('drop table if exists ' ~ qte_sql._sibling(tables[name], suffix)) %}
    {% endfor %}
  {% endfor %}
{% endmacro %}
