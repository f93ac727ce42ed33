{# The user's tables: the types of their ids and times, and who is in which experiment. #}

{# Each column's kind: whole, fractional, text, date, zoned (a time with a zone), time, or else its type. #}
{% macro _kinds(table, columns) %}
  {% if not qte_sql._can_read(table) %}{{ return(['unknown'] * columns | length) }}{% endif %}
  {% set kinds, patterns = [], {
    'whole': 'u?(tiny|small|big|huge)?int(eger|64)?$', 'fractional': 'double|float|real|decimal|(big)?numeric|number',
    'text': 'varchar|char|text|string|enum', 'date': 'date$', 'zoned': qte_sql._zoned_types(), 'time': 'timestamp|datetime'
  } %}
  {% for type in qte_sql._column_types(table, columns) %}
    {% set found = [] %}
    {% for kind, pattern in patterns.items() if modules.re.match(pattern, type | lower) %}{% do found.append(kind) %}{% endfor %}
    {% do kinds.append((found + [type | lower])[0]) %}
  {% endfor %}
  {{ return(kinds) }}
{% endmacro %}

{# A column of times as the clocks show them in the zone that the counts were begun in, whatever the session's is. #}
{% macro _time_in(zone, column, kind, table) %}
  {% if kind not in ['date', 'zoned', 'time', 'text', 'unknown'] %}
    {% do qte_sql._refuse(
      'the column ' ~ column ~ ' of ' ~ table.identifier ~ ' must hold times or dates, but is of the kind "' ~ kind ~ '"; convert epoch numbers in a view'
    ) %}
  {% endif %}
  {% if kind == 'text' %}{{ return(qte_sql._read_time(zone, qte_sql._text(column))) }}{% endif %}
  {{ return(qte_sql._in_zone(column, qte_sql._string(zone)) if kind == 'zoned' else 'cast(' ~ column ~ ' as ' ~ qte_sql._type_of('time') ~ ')') }}
{% endmacro %}

{# A plain cast would drop an offset from UTC. Not every engine takes a space before the Z. #}
{% macro _read_time(zone, iso) -%}
{%- set text = 'replace(replace(replace(' ~ iso ~ ", ' UTC', 'Z'), 'UTC', 'Z'), 'T', ' ')" -%}
case when {{ qte_sql._has_pattern(text, '^.*:[0-9.]+ ?(Z|[+-][0-9:]+)$') }}
    then {{ qte_sql._in_zone('cast(' ~ text ~ ' as ' ~ qte_sql._type_of('zoned') ~ ')', qte_sql._string(zone)) }}
    else cast({{ text }} as {{ qte_sql._type_of('time') }})
end
{%- endmacro %}

{% macro _are_comparable(kinds) %}
  {% set numbers = kinds | select('in', ['whole', 'fractional']) | list %}
  {{ return(numbers | length == kinds | length or kinds | unique | list | length == 1) }}
{% endmacro %}

{# An id as text, in which 7.0 is 7. #}
{% macro _id_text(id, kind) -%}
{%- if kind == 'fractional' -%}
case when {{ id }} = floor({{ id }}) and abs({{ id }}) < 1e30 then {{ qte_sql._text('cast(' ~ id ~ ' as ' ~ qte_sql._type_of('whole') ~ ')') }} else {{ qte_sql._text(id) }} end
{%- else %}{{ qte_sql._text(id) }}{% endif %}
{%- endmacro %}

{#
  Complete assignments made before their experiment's end. Names are exact: under a collation, one unit's spelling
  could become the whole experiment's.
#}
{% macro _assigned(zone, experiments) -%}
{%- set assignments = qte_sql._assignments() -%}
{%- set kind = qte_sql._kinds(assignments.table, [assignments.exposed_at])[0] -%}
select *
from (
    select
        {{ qte_sql._spelling(assignments.experiment) }} as experiment,
        {{ qte_sql._arm(assignments.unit) }} as unit,
        {{ qte_sql._text(qte_sql._arm(assignments.arm)) }} as arm,
        {%- for name in assignments.by %}
        {{ qte_sql._text(qte_sql._identifier(name)) }} as segment_{{ loop.index }},
        {%- endfor %}
        {{ qte_sql._time_in(zone, assignments.exposed_at, kind, assignments.table) }} as exposed_at
    from {{ assignments.table }}
) as renamed
where experiment is not null and unit is not null and arm is not null and exposed_at is not null
    {%- for name, experiment in experiments.items() if experiment.ends_at %}
    and (experiment <> {{ qte_sql._string(name) }} or exposed_at < {{ qte_sql._literal(experiment.ends_at, 'time') }})
    {%- endfor %}
{%- endmacro %}

{#
  Each unit's first exposure to each experiment, with its arm and segments then, and whether it `is_mixed`: ever in another arm.
  If that is to be `dated`, `mixed_at` is the first time that it was.
#}
{% macro _exposures(assigned, dated=false) -%}
{%- set segments = qte_sql._assigned_segments() -%}
{%- if segments or dated -%}
{%- set in_order = qte_sql._per(['experiment', 'unit']) ~ ' order by ' ~ (['exposed_at', 'arm'] + segments) | join(' nulls last, ') ~ ' nulls last' -%}
select
    experiment, unit, first_arm as arm, {% for name in segments %}max(case when place = 1 then {{ name }} end) as {{ name }}, {% endfor %}
    min(exposed_at) as exposed_at, min(own_arm) <> max(own_arm) as is_mixed, min(case when own_arm <> first_arm then exposed_at end) as mixed_at
from (
    select
        experiment, unit, arm as own_arm, {{ qte_sql._leading(segments) }}exposed_at,
        row_number() over ({{ in_order }}) as place, first_value(arm) over ({{ in_order }}) as first_arm
    from {{ qte_sql._nested(assigned) | indent(4) }} as assigned
) as placed
group by experiment, unit, first_arm
{%- else -%}
select experiment, unit, min(arm) as arm, min(exposed_at) as exposed_at, min(arm) <> max(arm) as is_mixed
from {{ qte_sql._nested(assigned) }} as assigned
group by experiment, unit
{%- endif %}
{%- endmacro %}

{% macro _assigned_segments() %}{{ return(qte_sql._own_segments(qte_sql._assignments().by)['keys']) }}{% endmacro %}

{# The assignments' segment that `inherits` numbers from 1, or else the row's `own`. #}
{% macro _inherited_segment(own) -%}
case inherits{% for name in qte_sql._assigned_segments() %} when {{ loop.index }} then {{ name }}{% endfor %} when 0 then {{ own }} end
{%- endmacro %}

{# A metric's value in a row of its table. A count needs none. #}
{% macro _metric_value(metric) %}{{ return(qte_sql._value(metric.value) if metric.value else qte_sql._double(1)) }}{% endmacro %}
