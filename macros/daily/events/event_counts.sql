{#
  How many rows each metric's table has on each day, from its time columns alone. A day `is_looked_at` closely if it is
  new, if these figures have changed, or if it changed within the look-back.
#}
{% macro _event_counts_step(tables) %}
  {% set parts = [] %}
  {% for metrics in qte_sql._metric_groups(qte_sql._metrics()) %}
    {% do parts.append(qte_sql._counts_of_sources(tables, qte_sql._sources(metrics))) %}
  {% endfor %}
  {{ return(qte_sql._in_turn(parts)) }}
{% endmacro %}

{% macro _counts_of_sources(tables, sources) -%}
{%- set since, ranges = {}, [] -%}
{%- set first_days = 'select metric, ' ~ qte_sql._text('min(counted_since)') ~ ' as since from @ group by metric' -%}
{%- for row in qte_sql._peek(tables.series, first_days) %}{% do since.update({row[0]: row[1] | string}) %}{% endfor -%}
{%- for source in sources %}
  {%- set days = [] %}
  {%- for metric in source.metrics %}{% do days.append(since.get(metric.name, '1900-01-01')) %}{% endfor %}
  {%- do ranges.append([{'since': days | min, 'until': none}]) %}
{%- endfor -%}
with by_source as {{ qte_sql._nested(qte_sql._rows_by_day(sources, qte_sql._zone(tables), ranges)) }},
places as {{ qte_sql._nested(qte_sql._metric_places(sources)) }}
select
    places.metric, by_source.day, cast(by_source.event_rows as bigint) as event_rows,
    by_source.first_load, by_source.last_load,
    {{ qte_sql._any(qte_sql._needs_a_look()) }} as is_looked_at
from by_source
join places on places.source = by_source.source
join {{ tables.series }} as defined on defined.metric = places.metric
left join {{ qte_sql._remembered(tables, 'counted_days') }} as counted
    on counted.series = defined.series and counted.day = by_source.day
where by_source.day is null or by_source.day >= defined.counted_since
group by places.metric, by_source.day, by_source.event_rows, by_source.first_load, by_source.last_load
{%- endmacro %}

{% macro _needs_a_look() -%}
by_source.day <= defined.needed_until and (
        counted.series is null or counted.is_watched or counted.is_asked or defined.public_bins
        or counted.seen_rows <> by_source.event_rows or counted.seen_load <> by_source.last_load
    )
{%- endmacro %}
