{#
  The days as of which each experiment has results for each metric, and what those would be made from. A day `is_due`
  if qte_sql__effects_by_day lacks just that: so past days follow a correction, and an ended experiment costs nothing.
  The days whose statistics are to be made are numbered by `step`.
#}
{% macro _result_days_step(tables) -%}
{%- set pair, is_wanted = 'partition by experiment, metric', 'lacks_statistics and (is_newest or is_due)' -%}
with days as (
    select
        used.experiment, used.metric, day, sum(mod(batch, 1000000007)) as batches,
        {{ qte_sql._any('event_rows > 0') }} as has_events,
        {{ qte_sql._any('is_expired and per_unit is not null') }} as is_frozen,
        max(case when used.segment_by = 'all' then balance_day end) as balance_day
    from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) | indent(4) }} as used
    join {{ tables.tracks }} as tracks on {{ qte_sql._equal(['series', 'experiment', 'segment_by'], 'tracks', 'used') }}
    group by used.experiment, used.metric, day
),
accumulated as (
    select
        experiment, metric, day, has_events, is_frozen, balance_day,
        day = coalesce(max(case when has_events then day end) over ({{ pair }}), max(day) over ({{ pair }}))
            as is_newest,
        cast(sum(batches) over ({{ pair }} order by day rows unbounded preceding) as bigint) as so_far,
        cast(sum(batches) over ({{ pair }}) as bigint) as in_all
    from days
),
described as (
    select
        accumulated.experiment, metric, day, has_events, is_newest, is_frozen, balance_day, control,
        -- The newest day also has the units that were exposed after it
        case when is_newest then {{ qte_sql._never() }} else day end as through_day,
        {{ qte_sql._text('case when is_newest then in_all else so_far end') }} as counted_from
    from accumulated
    join {{ tables.experiments }} as experiments on experiments.experiment = accumulated.experiment
    where is_newest or (has_events and coalesce(day >= balance_day, true))
),
signed as (
    select *, {{ qte_sql._digest(['counted_from', 'control', qte_sql._string(qte_sql._reading_text())]) }} as made_from
    from described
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
    {{ qte_sql._label(qte_sql._reading_text()) }} as settings, made_from, is_due,
    case when {{ is_wanted }}
        then cast(count(case when {{ is_wanted }} then 1 end) over ({{ pair }} order by day) as integer)
    end as step
from compared
{%- endmacro %}

{% macro _reading_text() %}
  {% set options = qte_sql._reading_options() %}
  {% set quantiles = options.quantiles if qte_sql._is_list(options.quantiles) else [options.quantiles] %}
  {% set extras = (['before'] if qte_sql._any_metric('before_days') else []) + qte_sql._assignments().by %}
  {{ return((quantiles + [options.alpha, options.method, options.always_valid] + extras) | join(' ') | lower) }}
{% endmacro %}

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
    min(step) as step, max(step) as last_step
from {{ qte_sql._nested(qte_sql._used_arm_days(tables)) }} as used
join {{ tables.tracks }} as tracks on tracks.track = used.track
join {{ tables.result_days }} as days
    on days.experiment = used.experiment and days.metric = used.metric and used.day <= through_day
where step is not null
group by used.track, used.day, batch, buckets, roster_units
{%- endmacro %}
