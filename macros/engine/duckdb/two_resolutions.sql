{#
  A quantile needs every bin, and its variance every bucket, but neither needs both. So an arm's rows are counted by
  bin, and again by bucket and cell, where a cell is a run of bins. Those are few enough groups to stay in the
  processor's cache. design_effects.sql carries the pairs of rows from the cells to their bins.

  A bin that could hold a quantile or a threshold that is asked for is a cell by itself. So those results are the same
  as if every bucket had every bin.
#}

{#
  The cells depend on the counts by bin, so each row is kept as two small integers, and those are read twice.
  In a bucket's entry the cell stands for a bin, and both edges are the mean of its rows.
  The counts by bin have no unit.
#}
{% macro duckdb__qte_bucket_counts(observations, bins, keys, buckets, inference) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
with {{ qte_sql._bin_index(bins) }},
{{ qte_sql._coded_rows(observations, bins, keys, qte_sql._binned_by_index(observations, keys)) }},
in_buckets as materialized (
    select code, cast(mod(scrambled, {{ buckets }}) as usmallint) as bucket
    from {{ qte_sql._nested(qte_sql._with_scrambled('coded')) | indent(4) }} as hashed
),
code_counts as materialized (select code, count(*) as n from in_buckets group by code),
bin_counts as (
    select counts.*, lower_edge, upper_edge, clipped
    from (
        select {{ arm }}, bin, {{ qte_sql._double('sum(n)') }} as weight
        from {{ qte_sql._nested(qte_sql._decoded('code_counts', keys)) | indent(8) }} as decoded
        group by {{ arm }}, bin
    ) as counts
    left join {{ bins }} as edges using (bin)
),
by_bin as materialized {{ qte_sql._nested(qte_sql._with_cells('bin_counts', keys, inference)) }},
cell_codes as materialized (
    select
        cast(arm_code + bin as integer) as code, cast(arm_code + cell as bigint) * {{ buckets }} as first_slot, middle
    from by_bin join arms on arms.arm = by_bin.arm{{ qte_sql._and_same(keys, 'arms', 'by_bin') }}
    where bin >= 0
),
by_cell as (
    select slot // {{ buckets }} as code, slot % {{ buckets }} as unit, count(*) as n, avg(middle) as middle
    from (select first_slot + bucket as slot, middle from in_buckets join cell_codes using (code)) as slots
    group by slot
)
select
    {{ arm }}, unit, bin, {{ qte_sql._double('n') }} as n, middle as lower_edge, middle as upper_edge, false as clipped,
    true as of_buckets, null as cell, null as through
from {{ qte_sql._nested(qte_sql._decoded('by_cell', keys)) }} as decoded
union all
select {{ arm }}, null, bin, weight, lower_edge, upper_edge, clipped, true, cell, through from by_bin
{%- endmacro %}

{% macro duckdb__qte_bucket_statistics(counts, keys) -%}
{%- set arm = keys + ['arm'] -%}
with coarse as (select * from {{ counts }} where unit is not null),
fine as (select *, n as weight, n as squares, 0 as units, 0 as visits from {{ counts }} where unit is null),
cell_pairs as {{ qte_sql._nested(qte_sql._entry_counts('coarse', keys, may_be_mixed=false)) }},
at_edges as {{ qte_sql._nested(qte_sql._design_effects('cell_pairs', arm)) }},
counted as {{ qte_sql._nested(qte_sql._pairs_of_bins(
    'fine', 'at_edges', arm, keys, ['n', 'units', 'visits'], has_weights=false
)) }}
{{- qte_sql._ending_in(qte_sql._labelled('counted', keys, none, qte_sql._bucket_version())) }}
{%- endmacro %}
