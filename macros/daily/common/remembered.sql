{# The columns, by kind, of the tables that a step may read before they exist. models/ says what each one means. #}
{% macro _remembered_columns(name) %}
  {% set columns = {
    'experiments': {
      'experiment': 'text', 'ends_at': 'time', 'control': 'text', 'split': 'text', 'starts_at': 'time',
      'activation': 'text', 'entry': 'text', 'unit_kind': 'text', 'first_day': 'date'
    },
    'roster': {'experiment': 'text', 'made_from': 'text'},
    'enrolment': {'experiment': 'text', 'made_from': 'text'},
    'counted_days': {
      'series': 'bigint', 'metric': 'text', 'day': 'date', 'batch': 'bigint', 'standing': 'text', 'cuts': 'bigint',
      'event_rows': 'bigint', 'distinct_rows': 'bigint', 'metric_rows': 'bigint', 'unmatched_rows': 'bigint',
      'first_at': 'time', 'last_at': 'time', 'first_load': 'time', 'loaded_through': 'time',
      'seen_rows': 'bigint', 'seen_metric_rows': 'bigint', 'seen_checksum': 'bigint', 'seen_load': 'time',
      'late_rows': 'bigint', 'changed_on': 'date', 'unseen_since': 'date',
      'is_watched': 'boolean', 'is_expired': 'boolean', 'is_asked': 'boolean'
    },
    'tracks': {'series': 'bigint', 'experiment': 'text', 'segment_by': 'text', 'opening_through': 'date'},
    'counted_arm_days': {
      'series': 'bigint', 'metric': 'text', 'version': 'integer', 'definition': 'text', 'experiment': 'text',
      'segment_by': 'text', 'day': 'date', 'batch': 'bigint', 'made_from': 'text', 'terms': 'text',
      'roster_sum': 'bigint', 'roster_units': 'bigint', 'event_rows': 'bigint', 'metric_rows': 'bigint',
      'loaded_through': 'time'
    },
    'recounts': {'experiment': 'text', 'metric': 'text', 'given_up_through': 'date', 'given_up_rows': 'bigint'},
    'counted_enrolment': {
      'series': 'bigint', 'experiment': 'text', 'segment_by': 'text', 'day': 'date', 'segment': 'text', 'arm': 'text',
      'cohort': 'integer', 'units': 'bigint', 'mixed_units': 'bigint', 'checksum': 'bigint'
    },
    'daily_statistics': {'experiment': 'text', 'metric': 'text', 'day': 'date', 'made_from': 'text'},
    'daily_effects': {'experiment': 'text', 'metric': 'text', 'day': 'date', 'made_from': 'text'},
    'effects_by_day': {'experiment': 'text', 'metric': 'text', 'day': 'date', 'made_from': 'text'}
  } %}
  {% for hour in qte_sql._hour_columns() %}{% do columns.counted_days.update({hour: 'bigint'}) %}{% endfor %}
  {{ return(columns[name]) }}
{% endmacro %}

{# A subquery of the batches that were written whole to the unit days or the arm days: each has a closing row. #}
{% macro _whole_batches(tables, name) %}
  {% set existing = qte_sql._existing(tables[name]) %}
  {% if existing is none %}{{ return(qte_sql._nested(qte_sql._listed([], {'batch': 'bigint'}))) }}{% endif %}
  {% set closes = {'unit_days': 'unit is null', 'arm_days': 'arm is null and left_out is null'}[name] %}
  {{ return('(select distinct batch from ' ~ existing ~ ' where ' ~ closes ~ ')') }}
{% endmacro %}

{# A number that no other day, and no other plan of this day, will have. #}
{% macro _new_batch(keys) %}
  {% set now = invocation_id ~ modules.datetime.datetime.now().isoformat() %}
  {{ return(qte_sql._md5_number(qte_sql._spelled_out(keys + [qte_sql._string(now)]), 15)) }}
{% endmacro %}

{# Text that changes when any of the values does. #}
{% macro _digest(values) %}{{ return(qte_sql._md5(qte_sql._spelled_out(values))) }}{% endmacro %}

{% macro _spelled_out(values) %}
  {% set parts = [] %}
  {% for value in values %}{% do parts.extend(['coalesce(' ~ qte_sql._text(value) ~ ", '?')", "'|'"]) %}{% endfor %}
  {{ return(qte_sql._concat(parts)) }}
{% endmacro %}

{# Aggregate: a sum of hashes that changes when any row does. It fits a bigint, and so do sums of such sums. #}
{% macro _checksum(hash) %}cast(mod(sum(cast({{ hash }} as bigint)), 1000000000039) as bigint){% endmacro %}

{# Whether a plan's batches are in their table already. Carrying it out again must add nothing. #}
{% macro _is_carried_out(plan, counts) %}
  {% set existing = qte_sql._existing(counts) %}
  {% set is_written = 'is_due and batch in (select batch from ' ~ existing ~ ')' %}
  {{ return(existing is not none and qte_sql._has_rows(plan, is_written)) }}
{% endmacro %}
