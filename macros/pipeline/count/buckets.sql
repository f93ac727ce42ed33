{#
  Counting the metrics that have buckets. They store no id, so they have no roster: the events of the open days go by the
  assignments as they are now, and those of settled days stay where they were counted. enrolment.sql notices when that is wrong.
#}

{# The exposures of the units that have events to count. Each unit is hashed here, once, and not with each event. #}
{% macro _active_units(assigned, ids, tracks, id) -%}
with candidates as {{ qte_sql._kept(false) }} (
    select *, {{ id }} as id from {{ qte_sql._nested(assigned) | indent(4) }} as assigned where {{ qte_sql._is_in_experiments(tracks) }}
),
exposures as {{ qte_sql._nested(qte_sql._exposures('select * from candidates where ' ~ qte_sql._is_among('candidates', qte_sql._nested(ids), 'id'))) }}
{{ qte_sql._with_scrambled('exposures') }}
{%- endmacro %}

{% macro _is_in_experiments(tracks) -%}
experiment in ({% for name in tracks | map(attribute='experiment') | unique(case_sensitive=true) %}{{ qte_sql._string(name) }}{{ ', ' if not loop.last }}{% endfor %})
{%- endmacro %}

{# In place of a roster, for _due_events. #}
{% macro _bucket_roster(active, tracks, id) -%}
select
    track, {{ id }} as id, {{ qte_sql._bucket_number() }} as unit, arm, exposed_at, false as afresh,
    case when is_mixed then {{ qte_sql._label('mixed_arms') }} end as standing, {{ qte_sql._inherited_segment(qte_sql._text('null')) }} as inherited
from {{ active }} as active join {{ tracks }} as tracks using (experiment)
{%- endmacro %}

{% macro _bucket_number() %}cast(mod(scrambled, buckets) as integer){% endmacro %}

{# The rows of each bucket, day and bin, or of each `tally`: from the events that are `due`, and the stored open days that are not. #}
{% macro _bucket_pieces(due, rows, bins, kept_days) -%}
{%- set keys, days = ['track', 'segment', 'arm'], ['day', 'loaded_day'] -%}
with {{ qte_sql._lookup(bins, by='fingerprint') }},
carried as {{ qte_sql._kept(false) }} (
    select
        {{ qte_sql._leading(keys) }}bucket, bins, cumulative_counts, tally, n,
        case when loaded_day <= merged_through then merged_through else day end as day, greatest(loaded_day, merged_through) as loaded_day
    from {{ rows }} as earlier{{ qte_sql._with_kept('earlier', kept_days) | indent(4) }}
    where not settled and not ({{ qte_sql._is_counted_again(kept_days) }})
),
entries as (
    select
        {{ qte_sql._leading(keys + days) }}case when tally is null then unit end as bucket, case when tally is null then bin end as bin,
        tally, cast({{ qte_sql._tallied_rows() }} as bigint) as n
    from {{ qte_sql._nested(qte_sql._binned_with_tallies(due, ['track', 'segment'] + days)) | indent(4) }} as binned
    union all
    select {{ qte_sql._leading(keys + days) }}bucket, bin, null, through - before
    from {{ qte_sql._nested(qte_sql._histogram_entries('carried', keys + days + ['bucket'])) | indent(4) }} as listed
    union all
    select {{ qte_sql._leading(keys + days) }}null, null, tally, n from carried where tally is not null
)
select {{ qte_sql._leading(keys + days) }}bucket, bin, tally, cast(sum(n) as bigint) as n
from entries
group by {{ qte_sql._leading(keys + days) }}bucket, bin, tally
{%- endmacro %}

{# The rows to write. A track that has a day to merge gets all its settled histograms anew; its settled tallies are only added to. #}
{% macro _bucket_rows(pieces, rows, tracks) -%}
{%- set keys = ['track', 'segment', 'arm', 'bucket', 'day', 'loaded_day'] -%}
with merging as (
    select distinct track from {{ pieces }} as pieces join {{ tracks }} as tracks using (track) where tally is null and loaded_day <= merged_through
),
earlier as (
    select track, segment, arm, bucket, merged_through as day, merged_through as loaded_day, bins, cumulative_counts
    from {{ rows }} as counted join merging using (track)
    where settled and tally is null
),
entries as (
    select {{ qte_sql._leading(keys) }}bin, n from {{ pieces }} where tally is null
    union all
    select {{ qte_sql._leading(keys) }}bin, through - before from {{ qte_sql._nested(qte_sql._histogram_entries('earlier', keys)) | indent(4) }} as listed
)
select {{ qte_sql._leading(keys) }}bins, cumulative_counts, {{ qte_sql._text('null') }} as tally, cast(null as bigint) as n
from {{ qte_sql._nested(qte_sql._packed('entries', keys, 'sum(n)')) }} as packed
union all
select {{ qte_sql._leading(keys) }}null, null, tally, n from {{ pieces }} where tally is not null
{%- endmacro %}

{% macro _is_settled_bucket(row) %}{{ row }}.settled and {{ row }}.bucket is not null and {{ row }}.tally is null{% endmacro %}
