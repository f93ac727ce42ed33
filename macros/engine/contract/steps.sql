{#
  The leaves that are whole steps of a query. Each default reads its input once, and so suits any engine. Faster forms,
  for an engine that can keep a CTE and read it again, are in ../kept/. Both forms give the same rows.
#}

{#
  CTEs that end in `probed`: each rank that an arm's interval is read at, with the columns of the bin that holds it.
  The query `moments` has a row for each bin and quantile, and an `n` only in the quantile's own bin. The leaf makes a
  CTE `moments` of those rows that it needs. The query `reaches` reads that, and says how far the intervals reach.
  An arm of the `statistics` that has no usable row must still have a row for each quantile, which is not `is_held`.
#}
{% macro _probed(moments, reaches, bins, statistics, keys, inference, is_adjusted) %}
  {% set leaf = qte_sql._inherited('probed') or adapter.dispatch('qte_probed', 'qte_sql') %}
  {{ return(leaf(moments, reaches, bins, statistics, keys, inference, is_adjusted)) }}
{% endmacro %}
{% macro default__qte_probed(moments, reaches, bins, statistics, keys, inference, is_adjusted) -%}
{%- set within = qte_sql._per(keys + ['arm', 'quantile']) -%}
{%- set probes = qte_sql._probes('shared_reaches', qte_sql._steps(), 'arm_rows', 'arm_reach', 'arm_centre') -%}
moments as {{ qte_sql._nested(moments) }},
reaches as {{ qte_sql._nested(reaches) }},
shared_reaches as (
    select
        *,
        max(reach) over ({{ within }}) as arm_reach,
        {{ 'max(centre) over (' ~ within ~ ')' if is_adjusted else 'quantile' }} as arm_centre
    from reaches
),
-- Each bin keeps the ranks that it holds. The bin of the quantile and the rows that were left out always stay.
probed as (
    select *, coalesce({{ qte_sql._holds_rank('position') }}, false) as is_held
    from {{ qte_sql._nested(probes) | indent(4) }} as probes
    where ({{ qte_sql._holds_rank('position') }}) or (side = 0 and (size is null or n is not null))
)
{%- endmacro %}

{#
  A query: the rows of the daily `entries` by `bin`, and again by `bucket` and `cell`, as `n` for each value of the
  `keys`. Earlier rows have no count by bin, and rows that were left out have none by cell.
#}
{% macro _counts_by_bin_and_cell(entries, cells, keys) %}
  {% set leaf = qte_sql._inherited('counts_by_bin_and_cell')
      or adapter.dispatch('qte_counts_by_bin_and_cell', 'qte_sql') %}
  {{ return(leaf(entries, cells, keys)) }}
{% endmacro %}
{% macro default__qte_counts_by_bin_and_cell(entries, cells, keys) -%}
select {{ qte_sql._leading(keys) }}bin, bucket, cell, sum(n) as n
from (
    select
        {{ qte_sql._leading(keys) }}through - before as n,
        cast(case when way = 0 and not is_before then bin end as integer) as bin,
        cast(case when way = 1 then bucket end as integer) as bucket,
        cast(case when way = 1 and left_out is null then cell end as integer) as cell
    from {{ qte_sql._nested(entries) | indent(4) }} as entries
    left join {{ qte_sql._nested(cells) | indent(4) }} as cells on cell_key = first_key + bin
    cross join {{ qte_sql._integers(0, 1, 'way') }} as both_ways
) as summands
where bin is not null or cell is not null
group by {{ qte_sql._leading(keys) }}bin, bucket, cell
{%- endmacro %}

{#
  A query: the `weight` of each node of a dyadic sketch, with its `number` and its `height` above the `leaves`.
  `owner` is the keys of a sketch, each followed by its comma.
#}
{% macro _node_weights(leaves, shape, owner) %}
  {% set leaf = qte_sql._inherited('node_weights') or adapter.dispatch('qte_node_weights', 'qte_sql') %}
  {{ return(leaf(leaves, shape, owner)) }}
{% endmacro %}
{% macro default__qte_node_weights(leaves, shape, owner) %}
  {{ return(qte_sql._with_ancestors(leaves, shape, owner, 0, 64)) }}
{% endmacro %}

{# The statements in which some `queries` fill a table. By default each has its own, as engines limit their stages. #}
{% macro _as_statements(queries) %}
  {{ return((qte_sql._inherited('as_statements') or adapter.dispatch('qte_as_statements', 'qte_sql'))(queries)) }}
{% endmacro %}
{% macro default__qte_as_statements(queries) %}{{ return(queries) }}{% endmacro %}

{# A `where` clause, or nothing. It may drop at once the rows that a later join to the CTE `other` on `key` would. #}
{% macro _early_filter(key, other) %}
  {{ return((qte_sql._inherited('early_filter') or adapter.dispatch('qte_early_filter', 'qte_sql'))(key, other)) }}
{% endmacro %}
{% macro default__qte_early_filter(key, other) %}{% endmacro %}

{#
  The `query` of a release's public bins, as it is to stand in the release, which reads them in eight places. By
  default it is marked, so that it runs first and by itself; see bins_first.sql.
#}
{% macro _public_bins_in_release(query) %}
  {% set leaf = qte_sql._inherited('public_bins_in_release')
      or adapter.dispatch('qte_public_bins_in_release', 'qte_sql') %}
  {{ return(leaf(query)) }}
{% endmacro %}
{% macro default__qte_public_bins_in_release(query) %}{{ return(qte_sql._marked_as_bins(query)) }}{% endmacro %}
