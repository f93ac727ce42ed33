{#
  The days as of which each experiment has results for each metric, and what those would be made from. A day `is_due`
  if qte_sql__effects_by_day lacks just that: so past days follow a correction, and an ended experiment costs nothing.
#}
{% macro _result_days_step(tables) -%}
{%- set pair = 'partition by experiment, metric' -%}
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
        day = coalesce(max(case when has_events then day end) over ({{ pair }}), max(day) over ({{ pair }})) as is_newest,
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
)
select
    signed.experiment, signed.metric, signed.day, through_day, has_events, is_newest, is_frozen, balance_day,
    counted_from, {{ qte_sql._label(qte_sql._reading_text()) }} as settings, signed.made_from,
    has_events and shown.day is null and (is_newest or not is_frozen) as is_due
from signed
left join {{ qte_sql._nested(qte_sql._shown_days(tables)) }} as shown
    on {{ qte_sql._equal(['experiment', 'metric', 'day', 'made_from'], 'shown', 'signed') }}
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
