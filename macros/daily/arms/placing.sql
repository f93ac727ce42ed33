{# Where a unit's piece belongs in each experiment: this is all that joins the unit days to the roster. #}

{# The buckets in which the clustering of a metric's units is measured, unless it has `buckets` of its own. #}
{% macro _measuring_buckets() %}{{ return(512) }}{% endmacro %}

{% macro _bucket() %}cast(mod(scrambled, coalesce(buckets, {{ qte_sql._measuring_buckets() }})) as integer){% endmacro %}

{# A query of the tracks that have a row in `days`, numbered by `track`. #}
{% macro _numbered_tracks(tables, days) -%}
select tracks.*, cast(row_number() over (order by tracks.series, tracks.experiment, tracks.segment_by) as integer) as track
from {{ tables.tracks }} as tracks
join (select distinct series, experiment, segment_by from {{ days }}) as wanted
    on {{ qte_sql._equal(['series', 'experiment', 'segment_by'], 'wanted', 'tracks') }}
{%- endmacro %}

{# The stored pieces that the records point to. `condition` is on their `day`. #}
{% macro _current_pieces(tables, series, condition) -%}
select stored.*
from (select * from {{ tables.unit_days }} where unit is not null and {{ condition }}) as stored
join (
    select batch from {{ tables.counted_days }} where series in (select series from {{ series }})
) as records on records.batch = stored.batch
{%- endmacro %}

{#
  Each of the `pieces` in each of the `tracks` whose window it lies in, with its `carried` columns. One that straddles
  an end of the window is `left_out`. One from before the exposure `is_before`, and belongs to the exposure's day.
#}
{% macro _placed(tables, pieces, tracks, carried=[]) -%}
{%- set zone = qte_sql._zone(tables) -%}
select
    track, series, case when is_before then exposure_day else day end as day, unit, segment, arm, bucket, is_before,
    opens_at, {{ qte_sql._leading(carried) }}
    case
        when is_before then null
        when is_dated and starts_at < opens_at then {{ qte_sql._label('exposure_day') }}
        when not is_dated and (starts_at < opens_at or ends_at > closes_at) then 'late_assignment'
        when left_out is not null then left_out
        when is_mixed then 'mixed_arms'
    end as left_out
from (
    select
        *,
        {%- if qte_sql._any_metric('before_days') %}
        coalesce(
            day >= {{ qte_sql._days_after('exposure_day', '-before_days') }} and ends_at <= exposed_at
            and left_out is null and not is_mixed, false
        ) as is_before,
        {%- else %}
        false as is_before,
        {%- endif %}
        case when window_ends_at < experiment_ends_at then window_ends_at else experiment_ends_at end as closes_at
    from (
        select {{ qte_sql._spread('roster') }}
            track, tracks.series, pieces.day, pieces.unit, arm, is_mixed, left_out, is_dated, before_days,
            case when events_by = 'all' then roster.segment else pieces.segment end as segment,
            {{ qte_sql._bucket() }} as bucket, {{ qte_sql._leading(carried, 'pieces') }}
            coalesce(loaded_day, pieces.day) as loaded_day, opening_through, roster.day as exposure_day, exposed_at,
            coalesce(pieces.starts_at, {{ qte_sql._midnight('pieces.day') }}) as starts_at,
            coalesce(pieces.ends_at, {{ qte_sql._seconds_after(qte_sql._midnight('pieces.day'), 86400) }}) as ends_at,
            {{ qte_sql._after_exposure(zone, 'delay_seconds') }} as opens_at,
            {{ qte_sql._after_exposure(zone, '(delay_seconds + window_seconds)') }} as window_ends_at,
            coalesce(tracks.ends_at, {{ qte_sql._midnight(qte_sql._never()) }}) as experiment_ends_at
        from {{ pieces }} as pieces
        join {{ tables.roster }} as roster on roster.unit = pieces.unit
        join {{ tracks }} as tracks
            on tracks.series = pieces.series and tracks.experiment = roster.experiment and roster_by = roster.segment_by
    ) as joined
) as timed
where (is_before or (ends_at > opens_at and starts_at < closes_at and opens_at < closes_at))
    -- An opening balance has all that was loaded through its day
    and coalesce(case when is_before then exposure_day else loaded_day end > opening_through, true)
{%- endmacro %}
