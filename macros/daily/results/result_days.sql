{#
  The days as of which each experiment has results for each metric, and what those would be made from. A day `is_due`
  if qte_sql__effects_by_day lacks just that: so past days follow a correction, and an ended experiment costs nothing.
  The days whose statistics are to be made are numbered by `step`.
#}
{% macro _result_days_step(tables) -%}
{%- set pair, is_wanted = 'partition by experiment, metric', 'lacks_statistics and (is_newest or is_due)' -%}
{%- set so_far = pair ~ ' order by day rows unbounded preceding' -%}
with days as (
    select
        used.experiment, used.metric, day, sum(mod(batch, 1000000007)) as batches,
        {{ qte_sql._any('event_rows > 0') }} as has_events,
        {{ qte_sql._any('is_expired and per_unit is not null') }} as is_frozen,
        {{ qte_sql._any('window_seconds is not null') }} as has_window,
        {{ qte_sql._any('per_unit is not null or tied.tied_batch is not null') }} as has_ties,
        max(last_event_at) as last_event_at, max(roster_units) as units,
        max(case when used.segment_by = 'all' then balance_day end) as balance_day
    from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) | indent(4) }} as used
    join {{ tables.tracks }} as tracks on {{ qte_sql._equal(['series', 'experiment', 'segment_by'], 'tracks', 'used') }}
    left join (
        select series, max(last_at) as last_event_at from {{ tables.counted_days }} group by series
    ) as reach on reach.series = used.series
    left join {{ qte_sql._nested(qte_sql._tied_batches(tables)) | indent(4) }} as tied on tied_batch = used.batch
    group by used.experiment, used.metric, day
),
accumulated as (
    select
        experiment, metric, day, has_events, is_frozen, has_window, balance_day,
        count(case when has_ties then 1 end) over ({{ so_far }}) > 0 as may_tie,
        day = coalesce(max(case when has_events then day end) over ({{ pair }}), max(day) over ({{ pair }}))
            as is_newest,
        cast(sum(batches) over ({{ so_far }}) as bigint) as so_far,
        cast(sum(batches) over ({{ pair }}) as bigint) as in_all,
        greatest(sum(units) over ({{ so_far }}), 1) as unit_days,
        min(case when units >= 100 then units end) over ({{ so_far }}) as first_units,
        -- The newest day of events may not be whole yet
        {{ qte_sql._days_after('cast(' ~ qte_sql._seconds_after('last_event_at', 3600) ~ ' as date)', -1) }}
            as whole_through,
        max(coalesce(last_event_at, case when has_events then {{ qte_sql._midnight('day') }} end))
            over (partition by experiment) as events_until
    from days
),
timed as (
    select
        accumulated.*, control, ends_at, first_day, final_day, coalesce(day >= changed_on, false) as follows_change,
        changed_on is not null as has_change, case when has_phases then control_arm end as paired_with,
        coalesce(is_newest and {{ qte_sql._is_at_end(tables) | indent(8) }}, false) as is_last
    from accumulated
    join {{ tables.experiments }} as experiments on experiments.experiment = accumulated.experiment
    left join (select experiment, min(changed_on) as changed_on from {{ tables.splits }} group by experiment) as changes
        on changes.experiment = accumulated.experiment
    left join {{ qte_sql._nested(qte_sql._controls(tables)) | indent(4) }} as controls
        on controls.experiment = accumulated.experiment
    where is_newest or (has_events and coalesce(day >= balance_day, true))
),
described as (
    select
        experiment, timed.metric, day, has_events, is_newest, is_frozen, balance_day, control, reading,
        -- The newest day also has the units that were exposed after it
        case when is_newest then {{ qte_sql._never() }} else day end as through_day,
        case
            when not has_window then null
            when not is_newest or whole_through is null then day
            when is_last or whole_through > final_day then final_day
            else whole_through
        end as closed_through,
        coalesce(mean, may_tie) as has_mean, paired_with,
        case when is_newest then in_all else so_far end as batches,
        {{ qte_sql._looks() | indent(8) }} as looks,
        {{ qte_sql._progress() | indent(8) }} as progress,
        follows_change or (is_newest and has_change) as has_changed_split
    from timed
    join {{ qte_sql._nested(qte_sql._readings()) | indent(4) }} as readings on readings.metric = timed.metric
),
signed as (
    select
        *,
        {{ qte_sql._digest([
            'counted_from', 'control', 'reading', 'looks', 'has_changed_split', 'cast(1000 * ln(progress) as integer)'
        ]) }} as made_from
    from (
        select *, {{ qte_sql._spelled_out(['batches', 'closed_through', 'has_mean', 'paired_with']) }} as counted_from
        from described
    ) as counted
),
compared as (
    select
        signed.*, has_events and shown.day is null and (is_newest or not is_frozen) as is_due,
        made.day is null and not is_frozen as lacks_statistics
    from signed
    left join {{ qte_sql._nested(qte_sql._shown_days(tables)) | indent(4) }} as shown
        on {{ qte_sql._equal(['experiment', 'metric', 'day', 'made_from'], 'shown', 'signed') }}
    left join (
        select distinct experiment, metric, day, made_from
        from {{ qte_sql._remembered(tables, 'daily_statistics') }} as stored
    ) as made on {{ qte_sql._equal(['experiment', 'metric', 'day'], 'made', 'signed') }}
        and made.made_from = counted_from
)
select
    experiment, metric, day, through_day, has_events, is_newest, is_frozen, balance_day, counted_from,
    closed_through, has_mean, looks, progress, has_changed_split,
    {{ qte_sql._label(qte_sql._reading_text()) }} as settings, made_from, is_due,
    case when {{ is_wanted }}
        then cast(count(case when {{ is_wanted }} then 1 end) over ({{ pair }} order by day) as integer)
    end as step,
    coalesce(max(case when {{ is_wanted }} then closed_through end)
        over ({{ pair }} order by day rows between unbounded preceding and 1 preceding), {{ qte_sql._no_day() }})
        as closed_before
