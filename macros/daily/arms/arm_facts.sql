{# For each day of each track: what it would be made from now, and its record in the columns that begin with old_. #}
{% macro _arm_facts(tables) -%}
{%- set track = 'partition by series, experiment, segment_by' -%}
{%- set so_far = track ~ ' order by day rows unbounded preceding' -%}
with days as {{ qte_sql._nested(qte_sql._track_days(tables)) }},
accumulated as (
    select
        *,
        cast(sum(day_roster_sum) over ({{ so_far }}) as bigint) as roster_sum,
        cast(sum(day_units) over ({{ so_far }}) as bigint) as roster_units,
        cast(sum(day_times) over ({{ so_far }}) as bigint) as times,
        min(day_first_phase) over ({{ so_far }}) as first_phase, max(day_last_phase) over ({{ so_far }}) as last_phase,
        -- Whether a unit is new depends on the days before, and so do the rows before its exposure
        case
            when buckets is not null and before_days is null then pieces_batch
            else cast(sum(mod(coalesce(pieces_batch, 0), 1000000007)) over ({{ so_far }}) as bigint)
        end as batches,
        count(case when lacks_pieces and is_in_experiment and not is_given_up then 1 end) over ({{ track }}) > 0
            as is_expired,
        count(case when not is_new and not has_counts then 1 end) over ({{ so_far }}) > 0 and buckets is null
            as follows_lost_day,
        max(old_loaded_through) over (partition by series, day) as last_counted_load
    from days
),
described as (
    select
        *,
        {{ qte_sql._terms('case when day = final_day and ' ~ qte_sql._ends_within_a_day() ~ ' then ends_at end') }}
            as terms,
        not needs_pieces or case when buckets is null then not is_expired else is_whole end as is_readable
    from accumulated
)
select
    {%- for name in [
      'track', 'series', 'metric', 'version', 'definition', 'experiment', 'segment_by', 'day', 'buckets', 'terms',
      'roster_sum', 'roster_units', 'event_rows', 'metric_rows', 'loaded_through', 'is_new', 'is_in_experiment',
      'is_given_up', 'is_readable', 'is_expired', 'has_counts', 'needs_pieces', 'follows_lost_day'
    ] %}
    {{ name }},
    {%- endfor %}
    {%- for name in qte_sql._arm_record() %}
    old_{{ name }},
    {%- endfor %}
    {{ qte_sql._digest([
        'terms', 'roster_sum', 'times', 'batches', 'before_days', 'opening_through', 'given_up_through'
    ]) }} as made_from,
    coalesce(
        buckets is not null and not is_readable and has_counts and metric_rows > old_metric_rows
        and loaded_through > old_loaded_through and old_loaded_through = last_counted_load, false
    ) as can_be_added_to,
    max(coalesce(track_stopped, case
        when is_in_experiment and not is_readable and not is_given_up and terms <> old_terms
        then {{ qte_sql._concat(["'it was counted with {'", 'old_terms', "'}, which is now {'", 'terms', "'}'"]) }}
    end)) over (partition by experiment, metric) as stopped
from described
where is_in_experiment or not is_new
{%- endmacro %}

{% macro _arm_record() %}
  {{ return([
    'batch', 'made_from', 'terms', 'roster_sum', 'roster_units', 'event_rows', 'metric_rows', 'loaded_through'
  ]) }}
{% endmacro %}

{# The settings that decide which of a unit's rows a day takes, in words. They are stored, so the form must stay. #}
{% macro _terms(ends_at) %}
  {% set none_for = "'none'" %}
  {{ return(qte_sql._concat([
    "'delay: '", qte_sql._text('delay_seconds'),
    "' s, window: '", 'coalesce(' ~ qte_sql._text('window_seconds') ~ ', ' ~ none_for ~ ')',
    "' s, end: '", 'coalesce(substr(' ~ qte_sql._text(ends_at) ~ ', 1, 19), ' ~ none_for ~ ')',
    "case when per_unit is not null and ignore_zeros then ', no zeros' else '' end",
    qte_sql._term('start', 'starts_at is not null', 'substr(' ~ qte_sql._text('starts_at') ~ ', 1, 19)'),
    qte_sql._term('activation', 'activation is not null', 'activation'),
    qte_sql._term('phases', 'first_phase < 0 or last_phase > 0', qte_sql._text('last_phase - first_phase + 1'))
  ])) }}
{% endmacro %}

{% macro _term(name, is_in_force, text) -%}
case when {{ is_in_force }} then {{ qte_sql._concat(["', " ~ name ~ ": '", text]) }} else '' end
{%- endmacro %}

{# A track has a day wherever it has events, new units, an opening balance or a record. #}
{% macro _track_days(tables) -%}
{%- set keys = ['series', 'experiment', 'segment_by', 'day'] -%}
with tracks as {{ qte_sql._kept() }} (select * from {{ tables.tracks }}),
records as {{ qte_sql._remembered(tables, 'counted_arm_days') }},
causes as (
    select
        tracks.series, experiment, segment_by, day, 0 as row_sum, 0 as units, 0 as times, 0 as opening_rows,
        0 as first_phase, 0 as last_phase,
        case when day between first_day and final_day then 1 else 0 end as is_inside
    from tracks join {{ tables.counted_days }} as counted on counted.series = tracks.series
    where day between {{ qte_sql._days_after('first_day', '-coalesce(before_days, 0)') }} and final_day
    union all
    select series, tracks.experiment, tracks.segment_by, day, row_sum, units, times, 0, first_phase, last_phase, 1
    from tracks
    join (
        select
            experiment, segment_by, day, sum(row_sum) as row_sum, sum(units + mixed_units) as units,
            {{ qte_sql._checksum('times') }} as times, min(phase) as first_phase, max(phase) as last_phase
        from {{ tables.enrolment }}
        group by experiment, segment_by, day
    ) as entered on entered.experiment = tracks.experiment and entered.segment_by = tracks.roster_by
    union all
    select series, experiment, segment_by, day, 0, 0, 0, event_rows, 0, 0, 1
    from {{ qte_sql._nested(qte_sql._opening_track_days(tables, 'tracks')) | indent(4) }} as opened
    union all
    select {{ qte_sql._leading(keys, 'records') }}0, 0, 0, 0, 0, 0,
        case when day > final_day or day < cast(starts_at as date) then 0 else 1 end
    from records
    join tracks on {{ qte_sql._equal(keys[:-1], 'tracks', 'records') }}
),
spine as (
    select
        {{ qte_sql._leading(keys) }}sum(row_sum) as day_roster_sum, sum(units) as day_units, sum(times) as day_times,
        min(first_phase) as day_first_phase, max(last_phase) as day_last_phase,
        max(opening_rows) as opening_rows, max(is_inside) = 1 as is_in_experiment
    from causes
    group by {{ keys | join(', ') }}
)
select
    {{ qte_sql._leading(keys, 'spine') }}day_roster_sum, day_units, day_times, is_in_experiment,
    day_first_phase, day_last_phase, starts_at, activation,
    track, tracks.metric, tracks.version, tracks.definition, tracks.stopped as track_stopped,
    per_unit, ignore_zeros, buckets, delay_seconds, window_seconds, before_days, ends_at, final_day,
    opening_through, given_up_through, coalesce(spine.day <= given_up_through, false) as is_given_up,
    counted.batch as pieces_batch, counted.loaded_through, coalesce(counted.metric_rows, 0) as metric_rows,
    cast(greatest(coalesce(counted.event_rows, 0), opening_rows) as bigint) as event_rows,
    -- A day that has no record of its events had none, unless that record was lost
    coalesce(counted.standing = 'whole', records.metric_rows = 0, true) as is_whole,
    buckets is null and case
        when counted.series is null then coalesce(records.metric_rows > 0, false)
        else pieces.batch is null
    end as lacks_pieces,
    has_loads or coalesce(spine.day > opening_through, true) as needs_pieces,
    records.series is null as is_new, whole.batch is not null as has_counts,
    {%- for name in qte_sql._arm_record() %}
    records.{{ name }} as old_{{ name }}{{ ',' if not loop.last }}
    {%- endfor %}
from spine
join tracks on {{ qte_sql._equal(keys[:-1], 'tracks', 'spine') }}
left join {{ tables.counted_days }} as counted on counted.series = spine.series and counted.day = spine.day
left join {{ qte_sql._whole_batches(tables, 'unit_days') }} as pieces on pieces.batch = counted.batch
left join records on {{ qte_sql._equal(keys, 'records', 'spine') }}
left join {{ qte_sql._whole_batches(tables, 'arm_days') }} as whole on whole.batch = records.batch
{%- endmacro %}
