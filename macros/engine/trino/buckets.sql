{#
  Trino keeps no rows, so two resolutions would take three scans, which is slower than counting every bin of every
  bucket in one. Its bins are written into the query, so their edges cost less to join afterwards than to carry along.
#}
{% macro trino__qte_bucket_counts(observations, bins, keys, buckets, inference) -%}
{%- set owner = qte_sql._leading(keys) ~ 'arm, unit, bin' -%}
with unit_entries as {{ qte_sql._nested(qte_sql._observation_entries(observations, bins, keys, none)) }},
counts as (
    select {{ owner }}, count(*) as n
    from {{ qte_sql._nested(qte_sql._in_buckets('unit_entries', keys, buckets)) | indent(4) }} as bucketed
    group by {{ owner }}
)
select counts.*, true as of_buckets, lower_edge, upper_edge, clipped
from counts left join {{ bins }} as edges on edges.bin = counts.bin
{%- endmacro %}