from compared
{%- endmacro %}

{# The arm days that have rows in a bin of no width, where a quantile can tie. #}
{% macro _tied_batches(tables) -%}
select distinct batch as tied_batch
from (select series, bin, batch from {{ tables.arm_days }} where bin is not null and left_out is null) as counted
join (
    select distinct series, cast(bin as integer) as bin
    from {{ tables.bins }} as edges
    join {{ tables.tracks }} as tracks on {{ qte_sql._equal(['metric', 'version'], 'tracks', 'edges') }}
    where lower_edge = upper_edge
) as points on {{ qte_sql._equal(['series', 'bin'], 'points', 'counted') }}
{%- endmacro %}

{# A table from before there was `made_from` has no day that is known to be up to date. #}
{% macro _shown_days(tables) -%}
{%- set existing = qte_sql._existing(tables.effects_by_day) -%}
{%- if existing is not none and 'made_from' in qte_sql._column_names(existing) -%}
select distinct experiment, metric, day, made_from from {{ existing }}
{%- else -%}
{{ qte_sql._listed([], qte_sql._remembered_columns('effects_by_day')) }}
{%- endif %}
{%- endmacro %}

{#
  The arm days that those steps need. Each is summed into the first step that takes it, so all steps cost one reading.
#}
{% macro _result_reads_step(tables) -%}
select
    used.track, used.day, batch, {{ qte_sql._measuring_buckets('roster_units') }} as bucket_count,
    min(step) as step, max(step) as last_step, {{ qte_sql._any('has_mean') }} as has_mean
from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) }} as used
join {{ tables.tracks }} as tracks on tracks.track = used.track
join {{ tables.result_days }} as days
    on days.experiment = used.experiment and days.metric = used.metric and used.day <= through_day
where step is not null
group by used.track, used.day, batch, buckets, roster_units
{%- endmacro %}
