{#
  The counts of the days that the plan has due, each under its new batch. They name no unit, and they add up from day
  to day. A row counts an arm's rows in one `bin`, or a bucket's rows in one coarse `cell`, or the arm's new `units`.
  Units are kept apart by their `phase`, and by the day that their window `closes_on`. A row with no arm and no reason
  closes a batch.
#}
{% macro _arm_days_step(tables) %}
  {% set unit_days = qte_sql._days_by_metric(tables.arm_reads, '@ where not reads_events') %}
  {% set event_days = qte_sql._days_by_metric(tables.arm_reads, '@ where reads_events') %}
  {% set has_openings = qte_sql._has_rows(tables.tracks, 'opening_through is not null') %}
  {% set stored = qte_sql._current_pieces(tables, 'tracks', qte_sql._is_on_days('day', unit_days)) %}
  {% set counts = qte_sql._at_two_resolutions(tables, qte_sql._placed_histograms(tables)) %}
  {% set closed = qte_sql._of_slices(tables, none, qte_sql._closing_rows(event_days | list)) %}
  {% if qte_sql._is_carried_out(tables.arm_plan, tables.arm_days) %}{{ return(closed ~ '\nwhere false') }}{% endif %}

  {% set parts = [closed, qte_sql._of_slices(tables, stored, qte_sql._new_units(tables, unit_days, has_openings))] %}
  {% if unit_days %}{% do parts.append(qte_sql._of_slices(tables, stored, counts)) %}{% endif %}
  {% set parts = qte_sql._as_statements(parts) %}
  {% for days in qte_sql._day_groups(event_days) %}
    {% do parts.append(qte_sql._of_slices(tables, qte_sql._pieces_of_buckets(tables, days), counts, true)) %}
    {% do parts.append(qte_sql._of_slices(tables, none, qte_sql._closing_rows_of_buckets(tables, days))) %}
  {% endfor %}
  {% if has_openings %}
    {% set opened = qte_sql._at_two_resolutions(tables, qte_sql._opening_histograms(tables)) %}
    {% do parts.append(qte_sql._of_slices(tables, none, opened)) %}
  {% endif %}
  {{ return(qte_sql._in_turn(parts)) }}
{% endmacro %}

{# A key that no row needs would only slow the sums. #}
{% macro _cohort_keys(tables) %}
  {{ return(['phase'] * qte_sql._has_phases(tables) + ['closes_on'] * qte_sql._any_metric('window_hours')) }}
{% endmacro %}

{% macro _has_phases(tables) %}{{ return(qte_sql._has_rows(tables.enrolment, 'phase <> 0')) }}{% endmacro %}

{% macro _arm_day_columns() %}
  {{ return({
    'slice': 'integer', 'segment': 'text', 'arm': 'text', 'phase': 'integer', 'closes_on': 'date',
    'is_before': 'boolean', 'left_out': 'text', 'bin': 'integer', 'bucket': 'integer',
    'cell': 'integer', 'n': 'bigint', 'units': 'bigint'
  }) }}
{% endmacro %}

{#
  The rows of `counts`, a query that may read the CTEs `slices`, which are the due days, their `tracks` and `pieces`.
#}
{% macro _of_slices(tables, pieces, counts, keeps_pieces=false) -%}
with slices as {{ qte_sql._kept() }} (select * from {{ tables.arm_plan }} where is_due),
tracks as {{ qte_sql._kept() }} (select * from {{ tables.tracks }} where track in (select track from slices))
{%- if pieces %},
pieces as {{ qte_sql._kept(keeps_pieces) }} {{ qte_sql._nested(pieces) }}
{%- endif %}
select metric, series, experiment, segment_by, day, batch, {{ (qte_sql._arm_day_columns() | list)[1:] | join(', ') }}
from {{ qte_sql._nested(counts) }} as counts
left join slices on slices.slice = counts.slice
{%- endmacro %}

{# The pieces of a metric with buckets are counted from the events, and never stored. #}
{% macro _pieces_of_buckets(tables, days) -%}
with due as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._due_days(tables, tables.arm_reads, qte_sql._is_one_of('days.metric', days) ~ ' and reads_events')
) }}
select series, day, {{ qte_sql._piece_columns() | join(', ') }}
from {{ qte_sql._nested(qte_sql._pieces(tables, 'due', days)) }} as fresh
left join {{ tables.arm_reads }} as needed on needed.place = fresh.place
{%- endmacro %}

{% macro _histogram_columns() -%}
slice, segment, arm, phase, closes_on, is_before, left_out, first_key, mod(bucket, bucket_count) as bucket, bins,
    cumulative_counts
{%- endmacro %}

{% macro _placed_histograms(tables) -%}
select {{ qte_sql._histogram_columns() }}
from {{ qte_sql._nested(qte_sql._placed(tables, 'pieces', 'tracks', ['bins', 'cumulative_counts'])) }} as placed
left join (
    -- This filter drops nothing, but keeps a planner from expecting more slices than pieces
    select * from slices where track in (select track from tracks)
) as due_slices on due_slices.track = placed.track and due_slices.day = placed.day
where {{ qte_sql._if_matched("reads_pieces and not (is_before and action = 'added')") }}
{%- endmacro %}

{% macro _opening_histograms(tables) -%}
select {{ qte_sql._histogram_columns() }}
from {{ qte_sql._nested(qte_sql._placed_openings(tables, 'tracks')) }} as opened
left join slices on slices.track = opened.track and slices.day = opened.day
where {{ qte_sql._if_matched("action <> 'added'") }}
{%- endmacro %}

{#
  A quantile needs every bin, and its variance every bucket, but neither needs both. So each entry is summed in two
  ways: by bin, and by bucket and cell.
#}
{% macro _at_two_resolutions(tables, histograms) -%}
{%- set keys = ['slice', 'segment', 'arm', 'left_out'] + qte_sql._cohort_keys(tables) -%}
{%- set entries = qte_sql._histogram_entries('histograms', keys + ['is_before', 'first_key', 'bucket']) -%}
{%- set grouped = keys + (['is_before'] if qte_sql._any_metric('before_days') else []) -%}
{%- set given = {'n': 'cast(n as bigint)', 'phase': '0', 'is_before': 'false'} -%}
{%- for name in grouped + ['bin', 'bucket', 'cell'] %}{% do given.update({name: name}) %}{% endfor -%}
with histograms as {{ qte_sql._kept(false) }} {{ qte_sql._nested(histograms) }}
select {{ qte_sql._filled(qte_sql._arm_day_columns(), given) }}
from {{ qte_sql._nested(qte_sql._counts_by_bin_and_cell(entries, qte_sql._cells_by_key(tables), grouped)) }} as counted
{%- endmacro %}

{#
  The cells under one small number, by which they are found many times faster than by metric, version and bin. They pass
  through arrays so that no planner takes them for more rows than the entries, and hashes those instead.
#}
{% macro _cells_by_key(tables) -%}
with packed_cells as (
    select first_key, {{ qte_sql._sorted_array('bin') }} as bins,
        {{ qte_sql._sorted_array('cell') }} as cumulative_counts
    from {{ tables.cells }} as cells
    join (select distinct metric, version, first_key from slices) as used
        on used.metric = cells.metric and used.version = cells.version
    group by first_key
)
select first_key + bin as cell_key, through as cell
from {{ qte_sql._nested(qte_sql._histogram_entries('packed_cells', ['first_key'])) }} as listed
{%- endmacro %}

{# For the slices of all metrics but those that read events. #}
{% macro _closing_rows(of_events) -%}
select {{ qte_sql._filled(qte_sql._arm_day_columns(), {'slice': 'slice', 'is_before': 'false'}) }}
from slices
where not ({{ qte_sql._is_one_of('metric', of_events) }})
{%- endmacro %}

{#
  A batch is closed only if the events that it was to read are still all there. One that adds newly loaded rows also
  takes over what its day had.
#}
{% macro _closing_rows_of_buckets(tables, days) -%}
{%- set columns, existing = qte_sql._arm_day_columns(), qte_sql._existing(tables.arm_days) -%}
with due as (select * from {{ tables.arm_reads }} where reads_events)
select {{ qte_sql._filled(columns, {'slice': 'slice', 'is_before': 'false'}) }}
from slices
left join due on due.series = slices.series and due.day = slices.day
left join {{ qte_sql._nested(qte_sql._still_there(tables, 'due', days)) }} as still_there
    on still_there.place = due.place
where {{ qte_sql._is_one_of('slices.metric', days) }}
    and (not reads_pieces or due.place is null or still_there.place is not null)
{%- if existing is not none %}
union all
select {{ columns | join(', ') }}
from (select * from {{ existing }} where {{ qte_sql._is_on_days('day', days) }}) as stored
join slices on slices.previous_batch = stored.batch and action = 'added'
where {{ qte_sql._is_one_of('slices.metric', days) }} and (arm is not null or left_out is not null)
{%- endif %}
{%- endmacro %}
