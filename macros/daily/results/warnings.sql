{#
  What the results lack, at every build until it is put right. One experiment or metric must not stop the others, so
  these are warnings. `dbt build --warn-error` makes them errors.
#}

{% macro _warn(message) %}{% do exceptions.warn('qte-sql: ' ~ message) %}{% endmacro %}

{% macro _counted(number, noun) %}{{ number }} {{ noun }}{{ 's' if number != 1 }}{% endmacro %}

{% macro _about(experiment, metric) %}metric "{{ metric }}" in experiment "{{ experiment }}"{% endmacro %}

{% macro _recount_command(arguments) -%}
dbt run-operation qte_sql.recount --args '{{ tojson(arguments) | replace("'", "'\\''") }}'
{%- endmacro %}

{# A hook of qte_sql__effects, which adds no SQL. #}
{% macro _warn_of_results() %}
  {% if not qte_sql._is_counting() %}{{ return('') }}{% endif %}
  {% set tables = qte_sql._own_tables() %}
  {% for name in ['experiments', 'arm_plan', 'counted_days', 'arm_statistics', 'left_out'] %}
    {% if qte_sql._existing(tables[name]) is none %}{{ return('') }}{% endif %}
  {% endfor %}
  {% for row in run_query(qte_sql._reasons_to_warn(tables)) %}
    {% do qte_sql._warn(qte_sql._warning_of_reason(row[0], row[1], row[2], row[3] | int, row[4] | int, row[5])) %}
  {% endfor %}
  {% do qte_sql._warn_of_shrunk_days(tables) %}
  {% do qte_sql._warn_of_empty_results(tables) %}
  {% do qte_sql._warn_of_experiments(tables) %}
  {% do qte_sql._warn_of_changed_splits(tables) %}
  {{ return('') }}
{% endmacro %}

{# A gap is told by the run that finds it, since nothing can be done about it later. #}
{% macro _reasons_to_warn(tables) -%}
select found.experiment, found.metric, reason, coalesce(n, 0) as n, coalesce(units, 0) as units, stopped
from {{ tables.left_out }} as found
left join (
    select
        experiment, planned.metric, max(stopped) as stopped,
        {{ qte_sql._any("action = 'missing' or (action = 'new' and unseen_since is not null)") }} as has_new_gap
    from {{ tables.arm_plan }} as planned
    left join {{ tables.counted_days }} as counted on counted.series = planned.series and counted.day = planned.day
    group by experiment, planned.metric
) as planned on planned.experiment = found.experiment and planned.metric = found.metric
where reason in {{ qte_sql._reasons_to_repair() }}
    or (reason in ('missing_days', 'missing_in_segments') and has_new_gap)
order by found.experiment, found.metric, reason
{%- endmacro %}

{% macro _reasons_to_repair() -%}
('changed_settings', 'late_rows', 'shrunk_days', 'late_assignment', 'reassigned', 'mixed_later',
    'near_miss_ids', 'bad_weight')
{%- endmacro %}

{% macro _warning_of_reason(experiment, metric, reason, n, units, stopped) %}
  {% set about = qte_sql._about(experiment, metric) %}
  {% set rows, units = qte_sql._counted(n, 'row') ~ ' of ' ~ about, qte_sql._counted(units, 'unit') ~ ' of ' ~ about %}
  {% set recount = qte_sql._recount_command({'experiment': experiment, 'metric': metric}) %}
  {% set stay = ' after days that cannot be counted again, so those stay as they were. Put the assignments back, or'
    ~ ' restore the events and run ' ~ recount %}
  {% set warnings = {
    'changed_settings': about ~ ' has stopped, and has no results: ' ~ stopped ~ ', and events that it needs are gone.'
      ~ ' Change that back, or run ' ~ recount,
    'late_rows': rows ~ ' came after the other events of their day had been deleted, and are not counted, unless'
      ~ ' they are old rows that the deletion spared. A loaded_at tells the two apart. To count these, restore their'
      ~ ' days and run ' ~ recount,
    'shrunk_days': rows ~ ' have gone from the events, and still count. If that was a bad load, repair it. If it was'
      ~ ' a correction, run ' ~ recount,
    'late_assignment': units ~ ' were assigned, or had their window changed, after events that they need were'
      ~ ' deleted. ' ~ qte_sql._counted(n, 'known row') ~ ' of theirs cannot be placed, and are left out. Restore the'
      ~ ' events or the assignments, or run ' ~ recount,
    'reassigned': 'at least ' ~ units ~ ' came, went, or changed in arm, segment or exposure' ~ stay,
    'mixed_later': 'at least ' ~ units ~ ' entered or left a second arm' ~ stay,
    'near_miss_ids': 'in the events, ' ~ rows ~ ' have an id that differs from an assigned one only in letter case,'
      ~ ' punctuation or leading zeros, and do not count. Spell the ids one way in a view, and run ' ~ recount,
    'bad_weight': rows ~ ' have a weight that is missing, negative or not whole, and are left out. For fractional'
      ~ ' weights, use qte_sql.qte or qte_sql.unit_histograms.',
    'missing_days': 'some days of ' ~ about ~ ' were never counted, since the events begin after them. If those days'
      ~ ' had events, the results lack them.',
    'missing_in_segments': 'a new segment of ' ~ about ~ ' lacks the days that were deleted before it was added.'
  } %}
  {{ return(warnings[reason]) }}
{% endmacro %}

{% macro _warn_of_shrunk_days(tables) %}
  {% set shrunk = "@ where standing = 'shrunk' and series in (select series from " ~ tables.arm_plan ~ ')' %}
  {% for metric, days in qte_sql._days_by_metric(tables.counted_days, shrunk).items() %}
    {% do qte_sql._warn(
      'the events of metric "' ~ metric ~ '" lost rows that may have been a bad load, on '
      ~ (days | sort)[:10] | join(', ') ~ '. A day like that keeps its counts until its rows are back.'
      ~ ' To count it as it is now, run '
      ~ qte_sql._recount_command({'metric': metric, 'day': days | min})
    ) %}
  {% endfor %}
{% endmacro %}

{% macro _warn_of_empty_results(tables) %}
  {% set query %}
    select
        planned.experiment, planned.metric, metric_rows, coalesce(found_rows, 0) as found_rows,
        coalesce(not_zero, 0) as not_zero, coalesce(units, 0) as units, coalesce(mixed_units, 0) as mixed_units
    from (
        select experiment, metric, sum(metric_rows) as metric_rows
        from @
        where is_used and segment_by = 'all'
        group by experiment, metric
    ) as planned
    left join (
        select
            experiment, metric, count(*) as found_rows,
            count(case when lower_edge <> 0 or upper_edge <> 0 then 1 end) as not_zero,
            sum(case when left_out is null then units end) as units,
            sum(case when left_out = 'mixed_arms' then units end) as mixed_units,
            {{ qte_sql._any("left_out = 'waiting'") }} as is_waiting
        from {{ tables.arm_statistics }}
        where segment_by = 'all'
        group by experiment, metric
    ) as found on found.experiment = planned.experiment and found.metric = planned.metric
    where planned.experiment in (select experiment from {{ tables.experiments }} where assigned_rows > 0)
        and not coalesce(is_waiting and units is null, false)
    order by planned.experiment, planned.metric
  {% endset %}
  {% set metrics, has_cells = {}, [] %}
  {% for metric in qte_sql._metrics() %}{% do metrics.update({metric.name: metric}) %}{% endfor %}
  {% for row in qte_sql._peek(tables.cells, 'select distinct metric from @') %}
    {% do has_cells.append(row[0]) %}
  {% endfor %}
  {% for name, metric in metrics.items() if not metric.per_unit and name not in has_cells %}
    {% do qte_sql._warn('metric "' ~ name ~ '" has no row with a value yet, so it has no results') %}
  {% endfor %}
  {% for row in qte_sql._peek(tables.arm_plan, query) if row[1] in metrics %}
    {% set about, metric, rows = qte_sql._about(row[0], row[1]), metrics[row[1]], row[2] | int %}
    {% set is_all_zero = metric.per_unit and not row[4] | int %}
    {% if row[6] | int > row[5] | int %}
      {% do qte_sql._warn('most units of experiment "' ~ row[0] ~ '" began in two arms, and were left out') %}
    {% elif rows and (is_all_zero or not row[3] | int) %}
      {% do qte_sql._warn(
        'none of the ' ~ rows ~ ' rows of ' ~ about ~ (' adds to the number of' if metric.per_unit else ' belongs to')
        ~ ' an exposed unit. Do the ids in the events match those in the assignments, and do the events follow the'
        ~ ' exposures?'
      ) %}
    {% elif is_all_zero %}
      {% do qte_sql._warn(
        about ~ ' has no rows yet' ~ (' that meet its where' if metric.where != 'true' else '')
        ~ ', so no unit has a number but zero'
      ) %}
    {% endif %}
  {% endfor %}
{% endmacro %}
