{# Where a unit's piece belongs in each experiment: this is all that joins the unit days to the roster. #}

{#
  The buckets in which a day's clustering is measured, from the `units` enrolled so far. Few units get so many that
  hardly two share one. Each count divides the one before, so that days of different sizes still add up.
#}
{% macro _measuring_buckets(units) -%}
coalesce(buckets, case when {{ units }} <= 4096 then 65536 when {{ units }} <= 32768 then 1024 else 256 end)
{%- endmacro %}

{% macro _bucket() %}cast(mod(scrambled, {{ qte_sql._measuring_buckets(0) }}) as integer){% endmacro %}

{#
  On a row of the roster and its track: the day in which the unit's window closes, or NULL if the metric has none. One
  that the experiment's end cuts short never closes.
#}
{% macro _closes_on(zone) -%}
{%- set closes_at = qte_sql._after_exposure(zone, '(delay_seconds + window_seconds)') -%}
{%- if qte_sql._any_metric('window_hours') -%}
case
    when {{ closes_at }} > tracks.ends_at then {{ qte_sql._never() }}
    else cast({{ qte_sql._seconds_after(closes_at, -1) }} as date)
end
{%- else %}{{ qte_sql._literal(none, 'date') }}{% endif %}
{%- endmacro %}

{# The stored pieces that the records point to. `condition` is on their `day`. #}
{% macro _current_pieces(tables, series, condition) -%}
select *
from {{ tables.unit_days }}
where unit is not null and {{ condition }}
    and batch in (select batch from {{ tables.counted_days }} where series in (select series from {{ series }}))
{%- endmacro %}

{# Each unit of each of the `tracks`, with its window. Those that are not in the CTE `pieces` may be missing. #}
{% macro _members(tables, tracks) -%}
{%- set zone = qte_sql._zone(tables) -%}
select
    track, series, unit, segment, arm, is_mixed, bucket, events_by = 'all' as has_segment, is_dated, exposure_day,
    phase, closes_on, exposed_at, opens_at,
    case when window_ends_at < ends_at then window_ends_at else ends_at end as closes_at,
    coalesce(opening_through, {{ qte_sql._no_day() }}) as opening_through,
    {{ qte_sql._days_after('exposure_day', '-before_days') }} as earliest_day
from (
    select
        track, series, unit, segment, arm, is_mixed, {{ qte_sql._bucket() }} as bucket, events_by, is_dated,
        day as exposure_day, exposed_at, opening_through, before_days, phase,
        {{ qte_sql._closes_on(zone) | indent(8) }} as closes_on,
        {{ qte_sql._after_exposure(zone, 'delay_seconds') }} as opens_at,
        {{ qte_sql._after_exposure(zone, '(delay_seconds + window_seconds)') }} as window_ends_at,
        coalesce(ends_at, {{ qte_sql._midnight(qte_sql._never()) }}) as ends_at
    from {{ tables.roster }} as roster
    join {{ tracks }} as tracks on tracks.experiment = roster.experiment and roster_by = roster.segment_by
    {{ qte_sql._early_filter('unit', 'pieces') }}
) as timed
{%- endmacro %}

{#
  Each of the `pieces` in each of the `tracks` whose window it lies in, with its `carried` columns. One that straddles
  an end of the window is `left_out`. One from before the exposure `is_before`, and belongs to the exposure's day.
  An opening balance has all that was loaded through its last day, so those pieces are passed over.
#}
{% macro _placed(tables, pieces, tracks, carried=[]) -%}
{%- set is_before = 'false' -%}
{%- if qte_sql._any_metric('before_days') %}
  {%- set is_before = 'coalesce(day >= earliest_day and ends_at <= exposed_at and left_out is null, false)' %}
{%- endif -%}
{%- set is_taken -%}
(ends_at > opens_at and starts_at < closes_at and opens_at < closes_at and loaded_day > opening_through)
    or ({{ is_before }} and not is_mixed and exposure_day > opening_through)
{%- endset -%}
select {{ qte_sql._spread('members') }}
    track, {{ qte_sql._choose(is_before, 'exposure_day', 'day') }} as day, bounded.unit,
    case when has_segment then members.segment else bounded.segment end as segment, arm, phase, closes_on, bucket,
    {{ is_before }} as is_before, opens_at, {{ qte_sql._leading(carried) }}
    case
        when {{ is_before }} then null
        when is_dated and starts_at < opens_at then {{ qte_sql._label('exposure_day') }}
        when not is_dated and (starts_at < opens_at or ends_at > closes_at) then 'late_assignment'
        when left_out is not null then left_out
        when is_mixed then 'mixed_arms'
    end as left_out
from (
    select
        series, day, unit, segment, left_out, {{ qte_sql._leading(carried) }}coalesce(loaded_day, day) as loaded_day,
        coalesce(starts_at, {{ qte_sql._midnight('day') }}) as starts_at,
        coalesce(ends_at, {{ qte_sql._seconds_after(qte_sql._midnight('day'), 86400) }}) as ends_at
    from {{ pieces }}
) as bounded
left join {{ qte_sql._nested(qte_sql._members(tables, tracks)) }} as members
    on members.unit = bounded.unit and members.series = bounded.series
where {{ qte_sql._if_matched(is_taken) }}
{%- endmacro %}
