{#
  The rows that a run writes to the histograms. A unit has settled rows for all the days that have been merged, and open
  ones for each later day. The days of the look-back are counted afresh from the first whose events have changed, which takes in
  late events and makes a repeated run harmless. A run writes all open rows and states, and the settled rows of the units that it touches.
#}

{# Conditions on the stored rows that the new ones replace. #}
{% macro _replaced_histograms(added) %}
  {% set track, conditions, metrics = ['experiment', 'metric', 'segment_by'], ['not stored.settled'], qte_sql._metrics() %}
  {% set kinds = [
    [qte_sql._is_count('stored.tally'), 'added.settled', ['unit'] + track],
    ['not ' ~ qte_sql._is_count('stored.tally'), 'not ' ~ qte_sql._is_count('added.tally'), ['unit'] + track]
  ] if metrics | rejectattr('buckets') | list else [] %}
  {% do kinds.extend([[qte_sql._is_settled_bucket('stored'), qte_sql._is_settled_bucket('added'), track]] if metrics | selectattr('buckets') | list else []) %}
  {% for old, new, keys in kinds %}
    {% do conditions.append(old ~ ' and ' ~ qte_sql._matches('stored', '(select * from ' ~ added ~ ' as added where ' ~ new ~ ')', keys)) %}
  {% endfor %}
  {{ return(conditions) }}
{% endmacro %}

{% macro _refreshed_histograms(table, bins) %}
  {% set existing = qte_sql._existing(table) %}
  {% set plan = qte_sql._plan(existing, bins) %}
  {% do qte_sql._warn_of_missing_days(plan.tracks | rejectattr('spec.precedes') | list) %}
  {{ return(qte_sql._written_rows(plan, table, bins)) }}
{% endmacro %}

{% macro _written_rows(plan, table, bins, afresh=[]) -%}
{%- set existing = qte_sql._existing(table) -%}
{%- set stored, run = qte_sql._stored_rows(existing), (plan.memory.states | map(attribute='run') | list + [0]) | max -%}
{%- set id = qte_sql._comparable_id(plan, existing) -%}
{%- do qte_sql._plan_scans(plan, stored) -%}
{%- set of_units, of_buckets = plan.tracks | rejectattr('spec.buckets') | list, plan.tracks | selectattr('spec.buckets') | list -%}
{{ qte_sql._with_steps(
    qte_sql._shared_steps(plan, stored, bins) + (qte_sql._unit_steps(plan, of_units, id) if of_units else [])
    + (qte_sql._bucket_steps(plan, of_buckets, id) if of_buckets else []),
    qte_sql._saved_steps(), table
) }},
run_written as (
    -- The open rows and states of the tracks that this run leaves alone
    select * from run_stored
    where not settled and not {{ qte_sql._matches('run_stored', 'run_tracks', ['metric', 'experiment', 'segment_by']) }}
        {%- for metric, experiment in afresh %} and not (metric = {{ qte_sql._string(metric) }} and experiment = {{ qte_sql._string(experiment) }}){% endfor %}
    {%- if of_units %}
    union all
    select
        metric, version, experiment, segment_by, segment, day, settled, unit, arm, bins, cumulative_counts, fingerprint,
        {{ qte_sql._format_version() }}, loaded_day, tally, n, total, exposed_at, standing, null, null, null
    from run_merged join run_tracks using (track)
    {%- endif %}
    {%- if of_buckets %}
    union all
    select
        metric, version, experiment, segment_by, segment, day, loaded_day <= merged_through, null, arm, bins, cumulative_counts, fingerprint,
        {{ qte_sql._bucket_version() }}, loaded_day, tally, n, null, null, null, bucket, null, null
    from run_bucketed join run_tracks using (track)
    union all
    select
        metric, version, experiment, segment_by, segment, day, true, null, arm, null, null, fingerprint,
        {{ qte_sql._bucket_version() }}, loaded_day, tally, n, total, null, null, bucket, changed_after, null
    from run_enrolment join run_tracks using (track)
    {%- endif %}
    {%- if plan.tracks %}
    union all
    {{ qte_sql._state_rows(plan.tracks, run + 1) | indent(4) }}
    {%- endif %}
)
select run_written.*
from run_written
cross join (
    select count(*) as checked
    from run_stored
    where state is not null
    having {{ qte_sql._ensure('coalesce(max(n), 0) = ' ~ run, ["'another run changed the histograms after this one was planned; run it again'"]) | indent(4) }}
) as checks
{%- endmacro %}

{% macro _shared_steps(plan, stored, bins) %}
  {% set days = [] %}
  {% for track in plan.tracks if not track.spec.public_bins %}
    {% for day in track.kept_days %}{% do days.append({'kept_track': track.track, 'kept_day': day.day, 'kept_load': day.loaded_day}) %}{% endfor %}
  {% endfor %}
  {% do plan.update({'kept_days': days and 'run_kept_days'}) %}
  {{ return([['run_stored', stored, false], ['run_tracks', qte_sql._tracks_table(plan.tracks), true]] + ([
    ['run_kept_days', qte_sql._listed(days, {'kept_track': 'integer', 'kept_day': 'date', 'kept_load': 'date'}), false],
    ['run_bins', qte_sql._used_bins(bins, plan.tracks), true]
  ] if plan.tracks else [])) }}
{% endmacro %}

{# From the shared steps to run_merged. #}
{% macro _unit_steps(plan, tracks, id) %}
  {% set sources, any_public = plan.sources | rejectattr('has_buckets') | list, tracks | selectattr('spec.public_bins') | list %}
  {{ return([
    ['run_unit_tracks', 'select * from run_tracks where buckets is null', true],
    ['run_events', qte_sql._all_events(sources, id), false],
    ['run_rows', qte_sql._rows_of_tracks('run_stored', 'run_unit_tracks'), false],
    ['run_changes', qte_sql._roster_changes(plan.assigned, 'run_rows', 'run_unit_tracks', tracks), true],
    ['run_roster', qte_sql._roster('run_changes', 'run_rows', id, qte_sql._event_ids(sources, id != 'unit')), false],
    ['run_due', qte_sql._due_events('run_events', 'run_roster', 'run_unit_tracks', plan.kept_days), true],
    ['run_counted', qte_sql._counted_pieces('run_due', 'run_bins', tracks), any_public | length > 0],
    ['run_pieces', 'select * from run_counted\nunion all\n' ~ qte_sql._carried_pieces('run_rows', 'run_changes', 'run_counted', plan.kept_days, any_public), true],
    ['run_dated', qte_sql._dated_pieces('run_pieces', 'run_unit_tracks'), false],
    ['run_touched', qte_sql._touched_units('run_dated', 'run_changes'), false],
    ['run_merged', qte_sql._merged_pieces('run_dated', 'run_rows', 'run_touched', 'run_changes', 'run_unit_tracks'), false]
  ]) }}
{% endmacro %}

{# From the shared steps to run_bucketed and run_enrolment. #}
{% macro _bucket_steps(plan, tracks, id) %}
  {% set sources = plan.sources | selectattr('has_buckets') | list %}
  {{ return([
    ['run_bucket_tracks', 'select * from run_tracks where buckets is not null', true],
    ['run_bucket_events', qte_sql._all_events(sources, id), false],
    ['run_bucket_rows', qte_sql._rows_of_tracks('run_stored', 'run_bucket_tracks'), false],
    ['run_active', qte_sql._active_units(plan.assigned, qte_sql._event_ids(sources, id != 'unit'), tracks, id), true],
    ['run_bucket_roster', qte_sql._bucket_roster('run_active', 'run_bucket_tracks', id), false],
    ['run_bucket_due', qte_sql._due_events('run_bucket_events', 'run_bucket_roster', 'run_bucket_tracks', plan.kept_days), false],
    ['run_sums', qte_sql._bucket_pieces('run_bucket_due', 'run_bucket_rows', 'run_bins', plan.kept_days), true],
    ['run_bucketed', qte_sql._bucket_rows('run_sums', 'run_bucket_rows', 'run_bucket_tracks'), false],
    ['run_enrolment', qte_sql._enrolment_changes(plan.assigned, 'run_bucket_rows', 'run_bucket_tracks', tracks), false]
  ]) }}
{% endmacro %}

{% macro _all_events(sources, id) -%}
{% for source in sources %}{{ 'union all\n' if not loop.first }}{{ qte_sql._source_events(source, source.since, id != 'unit') }}
{% endfor %}
{%- endmacro %}

{% macro _used_bins(bins, tracks) -%}
select distinct fingerprint, bin, lower_edge, upper_edge, false as clipped
from {{ bins }}
where fingerprint in (''{% for fingerprint in tracks | map(attribute='fingerprint') | select | unique %}, {{ qte_sql._string(fingerprint) }}{% endfor %})
{%- endmacro %}

{# The roster's unit as the events' can be compared with it: as it is, or as text if their types differ. #}
{% macro _comparable_id(plan, existing) %}
  {% if not plan.tracks %}{{ return('unit') }}{% endif %}
  {% set assignments = qte_sql._assignments() %}
  {% set kind = qte_sql._kinds(assignments.table, [assignments.unit])[0] %}
  {% set stored = kind if existing is none or not plan.tracks | rejectattr('spec.buckets') | list else qte_sql._kinds(existing, ['unit'])[0] %}
  {% if not qte_sql._are_comparable([kind, stored]) %}
    {% do qte_sql._refuse(
      'the ids in the assignments are now of the kind "' ~ kind ~ '", and the stored ones of the kind "' ~ stored ~ '"; cast them back, or change the type of the column unit in ' ~ existing
    ) %}
  {% endif %}
  {{ return('unit' if qte_sql._are_comparable([kind] + plan.sources | map(attribute='unit_kind') | list) else qte_sql._id_text('unit', kind)) }}
{% endmacro %}

{% macro _state_rows(tracks, run) -%}
{%- set rows = [] -%}
{%- for track in tracks %}{% do rows.append(dict(track, state=qte_sql._next_state(track, run))) %}{% endfor -%}
select
    metric, version, experiment, segment_by, null, null, false, null, null, null, null, fingerprint,
    {{ qte_sql._format_version() }}, null, null, cast({{ run }} as bigint), null, null, null, null, null, state
from {{ qte_sql._nested(qte_sql._listed(rows, {
    'metric': 'text', 'version': 'integer', 'experiment': 'text', 'segment_by': 'text', 'fingerprint': 'text', 'state': 'text'
})) }} as states
{%- endmacro %}
