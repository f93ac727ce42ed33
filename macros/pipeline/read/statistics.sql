{# Arm statistics for every experiment, metric and segment, rebuilt whole from the stored counts. #}

{% macro _pipeline_statistics(histograms, bins) -%}
{%- set reading, views, keys = qte_sql._reading_of(histograms), [], ['view_id', 'segment'] -%}
{%- for track in reading.tracks %}{% do views.extend(qte_sql._views_of(track)) %}{% endfor -%}
{%- set earlier, of_buckets, parts = qte_sql._number_views(reading, views), views | selectattr('buckets') | list, [] -%}
{%- if views | rejectattr('buckets') | rejectattr('per_unit') | list or not views %}
  {%- do parts.append(qte_sql._with_edges_of_views(qte_sql._unit_counts('unit_histograms', keys), 'all_views', 'all_edges')) %}
{%- endif %}
{%- if of_buckets %}
  {%- do parts.append(qte_sql._with_edges_of_views(
    qte_sql._with_assigned_units(qte_sql._counts_of_entries('bucket_histograms', keys), qte_sql._assigned_units('viewed')), 'all_views', 'all_edges'
  )) %}
{%- endif %}
{%- do parts.extend([qte_sql._per_unit_statistics('viewed', 'all_views')] if views | selectattr('per_unit') | list else []) -%}
with all_edges as {{ qte_sql._kept(false) }} (select * from {{ bins }}),
{{ qte_sql._viewing(reading, views) }},
{{ qte_sql._histograms_of_views('viewed') }},
statistics as (
    {%- for part in parts %}
    select * from {{ qte_sql._nested(part) | indent(4) }} as counted
    union all
    {%- endfor %}
    {%- for tallies in [qte_sql._left_out_of_views('viewed', 'all_views')] + ([qte_sql._misplaced_units('viewed', 'all_views')] if of_buckets else []) %}
    {{ 'union all ' if not loop.first }}select view_id, segment, arm, null, null, null, null, n, units, null, null, null, left_out
    from {{ qte_sql._nested(tallies) | indent(4) }} as tallies
    {%- endfor %}
)
{%- if qte_sql._has_earlier_rows() %},
plain as (
    select statistics.*, case when buckets is null then {{ qte_sql._format_version() }} else {{ qte_sql._bucket_version() }} end as format_version
    from statistics join all_views using (view_id)
),
earlier_entries as {{ qte_sql._kept() }} {{ qte_sql._nested(
    'with ' ~ qte_sql._viewing(reading, earlier) ~ '\n' ~ qte_sql._entries_of_views('viewed')
) }},
present_entries as {{ qte_sql._nested(qte_sql._entries_of_views('viewed')) }},
adjusted as {{ qte_sql._nested(qte_sql._with_before('plain', 'present_entries', 'earlier_entries', keys)) }}
{{ qte_sql._named_statistics('adjusted', 'all_views', after=qte_sql._before_columns()) }}
{%- else %}
{{ qte_sql._named_statistics('statistics', 'all_views') }}
{%- endif %}
{%- endmacro %}

{% macro _has_earlier_rows() %}{{ return(qte_sql._metrics() | selectattr('precedes') | list | length > 0) }}{% endmacro %}

{# The entries of units and of buckets alike. #}
{% macro _entries_of_views(viewed) -%}
{%- set histograms -%}
(
    select view_id, segment, arm, coalesce({{ qte_sql._text('unit') }}, {{ qte_sql._text('bucket') }}) as unit, bins, cumulative_counts
    from {{ viewed }}
    where tally is null and left_out is null and (unit is not null or bucket is not null)
) as of_clusters
{%- endset -%}
{{ qte_sql._entries(histograms, ['view_id', 'segment']) }}
{%- endmacro %}

{# The CTEs unit_histograms and bucket_histograms. #}
{% macro _histograms_of_views(viewed) -%}
unit_histograms as {{ qte_sql._kept(false) }} (
    select * from {{ viewed }} where tally is null and unit is not null and left_out is null
),
bucket_histograms as {{ qte_sql._kept(false) }} (
    select view_id, segment, arm, bucket as unit, day, settled, bins, cumulative_counts from {{ viewed }} where tally is null and bucket is not null
)
{%- endmacro %}

{# Only a unit with an open day can have several histograms. #}
{% macro _unit_counts(histograms, keys) -%}
{%- if qte_sql._can('keeps') -%}
with open_units as {{ qte_sql._kept() }} (select view_id, unit from {{ histograms }} where not settled)
select * from {{ qte_sql._nested(qte_sql._bin_counts(histograms, 'open_units', keys, ['view_id', 'unit'], is_joined=true)) }} as counts
{%- else %}{{ qte_sql._counts_of_entries(histograms, keys) }}{% endif %}
{%- endmacro %}

{% macro _counts_of_entries(histograms, keys) %}
  {{ return(qte_sql._entry_counts(qte_sql._nested(qte_sql._entries(histograms, keys)) ~ ' as entries', keys, may_be_mixed='false')) }}
{% endmacro %}

{% macro _with_edges_of_views(counts, views, bins, keys=[]) -%}
select
    counts.view_id, {{ qte_sql._leading(keys, 'counts') }}segment, arm, counts.bin, lower_edge, upper_edge, clipped, n, units, pairs_in_bin, pairs_below, pairs_all,
    {{ qte_sql._text('null') }} as left_out
from {{ qte_sql._nested(counts) }} as counts
join {{ views }} as views on views.view_id = counts.view_id
join {{ bins }} as edges on edges.metric = views.metric and edges.version = views.version and edges.bin = counts.bin
{%- endmacro %}

{% macro _named_statistics(statistics, views, keys=[], after=[]) -%}
select
    experiment, metric, shown_by as segment_by, segment, {{ qte_sql._leading(keys) }}arm, {{ qte_sql._bin_number('bin') }} as bin, lower_edge, upper_edge, clipped,
    cast(n as bigint) as n, cast(units as bigint) as units, pairs_in_bin, pairs_below, pairs_all, left_out,
    case when buckets is null then {{ qte_sql._format_version() }} else {{ qte_sql._bucket_version() }} end as format_version
    {%- for name in after %}, {{ name }}{% endfor %}
from {{ statistics }} join {{ views }} using (view_id)
{%- endmacro %}

{#
  The rows of units that take no part, and the tallies of rows that no histogram holds. Rows with no unit are missing values,
  from before those were kept by unit. A unit that is not properly in the experiment has no segment, and shows only in the whole.
#}
{% macro _left_out_of_views(viewed, views) -%}
{%- set tallies = "('missing_value', 'bad_weight', 'zero_value', 'exposure_day', 'mixed_arms')" -%}
with parts as (
    select
        view_id, segment, case when left_out <> 'unassigned' then arm end as arm, unit, left_out,
        case when tally is null then {{ qte_sql._total_rows() }} else coalesce(n, 0) end as n
    from {{ viewed }}
    where left_out is not null and case when tally in {{ qte_sql._roster_tallies() }} then left_out = 'late_assignment' else coalesce(tally = 'total', true) end
    union all
    select view_id, segment, arm, null, tally, n from {{ viewed }} where tally in {{ tallies }} and coalesce(left_out = 'mixed_arms', true)
    union all
    select view_id, segment, arm, null, 'missing_value', {{ qte_sql._total_rows() }} from {{ viewed }} where unit is null and tally is null and bucket is null
)
select view_id, segment, arm, left_out, sum(n) as n, nullif(count(distinct unit), 0) as units
from parts join {{ views }} as views using (view_id)
where shown_by = 'all' or left_out not in ('unassigned', 'late_assignment')
group by view_id, segment, arm, left_out
{%- endmacro %}
