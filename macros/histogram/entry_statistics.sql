{#
  Arm statistics in their plainest form, in which each step is read once. An engine that keeps a CTE has
  faster ways for the commonest cases, in row_statistics.sql and histogram_counts.sql.
#}

{% macro _observation_statistics(observations, bins, keys, measure) -%}
with entries as {{ qte_sql._nested(qte_sql._observation_entries(observations, bins, keys, measure)) }}
select * from {{ qte_sql._nested(qte_sql._entry_statistics('entries', keys, count=qte_sql._as_count(measure))) }} as labelled
{%- endmacro %}

{# From entries that have their edges. `of_buckets` is a condition. #}
{% macro _entry_statistics(entries, keys, of_buckets='false', is_stratified=false, count=none, is_exact=false) -%}
{%- set version = qte_sql._choose(of_buckets, qte_sql._bucket_version(), qte_sql._format_version()) -%}
with counted as {{ qte_sql._nested(qte_sql._entry_counts(
    entries, keys, qte_sql._choose(of_buckets, 'false', 'true'), with_edges=true, is_stratified=is_stratified
)) }}
select * from {{ qte_sql._nested(qte_sql._labelled(
    'counted', keys, none, version, count or qte_sql._double('@'), is_stratified, is_exact
)) }} as labelled
{%- endmacro %}

{# Observations as entries. One that is left out has no unit here, and the negative bin of its reason. #}
{% macro _observation_entries(observations, bins, keys, measure) -%}
with judged as {{ qte_sql._nested(qte_sql._tallied_with_weights(observations, keys, measure)) }},
placed as {{ qte_sql._nested(qte_sql._with_bins('judged', bins)) }}
select {{ qte_sql._entry_columns(keys, qte_sql._bin_number('coalesce(tally, bin)')) }} from placed
{%- endmacro %}

{# The same where each value is a bin of its own. Beyond the bounds, those are open. #}
{% macro _exact_entries(observations, observed, binning) -%}
{%- set keys, measure = observed.segments['keys'], observed.measure -%}
with placed as (
    select
        *,
        dense_rank() over (order by value) as bin,
        {%- for name, beyond, near, far, extreme in [
            ['lower_edge', '>=', binning.low, binning.high, 'least'],
            ['upper_edge', '<=', binning.high, binning.low, 'greatest']
        ] %}
        {{ qte_sql._choose(
            binning.clipped, 'case when value ' ~ beyond ~ ' ' ~ near ~ ' then ' ~ extreme ~ '(value, ' ~ far ~ ') end',
            'value'
        ) }} as {{ name }},
        {%- endfor %}
        {{ binning.clipped }} as clipped
    from {{ qte_sql._nested(qte_sql._tallied_with_weights(observations, keys, measure)) | indent(4) }} as judged
)
select {{ qte_sql._entry_columns(keys, 'coalesce(tally, bin)') }}, false as of_buckets from placed
{%- endmacro %}

{% macro _entry_columns(keys, bin) -%}
{{ qte_sql._leading(keys) }}unit, arm, {{ bin }} as bin, copies as n, lower_edge, upper_edge, clipped
{%- endmacro %}

{# Entries of units, or of buckets if there are any. Those may have been `counted` already. #}
{% macro _cluster_entries(observations, bins, observed, counted=none) -%}
{%- set of_buckets = observed.buckets.given if observed.get('buckets') else 'false' -%}
select *, {{ of_buckets }} as of_buckets
from {{ qte_sql._nested(qte_sql._either(
    of_buckets,
    observed.get('buckets') and (
        'select * from ' ~ counted if counted else qte_sql._bucket_counts(observations, bins, observed)
    ),
    qte_sql._observation_entries(observations, bins, observed.segments['keys'], observed.get('measure'))
)) }} as entries
{%- endmacro %}

{# Histograms as entries. #}
{% macro _entries(histograms, keys) -%}
select {{ qte_sql._leading(keys) }}unit, arm, bin, through - before as n
from {{ qte_sql._nested(qte_sql._histogram_entries(histograms, keys + ['unit', 'arm'])) }} as listed
{%- endmacro %}

{#
  The sums for each arm and bin, from entries that each add `n` rows to a unit's bin. Units in several arms are
  counted apart, if there `may_be_mixed` ones, which is a condition: see _mixed_counts for their `units` and `visits`.
  With strata, the rows are also summed as they were `given`.
#}
{% macro _entry_counts(entries, keys, may_be_mixed='true', with_edges=false, is_stratified=false) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
{%- set given = ', ' ~ qte_sql._double('sum(given)') ~ ' as given' if is_stratified else '' -%}
{%- set in_segment = qte_sql._per(keys + ['unit']) ~ ' order by arm, bin' if may_be_mixed == 'true' else qte_sql._per(keys + ['arm', 'unit']) ~ ' order by bin' -%}
{%- set in_all = qte_sql._per(['unit']) ~ ' order by ' ~ arm ~ ', bin' -%}
{%- set whole = ' rows between unbounded preceding and unbounded following' -%}
{%- set edges = qte_sql._carried_edges() if with_edges else '' -%}
with sizes as (
    select {{ arm }}, unit, bin, {{ qte_sql._double('sum(n)') }} as size{{ edges }}{{ given }} from {{ entries }} group by {{ arm }}, unit, bin
),
accumulated as (
    select
        *,
        (sum(size) over ({{ in_segment }} rows unbounded preceding)) - size as before,
        sum(size) over ({{ in_segment }}{{ whole }}) as total,
        {%- if may_be_mixed != 'false' %}
        row_number() over ({{ in_all }}) = 1 as is_first,
        {{ may_be_mixed ~ ' and ' if may_be_mixed != 'true' }}unit is not null and min({{ qte_sql._text('arm') }}) over ({{ in_all }}{{ whole }})
            <> max({{ qte_sql._text('arm') }}) over ({{ in_all }}{{ whole }}) as is_mixed
        {%- else %}
        false as is_first, false as is_mixed
        {%- endif %}
    from sizes
)
select
    {{ arm }},
    tallied_bin as bin,
    sum(size) as n,
    case when tallied_bin >= 0 or is_mixed then count(case when case when is_mixed then is_first else before = 0 end then 1 end) end as units,
    count(case when is_mixed and before = 0 then 1 end) as visits,
    sum(size * size) as pairs_in_bin,
    sum(size * before) as pairs_below,
    sum(size * total) as pairs_all{{ edges }}{{ given }}
from (select *, case when is_mixed then {{ qte_sql._tally('mixed_arms') }} else bin end as tallied_bin from accumulated) as sorted_out
group by {{ arm }}, tallied_bin, is_mixed
{%- endmacro %}

{# Aggregates that carry a bin's edges through a grouping. #}
{% macro _carried_edges() -%}
, max(lower_edge) as lower_edge, max(upper_edge) as upper_edge, {{ qte_sql._any('clipped') }} as clipped
{%- endmacro %}
