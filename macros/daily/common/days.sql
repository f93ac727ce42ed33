{# Days: in Jinja as ISO text, which sorts as dates do, and in SQL as dates. #}

{% macro _day_after(day, days=1) %}
  {{ return((modules.datetime.date.fromisoformat(day) + modules.datetime.timedelta(days=days)).isoformat()) }}
{% endmacro %}

{# Before and after any day that counts. #}
{% macro _no_day() %}{{ return(qte_sql._literal('1900-01-01', 'date')) }}{% endmacro %}

{% macro _never() %}{{ return(qte_sql._literal('2999-01-01', 'date')) }}{% endmacro %}

{% macro _today() %}{{ return(qte_sql._literal(run_started_at.strftime('%Y-%m-%d'), 'date')) }}{% endmacro %}

{# A time after tomorrow is a mistake that no time zone explains. #}
{% macro _first_implausible_day() %}
  {{ return(qte_sql._day_after(run_started_at.strftime('%Y-%m-%d'), 2)) }}
{% endmacro %}

{% macro _midnight(day) %}cast({{ day }} as {{ qte_sql._type_of('time') }}){% endmacro %}

{% macro _days_after(day, days) -%}
cast({{ qte_sql._seconds_after(qte_sql._midnight(day), '(86400 * cast(' ~ days ~ ' as bigint))') }} as date)
{%- endmacro %}

{# The days that a query on a step's table lists in its column `day`, by the text in its column `metric`. #}
{% macro _days_by_metric(table, query) %}
  {% set days = {} %}
  {% for row in qte_sql._peek(table, 'select distinct metric, ' ~ qte_sql._text('day') ~ ' as due from ' ~ query) %}
    {% do days.setdefault(row[0], []).append(row[1] | string) %}
  {% endfor %}
  {{ return(days) }}
{% endmacro %}

{# At most ten ranges that cover the days, each as its first day and the day after its last. #}
{% macro _day_ranges(days) %}
  {% set ranges = [] %}
  {% for day in days | unique | sort %}
    {% set continues = ranges and ranges[-1]['until'] == day %}
    {% if continues %}
      {% do ranges[-1].update({'until': qte_sql._day_after(day)}) %}
    {% else %}
      {% do ranges.append({'since': day, 'until': qte_sql._day_after(day)}) %}
    {% endif %}
  {% endfor %}
  {% if ranges | length <= 10 %}{{ return(ranges) }}{% endif %}
  {{ return([{'since': ranges[0]['since'], 'until': ranges[-10]['until']}] + ranges[-9:]) }}
{% endmacro %}

{# A condition on a stored table that lets an engine skip the other days. #}
{% macro _is_on_days(column, days_by_metric) %}
  {% set days, parts = [], [] %}
  {% for own in days_by_metric.values() %}{% do days.extend(own) %}{% endfor %}
  {% for range in qte_sql._day_ranges(days) %}
    {% set since, until = qte_sql._literal(range['since'], 'date'), qte_sql._literal(range['until'], 'date') %}
    {% do parts.append('(' ~ column ~ ' >= ' ~ since ~ ' and ' ~ column ~ ' < ' ~ until ~ ')') %}
  {% endfor %}
  {{ return('(' ~ parts | join(' or ') ~ ')' if parts else 'false') }}
{% endmacro %}
