{#
  The rows and units that the results lack, or have in the wrong place. docs/reference/dbt-models.md has the reasons.
#}
{% macro _left_out_step(tables) -%}
{%- set of_arms -%}
select experiment, metric, left_out as reason, arm, cast(sum(n) as bigint) as n, sum(units) as units
from {{ tables.arm_statistics }}
where segment_by = 'all' and left_out <> 'before' and not ({{ qte_sql._is_summary() }})
group by experiment, metric, left_out, arm{{ ', pair' if qte_sql._has_phases(tables) }}
{%- endset -%}
{#- The control has a copy in each pair. #}
{%- set of_arms -%}
select experiment, metric, reason, arm, min(n) as n, min(units) as units
from {{ qte_sql._nested(of_arms) }} as of_pairs
group by experiment, metric, reason, arm
{%- endset -%}
{%- set of_days = {
  'late_rows': 'late_rows > 0', 'shrunk_days': 'shrunk_days > 0', 'bad_time': 'bad_time > 0',
  'near_miss_ids': '100 * near_miss_ids > all_rows', 'deleted_rows': 'deleted_rows > 0',
  'missing_days': 'missing_days > 0 or has_gap', 'missing_in_segments': 'has_segment_gap and not has_gap',
  'changed_settings': 'is_stopped'
} -%}
{%- set reasons, counts, conditions = [], [], [] -%}
{%- for reason, condition in of_days.items() %}
  {%- do reasons.append(qte_sql._label(reason)) %}
  {%- do counts.append('nullif(' ~ reason ~ ', 0)') %}
  {%- do conditions.append(condition if reason == 'changed_settings' else 'not is_stopped and (' ~ condition ~ ')') %}
{%- endfor -%}
select * from {{ qte_sql._nested(qte_sql._left_out_totals(of_arms, ['experiment', 'metric', 'reason'])) }} as of_arms
union all
select
    experiment, metric, {{ qte_sql._picked('part', reasons) }}, cast({{ qte_sql._picked('part', counts) }} as bigint),
    cast(null as bigint), {{ qte_sql._text('null') }}
from {{ qte_sql._nested(qte_sql._losses_of_days(tables)) }} as losses
cross join {{ qte_sql._integers(0, reasons | length - 1, 'part') }} as parts
where {{ qte_sql._picked('part', conditions) }}
union all
select
    experiment, metric, case when part = 0 then {{ qte_sql._label('reassigned') }} else 'mixed_later' end,
    cast(null as bigint), cast(sum(case when part = 0 then reassigned else mixed_later end) as bigint),
    {{ qte_sql._text('null') }}
from (
    select experiment, metric, reassigned, mixed_later
    from {{ qte_sql._nested(qte_sql._misplaced_units(tables)) | indent(4) }} as of_days
    {%- if qte_sql._has_rows(tables.tracks, 'opening_through is not null and buckets is not null') %}
    union all
    select experiment, metric, reassigned, mixed_later
    from {{ qte_sql._nested(qte_sql._misplaced_in_openings(tables)) | indent(4) }} as of_openings
    {%- endif %}
) as misplaced
cross join {{ qte_sql._integers(0, 1, 'part') }} as parts
group by experiment, metric, part
having sum(case when part = 0 then reassigned else mixed_later end) > 0
{%- endmacro %}

{# What the records say of the days that each experiment spans. These are rows of the whole metric, not of its units. #}
{% macro _losses_of_days(tables) -%}
{%- set keys = ['series', 'experiment', 'segment_by', 'day'] -%}
{%- set is_open = 'coalesce(planned.day > coalesce(opening_through, given_up_through), true)' -%}
with tracks as {{ qte_sql._kept() }} (select * from {{ tables.tracks }} where segment_by = 'all'),
of_days as (
    select
        planned.experiment, planned.metric, {{ qte_sql._any('planned.stopped is not null') }} as is_stopped,
        sum(counted.metric_rows) as all_rows, sum(counted.unmatched_rows) as near_miss_ids,
        -- A day that cannot be made again lacks what its events have gained since, and has what they have lost
        sum(case when {{ is_open }} then late_rows else 0 end
            + case when action = 'frozen' and planned.metric_rows > 0
                then greatest(counted.metric_rows - planned.metric_rows, 0) else 0 end) as late_rows,
        sum(case when standing = 'shrunk' and {{ is_open }}
            then greatest(counted.metric_rows - seen_metric_rows, 0) else 0 end
            + case when action = 'frozen' then greatest(planned.metric_rows - counted.metric_rows, 0) else 0 end)
            as shrunk_days,
        sum(case when {{ is_open }} and planned.metric_rows = 0 then counted.metric_rows else 0 end) as missing_days
    from {{ tables.arm_plan }} as planned
    join tracks on {{ qte_sql._equal(keys[:-1], 'tracks', 'planned') }}
    left join {{ tables.counted_days }} as counted on counted.series = planned.series and counted.day = planned.day
    where action <> 'outside'
    group by planned.experiment, planned.metric
),
gaps as (
    select experiment, tracks.metric, {{ qte_sql._any("segment_by = 'all'") }} as is_of_whole
    from {{ tables.tracks }} as tracks join {{ tables.counted_days }} as counted on counted.series = tracks.series
    where unseen_since <= final_day and day > first_day
        and coalesce(day > {{ qte_sql._days_after('coalesce(opening_through, given_up_through)', 1) }}, true)
    group by experiment, tracks.metric
),
counted_before as (
    select experiment, metric, sum(metric_rows) as metric_rows
    from {{ tables.counted_arm_days }}
    where segment_by = 'all'
    group by experiment, metric
)
select
    tracks.experiment, tracks.metric, is_stopped, all_rows, near_miss_ids, shrunk_days, missing_days,
    coalesce(of_days.late_rows, 0) + coalesce(opened.late_rows, 0) as late_rows,
    coalesce(given_up_rows, 0) + coalesce(opened.deleted_rows, 0) as deleted_rows,
    coalesce(is_of_whole, false) or coalesce(opened.has_gap, false) as has_gap,
    gaps.metric is not null as has_segment_gap, 0 as missing_in_segments,
    undated.event_rows as bad_time, counted_before.metric_rows as changed_settings
from tracks
{%- for name, table in {
  'of_days': 'of_days', 'gaps': 'gaps', 'counted_before': 'counted_before', 'recounts': tables.recounts,
  'opened': qte_sql._nested(qte_sql._losses_of_openings(tables, 'tracks'))
}.items() %}
left join {{ table }} as {{ name }} on {{ qte_sql._equal(['experiment', 'metric'], name, 'tracks') }}
{%- endfor %}
left join {{ tables.event_counts }} as undated on undated.metric = tracks.metric and undated.day is null
{%- endmacro %}
