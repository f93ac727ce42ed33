{#
  The derivation of arm statistics. An entry adds `n` rows to one bin of one unit or bucket. It has the edges of that
  bin, and says whether it is `of_buckets`. Each step here is read once, so it suits any engine.
#}

{# Arm statistics from entries. `count` is the cast for the counts. Adjusted entries have the sums of before.sql. #}
{% macro _entry_statistics(
  entries, keys, count, of_buckets=false, is_stratified=false, is_exact=false, is_adjusted=false
) -%}
{%- set version = qte_sql._bucket_version() if of_buckets else qte_sql._format_version() -%}
with counted as {{ qte_sql._nested(qte_sql._entry_counts(
    entries, keys, may_be_mixed=not of_buckets, with_edges=true, is_stratified=is_stratified, is_adjusted=is_adjusted
)) }}
{{- qte_sql._ending_in(
    qte_sql._labelled('counted', keys, none, version, count, is_stratified, is_exact, is_adjusted)
) }}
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
select {{ qte_sql._entry_columns(keys, 'coalesce(tally, bin)') }} from placed
{%- endmacro %}

{% macro _entry_columns(keys, bin) -%}
{{ qte_sql._leading(keys) }}unit, arm, {{ bin }} as bin, copies as n,
    lower_edge, upper_edge, clipped, false as of_buckets
{%- endmacro %}

{# Histograms as entries. #}
{% macro _entries(histograms, keys) -%}
select {{ qte_sql._leading(keys) }}unit, arm, bin, through - before as n
from {{ qte_sql._nested(qte_sql._histogram_entries(histograms, keys + ['unit', 'arm'])) }} as listed
{%- endmacro %}

{#
  The sums for each arm and bin. Units in several arms are counted apart, if there `may_be_mixed` ones. For those,
  `units` counts each once in all, and `visits` once in each of its segments.
  With strata, the rows are also summed as they were `given`. Adjusted entries come from _with_covariates.
#}
{% macro _entry_counts(entries, keys, may_be_mixed=true, with_edges=false, is_stratified=false, is_adjusted=false) -%}
{%- set levels = qte_sql._before_levels() if is_adjusted else [] -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
{%- set partition = qte_sql._per(keys + (['unit'] if may_be_mixed else ['arm', 'unit'])) -%}
{%- set order = 'arm, bin' if may_be_mixed else 'bin' -%}
{%- set so_far = partition ~ ' order by ' ~ order ~ ' rows unbounded preceding' -%}
{%- set of_unit = qte_sql._whole_window(qte_sql._per(['unit']), arm ~ ', bin') -%}
{%- set carried -%}
{%- if with_edges %},
{{ qte_sql._carried_edges() }}
{%- endif %}
{%- if is_stratified %},
{{ qte_sql._double('sum(given)') }} as given
{%- endif %}
{%- endset -%}
with sizes as (
    select {{ arm }}, unit, bin, {{ qte_sql._double('sum(n)') }} as size{{ carried | indent(8) }}
        {%- for level in levels %}, sum(c_{{ level }}) as c_{{ level }}{% endfor %}
    from {{ entries }}
    group by {{ arm }}, unit, bin
),
-- For each bin of a unit: the rows of that unit in lower bins, and in all
accumulated as (
    select
        *,
        (sum(size) over ({{ so_far }})) - size as before,
        sum(size) over ({{ qte_sql._whole_window(partition, order) }}) as total
        {%- for level in levels %},
        first_value(c_{{ level }}) over ({{ so_far }}) as unit_c_{{ level }}
        {%- endfor %}
        {%- if may_be_mixed %},
        row_number() over ({{ qte_sql._per(['unit']) }} order by {{ arm }}, bin) = 1 as is_first,
        unit is not null and min({{ qte_sql._text('arm') }}) over ({{ of_unit }})
            <> max({{ qte_sql._text('arm') }}) over ({{ of_unit }}) as is_mixed
        {%- endif %}
    from sizes
)
select
    {{ arm }},
    {%- if may_be_mixed %}
    tallied_bin as bin,
    case
        when is_mixed then count(case when is_first then 1 end)
        when tallied_bin >= 0 then count(case when before = 0 then 1 end)
    end as units,
    count(case when is_mixed and before = 0{{ ' and size > 0' if is_adjusted }} then 1 end) as visits,
    {%- else %}
    bin,
    case when bin >= 0 then count(case when before = 0 then 1 end) end as units,
    0 as visits,
    {%- endif %}
    sum(size) as n,
    sum(size * size) as pairs_in_bin,
    sum(size * before) as pairs_below,
    sum(size * total) as pairs_all{{ carried | indent(4) }}
    {%- if is_adjusted %},
    {{ qte_sql._before_totals() | indent(4) }}
    {%- endif %}
{%- if may_be_mixed %}
from (
    select *, case when is_mixed then {{ qte_sql._tally('mixed_arms') }} else bin end as tallied_bin from accumulated
) as sorted_out
group by {{ arm }}, tallied_bin, is_mixed
{%- else %}
from accumulated
group by {{ arm }}, bin
{%- endif %}
{%- endmacro %}

{# Aggregates that carry a bin's edges through a grouping. #}
{% macro _carried_edges() -%}
max(lower_edge) as lower_edge, max(upper_edge) as upper_edge, {{ qte_sql._any('clipped') }} as clipped
{%- endmacro %}
