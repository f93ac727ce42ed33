{# What an A/A test reads. It deals the units out afresh, so their arms and segments do not matter. #}

{# The two arms that will be dealt need twice the buckets of one. #}
{% macro _without_arms(source, unit, value, measure, buckets) %}
  {% set observed = qte_sql._observed(source, unit, 'arm', value, none, measure=measure) %}
  {{ return(dict(observed, arm=qte_sql._label('all'), buckets=buckets and dict(qte_sql._buckets(buckets), count=2 * buckets))) }}
{% endmacro %}

{% macro _any_buckets(histograms) %}select 1 from {{ histograms }} where format_version = {{ qte_sql._bucket_version() }} limit 1{% endmacro %}

{# Buckets are dealt out whole, as units are. #}
{% macro _pooled_histograms(histograms) -%}
(
    select
        unit, 'all' as arm, bins, cumulative_counts, {{ qte_sql._of_bins('fingerprint') }} as fingerprint,
        case when format_version = {{ qte_sql._bucket_version() }} then {{ qte_sql._format_version() }} else format_version end as format_version
    from {{ histograms }}
)
{%- endmacro %}

{# The dbt models have a bucket's number in a column of its own. #}
{% macro _with_bucket_names(histograms) -%}
(select * replace (case when bucket is not null then {{ qte_sql._bucket_name('bucket') }} else {{ qte_sql._text('unit') }} end as unit) from {{ histograms }})
{%- endmacro %}

{#
  Each distinct histogram, with how many units have it, once `bands` has joined neighbouring bins, and with their covariates if there are `earlier` histograms.
  They come in an order that no unit's id and no order of rows can change.
#}
{% macro _unit_patterns(histograms, earlier, bands) -%}
with entries as {{ qte_sql._nested(qte_sql._histogram_entries(histograms, ['unit'])) }},
banded as (
    select unit, band as bin, through - before as size from entries join {{ bands }} as bands using (bin) where unit is not null
)
{%- if earlier %},
earlier_entries as {{ qte_sql._nested(qte_sql._entries('(select * from ' ~ qte_sql._pooled_histograms(earlier) ~ ' semi join banded using (unit))', [])) }},
covariates as (
    select unit{% for level in qte_sql._before_levels() %}, sum(n * score_{{ level }}) as c_{{ level }}{% endfor %}
    from earlier_entries
    join {{ qte_sql._nested(qte_sql._earlier_scores('earlier_entries', [])) | indent(4) }} as scores on scored_bin = bin
    group by unit
)
{%- endif %}
select bins, cumulative_counts{% for level in qte_sql._before_levels() if earlier %}, coalesce(round(c_{{ level }}, 9), 0) as c_{{ level }}{% endfor %}, count(*) as units
from {{ qte_sql._nested(qte_sql._packed('banded', ['unit'], 'sum(size)', qte_sql._double('@'))) }} as packed{{ ' left join covariates using (unit)' if earlier }}
group by all
order by all
{%- endmacro %}

{# The dbt models keep many sets of histograms in one table, and count a row once for each segment column. #}
{% macro _one_stream(histograms) -%}
(
    select * from {{ histograms }}
    where segment_by = 'all' and (
        select {{ qte_sql._ensure('count(*) <= 1', [
            "'the histograms are of '", 'count(*)', "' experiments or metrics; give a view or a relation with one of each'"
        ]) }}
        from (select distinct experiment, metric from {{ histograms }}) as streams
    )
)
{%- endmacro %}

{# Two metrics with the same edges have the same fingerprint. #}
{% macro _bins_of_histograms(bins, histograms) -%}
(
    select distinct bin, lower_edge, upper_edge, clipped, fingerprint, format_version
    from {{ bins }}
    where fingerprint in (select fingerprint from {{ histograms }})
)
{%- endmacro %}
