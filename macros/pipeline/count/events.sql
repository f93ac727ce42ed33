{# From the events to each unit's counts for each day. #}

{#
  The events that this run counts: those from `counted_since` on, and all of a unit that is counted afresh. Each has its track, and a
  `tally` if it is not to go into a histogram. `roster` has an `id` that the events' can be compared with,
  and the `unit` to count them under, which may be a bucket.
#}
{% macro _due_events(events, roster, tracks, kept_days) -%}
with placed as (
    select {{ qte_sql._spread('roster') }}
        tracks.track, case when inherits > 0 then inherited else segment end as segment, unit, arm, standing, value, weight, occurred_at, afresh,
        -- Earlier rows belong to the day of their unit's exposure. One with only a date may be from any time of its day.
        cast(case when is_earlier then exposed_at else occurred_at end as date) as day,
        case when is_earlier then cast(exposed_at as date) else loaded_day end as loaded_day,
        is_dated and not is_earlier as is_dated, is_earlier,
        is_earlier and is_dated and cast(occurred_at as date) = cast(exposed_at as date) as may_be_later,
        {{ qte_sql._seconds_after('exposed_at', 'delay_seconds') }} as opens_at,
        window_seconds, ends_at, fingerprint, per_unit, drops_zeros, buckets, counted_since, merged_through, read_through
    from {{ events }} as events
    join {{ tracks }} as tracks on tracks.metric = events.metric and tracks.events_by = events.segment_by
    join {{ roster }} as roster on roster.track = tracks.track and roster.id = events.id
)
select
    track, segment, unit, arm, standing, value, weight, fingerprint, per_unit,
    -- Days that are about to be merged are counted as one
    case when loaded_day <= merged_through then merged_through else day end as day,
    greatest(loaded_day, merged_through) as loaded_day,
    case
        when not coalesce({{ qte_sql._is_whole('weight') }} and weight > 0, false) then 'bad_weight'
        when occurred_at < opens_at then 'exposure_day'
        when not coalesce({{ qte_sql._is_number('value') }}, false) then 'missing_value'
        when per_unit is not null then 'total'
        when drops_zeros and value = 0 then 'zero_value'
        when buckets is not null then standing
    end as tally
from placed{{ qte_sql._with_kept('placed', kept_days) }}
where (occurred_at >= opens_at or (is_dated and day = cast(opens_at as date)))
    and (window_seconds is null or occurred_at < {{ qte_sql._seconds_after('opens_at', 'window_seconds') }})
    and (ends_at is null or occurred_at < ends_at)
    and coalesce(weight <> 0, true)
    and (is_earlier or loaded_day <= read_through) and not may_be_later
    and (afresh or ({{ qte_sql._is_counted_again(kept_days) }}))
{%- endmacro %}

{% macro _is_counted_again(kept_days) %}loaded_day >= counted_since{{ ' and kept_track is null' if kept_days }}{% endmacro %}

{# Gives a `kept_track` to the rows of open days whose events are gone. #}
{% macro _with_kept(rows, kept_days) -%}
{% if kept_days %}
left join {{ kept_days }} as kept on kept_track = {{ rows }}.track and kept_day = {{ rows }}.day and kept_load = {{ rows }}.loaded_day
{%- endif %}
{%- endmacro %}

{#
  Each unit's histogram and tallies for each day, in the columns that stored rows have. `bins` has all the tracks' sets.
  An engine that keeps nothing would scan the events again for the tallies, so there a track that has bins packs them with its histograms.
#}
{% macro _counted_pieces(due, bins, tracks) -%}
{%- set carried, keeps = ['track', 'segment', 'standing', 'day', 'loaded_day'], qte_sql._can('keeps') -%}
{%- set keys = ['track', 'segment', 'standing', 'unit', 'arm', 'day', 'loaded_day'] -%}
with {{ qte_sql._lookup(bins, by='fingerprint') }},
{%- if keeps %}
binned as {{ qte_sql._nested(qte_sql._binned(due, carried + ['weight'], by='fingerprint', usable='tally is null')) }}
select {{ keys | join(', ') }}, bins, cumulative_counts, {{ qte_sql._no_tally() }}
from {{ qte_sql._nested(
    qte_sql._packed('binned', keys, 'sum(weight)') if tracks | selectattr('spec.weight') | list else qte_sql._count_bins('binned', keys)
) }} as histograms
{%- else %}
binned as {{ qte_sql._nested(qte_sql._binned_with_tallies(due, carried)) }}
select
    {{ keys | join(', ') }}, case when tally is null then bins end as bins, case when tally is null then cumulative_counts end as cumulative_counts,
    tally, case when tally is not null then size end as n, {{ qte_sql._double('null') }} as total
from (
    select *, cast({{ qte_sql._total_rows() }} as bigint) as size
    from {{ qte_sql._nested(qte_sql._packed('binned', keys + ['tally'], 'sum(' ~ qte_sql._tallied_rows() ~ ')')) | indent(4) }} as packed
) as histograms
{%- endif %}
{%- if keeps or tracks | selectattr('spec.per_unit') | list %}
union all
select
    {{ keys | join(', ') }}, null, null, tally,
    cast(sum({{ qte_sql._tallied_rows() }}) as bigint),
    case when tally = 'total' then case when per_unit = 'max' then max(value) else {{ qte_sql._net_sum("case when tally = 'total' then value * weight end") }} end end
from {{ due }}
where {{ 'tally' if keeps else 'per_unit' }} is not null
group by {{ keys | join(', ') }}, tally, per_unit
{%- endif %}
{%- endmacro %}

{# The due events of the tracks that have bins. One with a tally gets the bin of zero, so that it needs no reading of its own. #}
{% macro _binned_with_tallies(due, keys) -%}
with valued as {{ qte_sql._kept(false) }} (
    select {{ qte_sql._leading(keys) }}unit, arm, fingerprint, tally, weight, case when tally is null then value else 0 end as value from {{ due }}
)
{{ qte_sql._binned('valued', keys + ['tally', 'weight'], by='fingerprint', usable='true') }}
{%- endmacro %}

{% macro _tallied_rows() %}case when tally = 'bad_weight' then 1 else weight end{% endmacro %}

{% macro _no_tally() %}{{ qte_sql._text('null') }} as tally, cast(null as bigint) as n, {{ qte_sql._double('null') }} as total{% endmacro %}
