{# The health checks of what was measured. #}

{% macro _checks_of_coverage(tables) -%}
{%- set facts -%}
select
    coverage.*, label, has_uneven_loss, is_in_doubt,
    least(1, p_units * count(*) over (partition by coverage.experiment)) as units_p,
    least(1, p_rows * count(*) over (partition by coverage.experiment)) as rows_p,
    {{ qte_sql._decimal_text('100 * units_with_rows') }} as seen,
    {{ qte_sql._decimal_text('100 * units_with_rows_control') }} as seen_control,
    {{ qte_sql._decimal_text('rows_per_unit', 2) }} as rate,
    {{ qte_sql._decimal_text('rows_per_unit_control', 2) }} as rate_control
from {{ tables.coverage }} as coverage
join {{ qte_sql._nested(qte_sql._readings()) }} as readings on readings.metric = coverage.metric
left join (
    select
        experiment, metric, arm, {{ qte_sql._any("status = 'uneven_loss'") }} as has_uneven_loss,
        {{ qte_sql._any('is_in_doubt') }} as is_in_doubt
    from {{ tables.findings }}
    where segment_by = 'all'
    group by experiment, metric, arm
) as found on {{ qte_sql._equal(['experiment', 'metric', 'arm'], 'found', 'coverage') }}
{%- endset -%}
{%- set of_units = '{label}: {seen}% of the units in {arm} have rows, and {seen_control}% in {control_arm}.' -%}
{%- set of_rows = '{label}: a unit has {rate} rows in {arm}, and {rate_control} in {control_arm}.' -%}
{%- set explains, differs = ' That alone could explain what looks good.', ' That is more than chance.' -%}
{{ qte_sql._check_rows(facts, [
    {'name': 'units_with_rows', 'metric': 'metric', 'arm': 'arm', 'p_value': 'units_p', 'cases': [
        ['is_in_doubt and p_units < ' ~ qte_sql._doubt_alpha(), 'fail', of_units ~ explains],
        ['units_p < ' ~ qte_sql._health_alpha(), 'warn', of_units ~ differs],
        ['p_units is not null', 'pass', of_units]
    ]},
    {'name': 'rows_per_unit', 'metric': 'metric', 'arm': 'arm', 'p_value': 'rows_p', 'cases': [
        ['is_in_doubt and p_rows < ' ~ qte_sql._doubt_alpha(), 'fail', of_rows ~ explains],
        ['rows_p < ' ~ qte_sql._health_alpha(), 'warn', of_rows ~ differs],
        ['p_rows is not null', 'pass', of_rows]
    ]},
    {'name': 'uneven_loss', 'metric': 'metric', 'arm': 'arm', 'cases': [
        ['has_uneven_loss', 'fail', '{label}: {arm} and {control_arm} lost different shares of their rows. That alone'
            ~ ' could explain a change.'],
        ['true', 'pass', '{label}: {arm} and {control_arm} lost like shares of their rows, if any.']
    ]}
]) }}
{%- endmacro %}

{# Yesterday's events are often loaded only today, and a time zone can add a day. #}
{% macro _usual_lag() %}{{ return(2) }}{% endmacro %}

{% macro _recent_day() %}
  {{ return(qte_sql._literal(qte_sql._day_after(run_started_at.strftime('%Y-%m-%d'), -qte_sql._usual_lag()), 'date')) }}
{% endmacro %}

{% macro _checks_of_data(tables) -%}
{%- set keys = ['experiment', 'metric'] -%}
{%- set facts -%}
with of_metrics as (
    select
        status.experiment, status.metric, label, stopped, last_day, ends_at, count(status.arm) as arms,
        count(with_rows.arm) as arms_with_rows, min(case when with_rows.arm is null then status.arm end) as silent_arm
    from {{ tables.status }} as status
    left join (
        select distinct stored.experiment, stored.metric, arm
        from {{ tables.arm_statistics }} as stored
        join {{ tables.tracks }} as tracks on {{ qte_sql._equal(keys + ['segment_by'], 'tracks', 'stored') }}
        where n > 0 and (per_unit is null or coalesce(lower_edge <> 0 or upper_edge <> 0, true))
    ) as with_rows on {{ qte_sql._equal(keys + ['arm'], 'with_rows', 'status') }}
    group by status.experiment, status.metric, label, stopped, last_day, ends_at
)
select
    of_metrics.*, {{ qte_sql._text('last_day') }} as last_text, losses, waiting, unphased,
    last_day < {{ qte_sql._recent_day() }} and coalesce(
        last_day < {{ qte_sql._days_after('cast(ends_at as date)', -qte_sql._usual_lag()) }}, true
    ) as is_stale,
    coalesce(ends_at <= {{ qte_sql._now(qte_sql._zone(tables)) }}, false) as has_ended,
    recent.experiment is null as is_idle
from of_metrics
left join {{ qte_sql._nested(qte_sql._losses_in_words(tables)) }} as lost
    on {{ qte_sql._equal(keys, 'lost', 'of_metrics') }}
left join (
    select distinct experiment from {{ tables.arm_days }} where day >= {{ qte_sql._recent_day() }} and n > 0
) as recent on recent.experiment = of_metrics.experiment
{%- endset -%}
{{ qte_sql._check_rows(facts, [
    {'name': 'stopped', 'metric': 'metric', 'cases': [
        ['stopped is not null', 'fail', '{label} has stopped, since its settings changed.',
            'The change: {stopped}. Change that back, or count it again with the operation qte_sql.recount.']
    ]},
    {'name': 'missing_rows', 'metric': 'metric', 'cases': [
        ['stopped is null and last_day is not null and arms > 0 and arms_with_rows = 0', 'warn', '{label} has no rows'
            ~ ' for any exposed unit.', 'Are its events logged, and do their ids match?'],
        ['stopped is null and last_day is not null and silent_arm is not null', 'warn', '{label} has no rows for the'
            ~ ' arm {silent_arm}.', 'Are its events logged, and do their ids match?']
    ]},
    {'name': 'stale_data', 'metric': 'metric', 'cases': [
        ['stopped is null and last_day is null', 'warn', '{label} has no events yet.'],
        ['stopped is null and is_stale', 'warn', '{label} has no events after {last_text}.'],
        ['stopped is null and is_idle and arms_with_rows > 0 and not has_ended', 'warn', '{label}: no unit has had a'
            ~ ' new row for days.', 'If the experiment is over, give it an ends_at.'],
        ['stopped is null', 'pass', '{label} is counted through {last_text}.']
    ]},
    {'name': 'late_data', 'metric': 'metric', 'cases': [
        ['losses is not null', 'warn', '{label}: {losses}.'],
        ['true', 'pass', '{label} has no late or lost rows.']
    ]},
    {'name': 'waiting', 'metric': 'metric', 'cases': [
        ['waiting is not null and has_ended', 'note', '{label}: the window was still open at the end for {waiting},'
            ~ ' who do not count.'],
        ['waiting is not null', 'note', '{label}: the window is still open for {waiting}, who will count later.']
    ]},
    {'name': 'incomplete_phase', 'metric': 'metric', 'cases': [
        ['unphased is not null', 'note', '{label}: an arm is compared only in the phases that have both it and the'
            ~ ' control, which leaves out {unphased}.']
    ]}
]) }}
{%- endmacro %}

{# What the results lack or have wrong, unlike rows that are left out by rule. #}
{% macro _losses_in_words(tables) -%}
{%- set stay = ' after days that cannot be counted again, and stay as they were counted' -%}
{%- set words = {
  'late_rows': '{size} came after the other events of their day had been deleted, and are not counted',
  'shrunk_days': '{size} have gone from the events, and still count',
  'late_assignment': '{size} were assigned after their events had been deleted, and lack some rows',
  'reassigned': '{size} changed their assignment' ~ stay,
  'mixed_later': '{size} came to begin in two arms, or no longer do,' ~ stay,
  'near_miss_ids': '{size} have an id that nearly matches an assigned one, and are not counted',
  'deleted_rows': '{size} were given up by a forced recount',
  'missing_days': 'the events begin after days that were never counted',
  'missing_in_segments': 'a segment of the events lacks days that were deleted before it was added'
} -%}
with worded as (
    select
        experiment, metric, reason, size,
        case reason
            {%- for reason, template in words.items() %}
            when '{{ reason }}' then {{ qte_sql._sentence(template) }}
            {%- endfor %}
            else ''
        end as loss
    from (
        select *, case
            when units > 0 then {{ qte_sql._count_text('units', 'unit') }}
            else {{ qte_sql._count_text('coalesce(n, 0)', 'row') }}
        end as size
        from {{ tables.left_out }}
    ) as sized
),
gathered as (
    select
        experiment, metric, loss <> '' as is_loss, {{ qte_sql._sorted_array('loss') }} as listed,
        max(case when reason = 'waiting' then size end) as waiting,
        max(case when reason = 'incomplete_phase' then size end) as unphased
    from worded
    group by experiment, metric, loss <> ''
)
select experiment, metric, max(losses) as losses, max(waiting) as waiting, max(unphased) as unphased
from (select *, case when is_loss then {{ qte_sql._joined('listed') }} end as losses from gathered) as in_words
group by experiment, metric
{%- endmacro %}
