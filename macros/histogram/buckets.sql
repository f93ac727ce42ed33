{#
  Buckets. Each unit is hashed into one of some hundred groups, and a group of one arm then stands in for a unit. Groups
  are as independent as units are, so Eq. 1 holds for them, and nothing has to be sorted or stored by unit.
#}

{# None for no buckets. Otherwise their `count`, as an SQL expression. #}
{% macro _buckets(buckets) %}
  {% if buckets is none %}{{ return(none) }}{% endif %}
  {% do qte_sql._check({'buckets': buckets}) %}
  {{ return({'count': buckets}) }}
{% endmacro %}

{% macro _exact_takes_no_buckets() %}exact uses every value and every unit, so it takes no buckets{% endmacro %}

{#
  Adds `scrambled`, a number of 31 bits that follows from the `unit` alone. docs/reference/stored-tables.md specifies it.
  The prime is unrelated to any stride in the ids. A linear step alone would deal neighbouring ids out too evenly,
  which understates the variance wherever the id says something about the unit; the cube deals them as if at random.
#}
{% macro _with_scrambled(relation) -%}
select *, abs(mod(mod(residue * residue, 2147483579) * residue, 2147483579)) as scrambled
from (select *, mod({{ qte_sql._id_number('unit', true) | indent(4) }}, 2147483579) + 628318531 as residue from {{ relation }}) as reduced
{%- endmacro %}

{# An integer id as it is, and 60 bits of the digest of any other. Two units may share a bucket, but two keys of a sketch must not share a number. #}
{% macro _id_number(id, may_have_point) %}coalesce({{ qte_sql._as_integer(id, may_have_point) }}, {{ qte_sql._md5_number(qte_sql._text(id), 15) }}){% endmacro %}

{# The entries of units as entries whose `unit` is a bucket. #}
{% macro _in_buckets(entries, keys, buckets) -%}
select
    {{ qte_sql._leading(keys) }}mod(scrambled, {{ buckets }}) as unit, arm, bin, n, lower_edge, upper_edge, clipped
from {{ qte_sql._nested(qte_sql._with_scrambled(entries)) }} as hashed
{%- endmacro %}

{# The same, with one entry for each bucket and bin. #}
{% macro _summed_in_buckets(entries, keys, buckets) -%}
{%- set owner = qte_sql._leading(keys) ~ 'unit, arm, bin' -%}
select
    {{ owner }}, {{ qte_sql._double('sum(n)') }} as n, true as of_buckets,
    {{ qte_sql._carried_edges() }}
from {{ qte_sql._nested(qte_sql._in_buckets(entries, keys, buckets)) }} as bucketed
group by {{ owner }}
{%- endmacro %}

{# Those entries, from observations. #}
{% macro _bucket_entries(observations, bins, keys, buckets, measure) -%}
with unit_entries as {{ qte_sql._nested(qte_sql._observation_entries(observations, bins, keys, measure)) }}
{{ qte_sql._summed_in_buckets('unit_entries', keys, buckets) }}
{%- endmacro %}

{# The arm is part of a bucket's name, so that no reader takes it for a unit in two arms. The count is part of the fingerprint. #}
{% macro _bucket_histograms(observations, bins, observed) -%}
{%- set keys = observed.segments['keys'] -%}
with unit_entries as {{ qte_sql._nested(qte_sql._observation_entries(observations, bins, keys, observed.measure)) }},
entries as {{ qte_sql._nested(qte_sql._in_buckets('unit_entries', keys, observed.buckets.count)) }}
select
    {{ qte_sql._leading(keys) }}case when packed.unit is not null then {{ qte_sql._bucket_name('packed.unit') }} end as unit, arm, bins, cumulative_counts,
    {{ qte_sql._marked_with_strata(qte_sql._concat(['fingerprint', "':'", observed.buckets.count]), observed.segments) }}
        as fingerprint,
    case when is_sum then {{ qte_sql._summary_version() }} else {{ qte_sql._bucket_version() }} end as format_version
from {{ qte_sql._nested(qte_sql._packed(
    '(select *, ' ~ qte_sql._is_weight_sum('bin') ~ ' as is_sum from entries) as marked',
    keys + ['unit', 'arm', 'is_sum'], 'sum(n)', qte_sql._as_count(observed.measure)
)) }} as packed
cross join (select max(fingerprint) as fingerprint from {{ bins }}) as given
{%- endmacro %}

{# Buckets cannot find the units that are in two arms, but a wrong column of units shows in the first rows. #}
{% macro _first_mixed(source, unit, arm) -%}
select {{ qte_sql._ensure_few_mixed('mixed', 'kept') }} as checked
from (
    select count(case when arms > 1 then 1 end) as mixed, count(case when arms = 1 then 1 end) as kept
    from (
        select count(distinct {{ qte_sql._arm(arm) }}) as arms
        from (select * from {{ source }} limit 100000) as first_rows
        where {{ qte_sql._arm(unit) }} is not null
        group by {{ unit }}
    ) as units
) as counted
{%- endmacro %}

{% macro _bucket_name(bucket) %}{{ qte_sql._concat(["'bucket '", bucket, "' of '", qte_sql._text('arm')]) }}{% endmacro %}

{# The part of a histogram's fingerprint that is its bins'. #}
{% macro _of_bins(fingerprint) %}substr({{ fingerprint }}, 1, 12){% endmacro %}
