{#
  The counts of the days that the plan has due, each under its new batch. They name no unit, and they add up from day
  to day. A row counts an arm's rows in one `bin`, or a bucket's rows in one coarse `cell`, or the arm's new `units`.
  A row with no arm and no reason closes a batch.
#}
{% macro _arm_days_step(tables) -%}
{%- set columns = qte_sql._arm_day_columns() -%}
{%- set existing, read_days = qte_sql._existing(tables.arm_days), qte_sql._read_days(tables) -%}
{%- set unit_days = qte_sql._days_by_metric(tables.arm_plan, '(' ~ read_days ~ ') as days where buckets is null') -%}
{%- set event_days = qte_sql._days_by_metric(tables.arm_plan, '(' ~ read_days ~ ') as days where buckets is not null') -%}
{%- set has_openings = qte_sql._has_rows(tables.tracks, 'opening_through is not null') -%}
{%- set piece = 'series, day, ' ~ qte_sql._piece_columns() | join(', ') -%}
with planned as {{ qte_sql._kept() }} (
    select * from {{ tables.arm_plan }}
    -- A plan that is carried out twice adds nothing
    where is_due and batch not in (select batch from {{ qte_sql._whole_batches(tables, 'arm_days') }} as whole)
),
tracks as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._numbered_tracks(tables, 'planned')) }},
{%- if event_days %}
due as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._due_days(
    tables,
    'select series, day, loaded_after, seen_rows from (' ~ read_days.replace('@', tables.arm_plan | string)
    ~ ') as days where buckets is not null'
)) }},
{%- endif %}
slices as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._slices(tables, event_days)) }},
pieces as {{ qte_sql._kept(event_days | length > 0) }} (
    select {{ piece }}
    from {{ qte_sql._nested(qte_sql._current_pieces(tables, 'tracks', qte_sql._is_on_days('day', unit_days))) | indent(4) }}
        as stored
    {%- if event_days %}
    union all
    -- The pieces of a metric with buckets are never stored
    select series, day, {{ qte_sql._leading(qte_sql._piece_columns(), 'fresh')[:-2] }}
    from {{ qte_sql._nested(qte_sql._pieces(tables, 'due', event_days)) | indent(4) }} as fresh
    join due on due.place = fresh.place
    {%- endif %}
),
{%- if has_openings %}
opened as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._placed_openings(tables, 'tracks')) }},
{%- endif %}
counts as (
    select * from {{ qte_sql._nested(qte_sql._at_two_resolutions(tables, has_openings)) | indent(4) }} as histograms
    union all
    select {{ qte_sql._filled(columns, {
        'slice': 'slice', 'segment': 'segment', 'arm': 'arm', 'left_out': 'left_out', 'units': 'units',
        'is_before': 'false'
    }) | indent(4) }}
    from {{ qte_sql._nested(qte_sql._new_units(tables, unit_days, has_openings)) | indent(4) }} as new_units
    {%- if existing is not none and event_days %}
    union all
    select {{ columns | join(', ') }}
    from (select * from {{ existing }} where arm is not null or left_out is not null) as stored
    join slices on slices.previous_batch = stored.batch and action = 'added'
    {%- endif %}
    union all
    select {{ qte_sql._filled(columns, {'slice': 'slice', 'is_before': 'false'}) | indent(4) }}
    from slices
)
select metric, series, experiment, segment_by, day, batch, {{ (columns | list)[1:] | join(', ') }}
from counts left join slices on slices.slice = counts.slice
{%- endmacro %}

{% macro _arm_day_columns() %}
  {{ return({
    'slice': 'integer', 'segment': 'text', 'arm': 'text', 'is_before': 'boolean', 'left_out': 'text', 'bin': 'integer',
    'bucket': 'integer', 'cell': 'integer', 'n': 'bigint', 'units': 'bigint'
  }) }}
{% endmacro %}

