{#
  A close look at the days that need one: a checksum of each metric's rows, and what tells a deletion from a correction.
#}
{% macro _event_days_step(tables) %}
  {% set parts = [] %}
  {% for metrics in qte_sql._metric_groups(qte_sql._metrics()) %}
    {% do parts.append(qte_sql._days_of_sources(tables, qte_sql._sources(metrics))) %}
  {% endfor %}
  {{ return(qte_sql._in_turn(parts)) }}
{% endmacro %}

{% macro _days_of_sources(tables, sources) -%}
{%- set days = qte_sql._days_by_metric(tables.event_counts, '@ where is_looked_at') -%}
{%- set zone = qte_sql._zone(tables) -%}
{%- set id_kind = qte_sql._stored_id_kind(tables.roster) or 'text' -%}
{%- set parts, identities, misses = [], [], [] -%}
{%- for source in sources %}
  {%- set ranges = qte_sql._source_ranges(source, days) %}
  {%- set source_rows = qte_sql._source_rows(source, zone, ranges, qte_sql._metric_columns(source)) %}
  {%- do parts.append(qte_sql._close_look(source, loop.index0, source_rows)) %}
  {%- set ids = qte_sql._source_rows(source, zone, ranges, [source.units[0].column ~ ' as its_unit']) %}
  {%- do identities.append(qte_sql._identities(loop.index0, ids)) %}
  {%- if ranges and not source.units[0].unit_kind and 'text' in [id_kind, source.units[0].kind] %}
    {%- do misses.append(qte_sql._ids_by_day(source, loop.index0, ids)) %}
  {%- endif %}
{%- endfor -%}
with places as {{ qte_sql._nested(qte_sql._metric_places(sources)) }},
looked as {{ qte_sql._nested(parts | join('\nunion all\n')) }},
sizes as (
    select source, day, case when max(event_rows) < 50000 then 1 else 32 end as one_in
    from {{ tables.event_counts }} as counts join places on places.metric = counts.metric
    group by source, day
),
distinct_counts as (
    -- These show a day that was loaded twice. On a large day a fixed sample of them will do, and is far cheaper.
    select source, day, sum(one_in) as distinct_rows
    from (
        select distinct sizes.source, sizes.day, one_in, row_hash
        from {{ qte_sql._nested(identities | join('\nunion all\n')) | indent(8) }} as identities
        join sizes on sizes.source = identities.source and sizes.day = identities.day
        where mod(row_hash, one_in) = 0
    ) as sampled
    group by source, day
),
misses as {{ qte_sql._nested(qte_sql._near_misses(misses, tables.roster)) }}
select
    places.metric, looked.day,
    {%- for name in ['event_rows', 'metric_rows', 'valued_rows', 'checksum'] + qte_sql._hour_columns() %}
    cast(coalesce(looked.{{ name }}, 0) as bigint) as {{ name }},
    {%- endfor %}
    cast(coalesce(distinct_rows, 0) as bigint) as distinct_rows,
    cast(coalesce(unmatched_rows, 0) as bigint) as unmatched_rows,
    first_at, last_at, looked.first_load, looked.last_load
from looked
join places on places.source = looked.source and places.place = looked.place
join {{ tables.event_counts }} as counts on counts.metric = places.metric and counts.day = looked.day
left join distinct_counts on distinct_counts.source = looked.source and distinct_counts.day = looked.day
left join misses on misses.source = looked.source and misses.day = looked.day
where is_looked_at
{%- endmacro %}

{# One scan serves all of a source's metrics. The checksum leaves out `loaded_at`, which a full refresh may reset. #}
{% macro _close_look(source, source_place, source_rows) -%}
{%- set figures = {'metric_rows': [], 'valued_rows': [], 'checksum': []} -%}
{%- for metric in source.metrics %}
  {%- set place = loop.index0 %}
  {%- for name, columns in figures.items() %}{% do columns.append(name ~ '_' ~ place) %}{% endfor %}
{%- endfor -%}
select
    {{ source_place }} as source, place, day, event_rows, first_at, last_at, first_load, last_load,
    {{ qte_sql._hour_columns() | join(', ') }}
    {%- for name, columns in figures.items() %},
    {{ qte_sql._picked('place', columns) }} as {{ name }}
    {%- endfor %}
from (
    select
        cast(its_occurred_at as date) as day, count(*) as event_rows,
        {%- for hour in qte_sql._marked_hours() %}
        count(case when its_hour >= {{ hour }} then 1 end) as rows_from_{{ hour }},
        {%- endfor %}
        min(its_occurred_at) as first_at, max(its_occurred_at) as last_at,
        min(its_loaded_at) as first_load, max(its_loaded_at) as last_load
        {%- for metric in source.metrics %}
        {%- set place = loop.index0 %}
        {%- set value, taken = 'its_value_' ~ place, ['its_occurred_at', 'its_weight_' ~ place] %}
        {%- do taken.extend(source.units | map(attribute='name')) %}
        {%- for name in metric.by %}{% do taken.append('its_segment_' ~ loop.index ~ '_' ~ place) %}{% endfor %},
        count(case when its_is_in_{{ place }} then 1 end) as metric_rows_{{ place }},
        count(case when {{ qte_sql._is_finite(value) }}{{ ' and ' ~ value ~ ' <> 0' if metric.ignore_zeros }}
            then 1 end)
            as valued_rows_{{ place }},
        {{ qte_sql._checksum('case when its_is_in_' ~ place ~ ' then ' ~ qte_sql._row_hash(taken + [value]) ~ ' end') }}
            as checksum_{{ place }}
        {%- endfor %}
    from (
        select *, extract(hour from its_occurred_at) as its_hour
        from {{ qte_sql._nested(source_rows) | indent(8) }} as source_rows
    ) as timed
    group by cast(its_occurred_at as date)
) as summed
cross join {{ qte_sql._integers(0, source.metrics | length - 1, 'place') }} as its_places
{%- endmacro %}

{% macro _identities(source_place, source_rows) -%}
select
    {{ source_place }} as source, cast(its_occurred_at as date) as day,
    cast({{ qte_sql._row_hash(['its_unit', 'its_occurred_at']) }} as bigint) as row_hash
from {{ qte_sql._nested(source_rows) }} as source_rows
{%- endmacro %}

{% macro _ids_by_day(source, source_place, source_rows) -%}
select {{ source_place }} as source, day, {{ qte_sql._stored_id('its_unit', source.units[0].kind, 'text') }} as id, n
from (
    select cast(its_occurred_at as date) as day, its_unit, count(*) as n
    from {{ qte_sql._nested(source_rows) | indent(4) }} as source_rows
    group by cast(its_occurred_at as date), its_unit
) as counted
{%- endmacro %}

{# The rows of each source and day whose id is no assigned unit's, but nearly is. #}
{% macro _near_misses(parts, roster) -%}
{%- if not parts -%}
{{ qte_sql._listed([], {'source': 'integer', 'day': 'date', 'unmatched_rows': 'bigint'}) }}
{%- else -%}
select source, day, sum(n) as unmatched_rows
from (
    select *, max(is_assigned) over (partition by {{ qte_sql._loose_id('id') }}) as is_near,
        max(is_assigned) over (partition by id) as is_matched
    from (
        select source, day, id, n, 0 as is_assigned
        from {{ qte_sql._nested(parts | join('\nunion all\n')) | indent(8) }} as seen
        where id is not null
        union all
        select null, null, {{ qte_sql._text('unit') }}, 0, 1 from (select distinct unit from {{ roster }}) as assigned
    ) as ids
) as compared
where is_near = 1 and is_matched = 0
group by source, day
{%- endif %}
{%- endmacro %}

{# A day's rows are also counted from each of these hours on. A deletion by time leaves the later counts alone. #}
{% macro _marked_hours() %}{{ return([3, 6, 9, 12, 15, 18, 21]) }}{% endmacro %}

{% macro _hour_columns() %}
  {% set names = [] %}
  {% for hour in qte_sql._marked_hours() %}{% do names.append('rows_from_' ~ hour) %}{% endfor %}
  {{ return(names) }}
{% endmacro %}
