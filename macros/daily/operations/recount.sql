{# Counts an experiment, a metric or a day afresh, from the events as they are now and under the present settings. #}
{% macro recount(experiment=none, metric=none, force=false, day=none) %}
  {% do qte_sql._check({'force': force}) %}
  {% do qte_sql._require(day is none or modules.re.match('[0-9]{4}-[0-9]{2}-[0-9]{2}$', day | string), 'day', day) %}
  {% if experiment is none and metric is none and day is none %}
    {% do qte_sql._refuse('recount needs an experiment, a metric or a day') %}
  {% endif %}
  {% set tables, is_chosen = qte_sql._tables_for('recount'), [] %}
  {% for name, given in {'experiment': experiment, 'metric': metric}.items() %}
    {% do is_chosen.append('true' if given is none else name ~ ' = ' ~ qte_sql._string(given | string)) %}
  {% endfor %}
  {% do qte_sql._run_steps(tables, 'experiments', 'tracks') %}
  {% set chosen = '(select * from ' ~ tables.tracks ~ ' where ' ~ is_chosen | join(' and ') ~ ')' %}
  {% set names = run_query('select distinct experiment, metric from ' ~ chosen ~ ' as chosen order by 1, 2').rows %}
  {% if not names %}{% do qte_sql._refuse_unknown_names(tables) %}{% endif %}

  {% if day is none %}
    {% do qte_sql._start_again(tables, chosen, is_chosen | join(' and '), force) %}
  {% else %}
    {% do qte_sql._ask_for_day(tables, chosen, day | string, force) %}
  {% endif %}
  {% do qte_sql._run_steps(tables, 'series', 'verdicts') %}
  {% do qte_sql._commit() %}
  {% for row in names %}
    {{ log(
      'qte-sql: counted ' ~ qte_sql._about(row[0], row[1]) ~ ' afresh' ~ (' on ' ~ day if day else ''), info=true
    ) }}
  {% endfor %}
{% endmacro %}

{% macro _refuse_unknown_names(tables) %}
  {% set rows = qte_sql._peek(tables.tracks, 'select distinct experiment, metric from @ order by 1, 2') %}
  {% do qte_sql._refuse(
    'nothing is counted under those names; the experiments are ' ~ rows | map(attribute=0) | unique | join(', ')
    ~ ', and the metrics ' ~ rows | map(attribute=1) | unique | join(', ')
  ) %}
{% endmacro %}

{# A day is shared by all experiments. Its rows are taken as they are, however few, but none at all needs `force`. #}
{% macro _ask_for_day(tables, chosen, day, force) %}
  {% set is_asked = 'day = ' ~ qte_sql._literal(day, 'date') ~ ' and series in (select series from ' ~ chosen
    ~ ' as chosen)' %}
  {% if not qte_sql._has_rows(tables.counted_days, is_asked) %}
    {% do qte_sql._refuse('nothing was counted on ' ~ day ~ '; ' ~ tables.counted_days ~ ' has the days that were') %}
  {% endif %}
  {% set is_deleted = "(standing = 'gone' or seen_rows = 0) and event_rows > 0" %}
  {% if not force and qte_sql._has_rows(tables.counted_days, is_asked ~ ' and ' ~ is_deleted) %}
    {% do qte_sql._refuse(
      'the events of ' ~ day ~ ' have been deleted, so nothing was changed. Restore them, or add force: true to go on'
      ~ ' without them for good, in every experiment'
    ) %}
  {% endif %}
  {% do qte_sql._edit(tables.counted_days, {'is_asked': 'is_asked or (' ~ is_asked ~ ')'}) %}
{% endmacro %}

{#
  Asks for every day of the chosen tracks that the events still have, and forgets their arm days. Days through the last
  one that is gone are given up, for these tracks alone. Each write leaves a state from which a build can go on.
#}
{% macro _start_again(tables, chosen, is_chosen, force) %}
  {% set losses = qte_sql._lost_events(tables, chosen) %}
  {% set query = 'select experiment, metric, ' ~ qte_sql._text('given_up_through') ~ ' as through, given_up_rows from '
    ~ qte_sql._nested(losses) ~ ' as losses where given_up_through is not null order by 1, 2' %}
  {% for row in ([] if force else run_query(query)) %}
    {% do qte_sql._refuse(
      'the events no longer have ' ~ (row[3] | int ~ ' rows' if row[3] else 'all the rows') ~ ' through ' ~ row[2]
      ~ ' from which ' ~ qte_sql._about(row[0], row[1]) ~ ' was counted, so nothing was changed. Restore them, or add'
      ~ ' force: true to go on without them for good'
    ) %}
  {% endfor %}
  {% set spanned %}
    (
        select counted.batch
        from {{ tables.counted_days }} as counted
        join {{ tables.series }} as defined on defined.series = counted.series
        join {{ chosen }} as chosen on chosen.metric = counted.metric and chosen.unit_kind = defined.unit_kind
        where is_current and standing <> 'gone' and seen_rows > 0
            and day between {{ qte_sql._days_after('first_day', '-coalesce(chosen.before_days, 0)') }} and final_day
    )
  {% endset %}
  {% do qte_sql._edit(tables.counted_days, {'is_asked': 'is_asked or batch in ' ~ spanned}) %}
  {% do qte_sql._replace_rows(tables.recounts, [is_chosen], qte_sql._stage(tables.recounts, losses)) %}
  {% do qte_sql._delete_rows(tables.counted_arm_days, is_chosen) %}
  {% for name in ['arm_days', 'opening_counts'] %}{% do qte_sql._delete_rows(tables[name], is_chosen) %}{% endfor %}
{% endmacro %}

{#
  For each chosen experiment and metric: the last day that it has counted and the events lack, and the rows through it.
#}
{% macro _lost_events(tables, chosen) -%}
with pairs as (select * from {{ chosen }} as chosen where segment_by = 'all'),
had as (
    select experiment, metric, day, max(event_rows) as event_rows, max(metric_rows) as metric_rows,
        max(case when is_other then event_rows end) as other_rows
    from (
        select
            experiment, metric, day, event_rows, metric_rows,
            series not in (select series from {{ tables.series }} where is_current) as is_other
        from {{ tables.counted_arm_days }} where segment_by = 'all'
        union all
        select experiment, metric, day, event_rows, metric_rows, true
        from {{ qte_sql._nested(qte_sql._openings(tables)) | indent(8) }} as openings
        where segment_by = 'all'
        union all
        select experiment, pairs.metric, day, event_rows, metric_rows, false
        from pairs join {{ tables.counted_days }} as counted on counted.series = pairs.series
    ) as records
    group by experiment, metric, day
),
judged as (
    select
        pairs.experiment, pairs.metric, had.day, had.metric_rows,
        case
            -- How many rows lie behind this day is not known, so the events must reach back to the first exposure
            when had.event_rows is null then coalesce(oldest_day > first_day, true)
            when had.event_rows = 0 then false
            when has.day is null then true
            else standing = 'gone' or seen_rows = 0 or (has.day = oldest_day and seen_rows < other_rows)
        end as is_lost
    from pairs
    left join had
        on had.experiment = pairs.experiment and had.metric = pairs.metric and had.day between first_day and final_day
    join {{ tables.series }} as defined on defined.metric = pairs.metric and is_current and defined.segment_by = 'all'
        and defined.unit_kind = pairs.unit_kind
    left join {{ tables.counted_days }} as has on has.series = defined.series and has.day = had.day
    left join (select metric, min(day) as oldest_day from {{ tables.event_counts }} group by metric) as oldest
        on oldest.metric = pairs.metric
)
select
    experiment, metric, max(through) as given_up_through,
    cast(sum(case when day <= through then metric_rows end) as bigint) as given_up_rows
from (
    select *, max(case when is_lost then day end) over (partition by experiment, metric) as through from judged
) as marked
group by experiment, metric
{%- endmacro %}