{#
  A query of the days whose pieces the plan, @, needs: those that are due, those before their exposures, and for units
  all that lie between.
#}
{% macro _read_days(tables) -%}
select counted.metric, counted.series, counted.day, buckets, seen_rows, max(loaded_after) as loaded_after
from (
    select
        due.series, buckets, due.day, loaded_after,
        {{ qte_sql._days_after('due.day', '-coalesce(before_days, 0)') }} as since,
        case when buckets is null then max(due.day) over (partition by due.series) else due.day end as through
    from (select distinct series, day, loaded_after from @ where reads_pieces) as due
    join {{ tables.series }} as series on series.series = due.series
) as needed
join {{ tables.counted_days }} as counted on counted.series = needed.series and counted.day between since and through
where loaded_after is null or counted.day = needed.day
group by counted.metric, counted.series, counted.day, buckets, seen_rows
{%- endmacro %}

{# The days of tracks to write. One that reads events is dropped if some of them have gone since it was planned. #}
{% macro _slices(tables, event_days) -%}
select
    cast(row_number() over (order by track, planned.day) as integer) as slice, track, planned.metric, planned.series,
    planned.experiment, planned.segment_by, planned.day, action, reads_pieces, batch, previous_batch, planned.version,
    {{ qte_sql._measuring_buckets('roster_units') }} as bucket_count,
    cast(32768 * dense_rank() over (order by planned.metric, planned.version) as integer) as first_key
from planned
join tracks on {{ qte_sql._equal(['series', 'experiment', 'segment_by'], 'tracks', 'planned') }}
{%- if event_days %}
left join due on due.series = planned.series and due.day = planned.day
left join {{ qte_sql._nested(qte_sql._still_there(tables, 'due', event_days)) }} as still_there
    on still_there.place = due.place
where not reads_pieces or due.place is null or still_there.place is not null
{%- endif %}
{%- endmacro %}

{# A quantile needs every bin, and its variance every bucket, but neither needs both. #}
{% macro _at_two_resolutions(tables, has_openings) -%}
{%- set keys = ['slice', 'segment', 'arm', 'is_before'] -%}
{%- set taken = (keys + ['left_out', 'first_key', 'mod(bucket, bucket_count) as bucket', 'bins', 'cumulative_counts']) | join(', ') -%}
{%- set columns, counted = qte_sql._arm_day_columns(), {'n': 'cast(sum(through - before) as bigint)'} -%}
{%- for name in keys %}{% do counted.update({name: name}) %}{% endfor -%}
with histograms as {{ qte_sql._kept(false) }} (
    select {{ taken }}
    from {{ qte_sql._nested(qte_sql._placed(tables, 'pieces', 'tracks', ['bins', 'cumulative_counts'])) | indent(4) }} as placed
    left join slices on slices.track = placed.track and slices.day = placed.day
    where {{ qte_sql._if_matched("reads_pieces and not (is_before and action = 'added')") }}
    {%- if has_openings %}
    union all
    select {{ taken }}
    from opened join slices on slices.track = opened.track and slices.day = opened.day
    where action <> 'added' and bins is not null
    {%- endif %}
)
select {{ qte_sql._filled(columns, dict(counted, left_out='left_out', bin='cast(bin as integer)')) }}
from {{ qte_sql._nested(qte_sql._histogram_entries('histograms', keys + ['left_out'])) }} as entries
where not is_before
group by {{ qte_sql._leading(keys) }}left_out, bin
union all
select {{ qte_sql._filled(columns, dict(counted, bucket='bucket', cell='cell')) }}
from {{ qte_sql._nested(qte_sql._histogram_entries(
    '(select * from histograms where left_out is null) as usable', keys + ['first_key', 'bucket']
)) }} as entries
join {{ qte_sql._nested(qte_sql._cells_by_key(tables)) }} as cells on cell_key = first_key + cast(bin as integer)
group by {{ qte_sql._leading(keys) }}bucket, cell
{%- endmacro %}

{#
  The slices' cells under one small number, by which they are found many times faster than by metric, version and bin.
  They pass through arrays so that no planner takes them for more rows than the entries, and hashes those instead.
#}
{% macro _cells_by_key(tables) -%}
with packed as (
    select first_key, {{ qte_sql._sorted_array('bin') }} as bins, {{ qte_sql._sorted_array('cell') }} as cumulative_counts
    from {{ tables.cells }} as cells
    join (select distinct metric, version, first_key from slices) as used
        on used.metric = cells.metric and used.version = cells.version
    group by first_key
)
select first_key + bin as cell_key, through as cell
from {{ qte_sql._nested(qte_sql._histogram_entries('packed', ['first_key'])) }} as listed
{%- endmacro %}
