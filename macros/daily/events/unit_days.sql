{#
  The pieces of the days that the plan has due, each day under its new batch. A row with no unit closes a batch. It is
  written only if the day's events are still all there, and without it the day's record does not move.
#}
{% macro _unit_days_step(tables) %}
  {% set is_due = 'is_due and series in (select series from ' ~ tables.series ~ ' where buckets is null)' %}
  {% set id_kind, parts = qte_sql._stored_id_kind(tables.roster) or 'text', [] %}
  {% if not qte_sql._is_carried_out(tables.day_plan, tables.unit_days) %}
    {% for days in qte_sql._day_groups(qte_sql._days_by_metric(tables.day_plan, '@ where ' ~ is_due)) %}
      {% do parts.append(qte_sql._unit_days_of(tables, days, id_kind)) %}
    {% endfor %}
  {% endif %}
  {% set none_due = 'select metric, series, day, batch, ' ~ qte_sql._no_piece(id_kind) ~ '\nfrom ' ~ tables.day_plan %}
  {{ return(qte_sql._in_turn(parts or [none_due ~ '\nwhere false'])) }}
{% endmacro %}

{% macro _unit_days_of(tables, days, id_kind) -%}
{%- set existing, columns = qte_sql._existing(tables.unit_days), qte_sql._piece_columns() | join(', ') -%}
{%- set on_days = qte_sql._is_on_days('day', days) -%}
{%- set is_due = 'is_due and buckets is null and ' ~ qte_sql._is_one_of('days.metric', days) -%}
with due as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._due_days(tables, tables.day_plan, is_due)) }},
{%- if existing is not none %}
earlier as {{ qte_sql._kept(false) }} (
    select place, action, stored.*
    from (select * from {{ existing }} where {{ on_days }} and unit is not null) as stored
    join due on due.previous_batch = stored.batch
),
{%- endif %}
{%- set is_by_unit = existing is not none and qte_sql._has_rows(tables.day_plan, "action = 'by_unit'") %}
fresh as {{ qte_sql._kept(is_by_unit) }} {{ qte_sql._nested(
    qte_sql._pieces(tables, 'due', days, none if existing is none else qte_sql._earlier_cuts('earlier'))
) }},
pieces as (
    select place, {{ columns }} from fresh
    {%- if existing is not none %}
    union all
    select place, {{ columns }} from earlier where action = 'added'
    {%- endif %}
    {%- if is_by_unit %}
    union all
    select place, {{ columns }}
    from {{ qte_sql._nested(qte_sql._outliving('earlier', 'fresh')) | indent(4) }} as outliving
    {%- endif %}
    union all
    select place, {{ qte_sql._no_piece(id_kind) | indent(4) }}
    from {{ qte_sql._nested(qte_sql._still_there(tables, 'due', days)) | indent(4) }} as still_there
)
select metric, series, day, batch, {{ columns }}
from pieces left join due on due.place = pieces.place
{%- endmacro %}

{% macro _earlier_cuts(pieces) -%}
select place, day, unit, case when side = 0 then starts_at else ends_at end
from {{ pieces }} cross join {{ qte_sql._integers(0, 1, 'side') }} as sides
where starts_at is not null or ends_at is not null
{%- endmacro %}

{#
  With public bins each unit is judged alone: what it loaded on some day stays once those events are gone. If its day
  now has the very same histogram, they have not gone, and only their `loaded_at` was reset.
#}
{% macro _outliving(earlier, fresh) -%}
with kept as {{ qte_sql._kept(false) }} (select * from {{ earlier }} where action = 'by_unit'),
signed as {{ qte_sql._kept(false) }} (
    select place, unit, 1 as side, bins, cumulative_counts, total from kept where loaded_day is not null
    union all
    select place, unit, -1, bins, cumulative_counts, total from {{ fresh }} where loaded_day is not null
),
unchanged as (
    select place, unit
    from {{ qte_sql._nested(qte_sql._histogram_entries('signed', ['place', 'unit', 'side'])) | indent(4) }} as entries
    group by place, unit
    having sum(side * (through - before)) = 0 and sum(side * (through - before) * bin) = 0
)
select kept.*
from kept
left join (select distinct place, unit, coalesce(loaded_day, {{ qte_sql._no_day() }}) as loaded from {{ fresh }})
    as seen
    on seen.place = kept.place and seen.unit = kept.unit
    and seen.loaded = coalesce(kept.loaded_day, {{ qte_sql._no_day() }})
left join unchanged on unchanged.place = kept.place and unchanged.unit = kept.unit
where seen.unit is null and unchanged.unit is null
{%- endmacro %}
