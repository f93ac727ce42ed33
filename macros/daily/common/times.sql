{# The user's times, as the clocks show them in the zone that the counts were begun in, whatever the session's is. #}

{% macro _zone(tables) %}
  {% for name in ['experiments', 'opening_days'] if name in tables %}
    {% for row in qte_sql._peek(tables[name], 'select zone from @ where zone is not null limit 1') %}
      {{ return(row[0] | string) }}
    {% endfor %}
  {% endfor %}
  {{ return(run_query('select ' ~ qte_sql._session_zone() ~ ' as session_zone')[0][0] | string) }}
{% endmacro %}

{% macro _now(zone) %}
  {% set instant = qte_sql._literal(run_started_at.strftime('%Y-%m-%d %H:%M:%SZ'), 'zoned') %}
  {{ return(qte_sql._in_zone(instant, qte_sql._string(zone))) }}
{% endmacro %}

{% macro _is_utc(zone) %}
  {{ return(zone | upper in ['UTC', 'ETC/UTC', 'GMT', 'ETC/GMT', 'Z', '+00:00']) }}
{% endmacro %}

{# A column of any of the kinds of _kinds. `owner` says whose it is, in an error. #}
{% macro _time_in(zone, column, kind, owner) %}
  {% if kind not in ['date', 'zoned', 'time', 'text', 'unknown'] %}
    {% do qte_sql._refuse(
      'the column ' ~ column ~ ' of ' ~ owner ~ ' must hold times or dates, but is of the kind "' ~ kind
      ~ '"; convert epoch numbers in a view'
    ) %}
  {% endif %}
  {% if kind == 'zoned' %}{{ return(qte_sql._in_zone(column, qte_sql._string(zone))) }}{% endif %}
  {% if kind != 'text' %}{{ return('cast(' ~ column ~ ' as ' ~ qte_sql._type_of('time') ~ ')') }}{% endif %}
  {% set text = qte_sql._trimmed_text(qte_sql._text(column)) %}
  {% set is_iso = qte_sql._ensure(text ~ ' is null or ' ~ qte_sql._has_pattern(text, qte_sql._iso_pattern()), [
    qte_sql._string('the column ' ~ column ~ ' of ' ~ owner ~ ' has text that is no ISO time, such as "'), text, "'\"'"
  ]) %}
  {{ return('case when ' ~ is_iso ~ ' then ' ~ qte_sql._read_time(zone, text) ~ ' end') }}
{% endmacro %}

{% macro _iso_pattern() %}
  {% set day = '[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])' %}
  {{ return('^' ~ day ~ '([ T][0-9]{1,2}:[0-9:.]+ ?(Z|UTC|[+-][0-9:]+)?)?$') }}
{% endmacro %}

{# A plain cast would drop an offset from UTC. #}
{% macro _read_time(zone, iso) -%}
coalesce(
    {{ qte_sql._in_zone('(' ~ qte_sql._zoned_text(iso) ~ ')', qte_sql._string(zone)) }},
    cast(case when not ({{ qte_sql._has_offset(iso) }}) then replace({{ iso }}, 'T', ' ') end
        as {{ qte_sql._type_of('time') }})
)
{%- endmacro %}

{% macro _has_offset(iso) %}{{ qte_sql._has_pattern(iso, '^.*:[0-9.]+ ?(Z|UTC|[+-][0-9:]+)$') }}{% endmacro %}

{# ISO text as a time with a zone, or NULL if it names none. Engines agree only on Z and +07:00, with no space. #}
{% macro _zoned_text(iso) -%}
{%- set clock = 'replace(replace(substr(' ~ iso ~ ", 12), 'UTC', 'Z'), ' ', '')" -%}
{%- set text = qte_sql._concat(['substr(' ~ iso ~ ', 1, 10)', "' '", clock]) -%}
{%- set hours = 'substr(' ~ text ~ ', 1, length(' ~ text ~ ') - 2)' -%}
{%- set minutes = 'substr(' ~ iso ~ ', length(' ~ iso ~ ') - 1)' -%}
cast(case
    when {{ qte_sql._has_pattern(iso, '^.*:[0-9.]+ ?[+-][0-9]{4}$') }}
        then {{ qte_sql._concat([hours, "':'", minutes]) }}
    when {{ qte_sql._has_offset(iso) }} then {{ text }}
end as {{ qte_sql._type_of('zoned') }})
{%- endmacro %}

{# The instant itself, from which hours can be counted across a change of the clocks. NULL where that is no matter. #}
{% macro _instant(zone, column, kind) %}
  {% if qte_sql._is_utc(zone) or kind not in ['zoned', 'text'] %}
    {{ return(qte_sql._literal(none, 'zoned')) }}
  {% endif %}
  {% if kind == 'text' %}{{ return(qte_sql._zoned_text(qte_sql._trimmed_text(qte_sql._text(column)))) }}{% endif %}
  {{ return('cast(' ~ column ~ ' as ' ~ qte_sql._type_of('zoned') ~ ')') }}
{% endmacro %}

{# On a row of the roster: the time that is so many seconds after the exposure. #}
{% macro _after_exposure(zone, seconds) %}
  {% set by_clock = qte_sql._seconds_after('roster.exposed_at', seconds) %}
  {% if qte_sql._is_utc(zone) %}{{ return(by_clock) }}{% endif %}
  {% set by_instant = qte_sql._in_zone(qte_sql._seconds_after('roster.instant', seconds), qte_sql._string(zone)) %}
  {{ return('coalesce(' ~ by_instant ~ ', ' ~ by_clock ~ ')') }}
{% endmacro %}

{% macro _second_of_day(time) -%}
3600 * extract(hour from {{ time }}) + 60 * extract(minute from {{ time }}) + floor(extract(second from {{ time }}))
{%- endmacro %}
