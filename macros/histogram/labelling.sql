{#
  The last step to arm statistics. It gives the rows that were left out their reason, and the others the edges of the
  `bins`, unless they have those. Buckets are not units. `count` is the cast for the counts, which are whole by default.

  The two sums of weights.sql become the summary `row_weight`. With strata, rows that were left out are counted as they
  were given, and `pairs_all` has their weighted count. Exact values are too many for the type of a bin's number.
#}
{% macro _labelled(
  tallies, keys, bins=none, version=1, count=none, is_stratified=false, is_exact=false,
  is_adjusted=false
) -%}
{%- set bin = 'case when totalled.bin >= 0 then totalled.bin end' -%}
{%- set count = count or qte_sql._as_whole() -%}
{%- set may_have_weights = count != qte_sql._as_whole() -%}
{%- set in_arm = ' over (' ~ qte_sql._per(keys + ['arm']) ~ ')' -%}
{%- set fractional, squared = qte_sql._tally('fractional_weights'), qte_sql._tally('squared_weights') -%}
{%- set is_sum = 'totalled.bin = ' ~ squared -%}
{%- set size = 'case when ' ~ is_sum ~ ' then 0 ' ~ ('when totalled.bin < 0 then given ' if is_stratified else '')
    ~ 'else n end' -%}
with totalled as (
    select
        *,
        cast(sum(visits) over () as bigint) as units_mixed,
        {%- if may_have_weights %}
        sum(case when bin >= 0 or bin = {{ qte_sql._tally('mixed_arms') }} then n end){{ in_arm }} as all_weights,
        sum(case when bin = {{ fractional }} then n end){{ in_arm }} as fractional,
        {%- endif %}
        cast(sum(case when bin >= 0 then units else 0 end) over () as bigint) as units_kept
    from {{ tallies }}
)
-- A negative bin counts rows that were left out, and here becomes their reason
select
    {{ qte_sql._leading(keys) }}arm,
    {{ bin if is_exact else qte_sql._bin_number(bin) }} as bin,
    {%- for name in ['lower_edge', 'upper_edge', 'clipped', 'pairs_in_bin', 'pairs_below'] %}
    case when totalled.bin >= 0 then {{ name }} end as {{ name }},
    {%- endfor %}
    case
        when totalled.bin >= 0 then pairs_all
        {%- if may_have_weights %}
        when {{ is_sum }} then {{ qte_sql._squared_weights('all_weights', 'fractional', 'n') }} / all_weights
        {%- endif %}
        {%- if is_stratified %}
        else n
        {%- endif %}
    end as pairs_all,
    {{ count.replace('@', size) }} as n,
    cast({{ qte_sql._choose(
        version != qte_sql._bucket_version() if version is integer else version ~ ' <> ' ~ qte_sql._bucket_version(),
        'units', 'null'
    ) }} as bigint) as units,
    {%- for name in qte_sql._before_columns() if is_adjusted %}
    case when totalled.bin <> {{ qte_sql._tally('mixed_arms') }} then {{ name }} end as {{ name }},
    {%- endfor %}
    case
        when {{ is_sum }} then 'row_weight'
        {%- if is_adjusted %}
        when totalled.bin = {{ qte_sql._tally('before') }} then 'before'
        {%- endif %}
        else {{ qte_sql._reason('totalled.bin') }}
    end as left_out,
    case when {{ is_sum }} then {{ qte_sql._summary_version() }} else {{ version }} end as format_version
from totalled{{ ' left join ' ~ bins ~ ' as edges on edges.bin = totalled.bin' if bins }}
where totalled.bin <> {{ fractional }} and {{ qte_sql._ensure_few_mixed('units_mixed', 'units_kept') }}
{%- endmacro %}
