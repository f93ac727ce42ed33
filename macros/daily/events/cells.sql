{#
  The coarse cell of each bin, frozen when the bins are first used. How much a unit's rows cluster is measured at the
  cells' edges. A cell is half a step in log-odds of a sample; a heavy bin has its own; and where the sample is thin,
  as it is beyond the values seen so far, a cell is at most 13 bins.
#}
{% macro _cells_step(tables) -%}
{%- do qte_sql._require_bins(tables.bins) -%}
{%- set has_cells, wanted = [], [] -%}
{%- for row in qte_sql._peek(tables.cells, 'select distinct metric, version from @') %}
  {%- do has_cells.append(row[0] ~ ':' ~ row[1] | int) %}
{%- endfor -%}
{%- set parts = [qte_sql._listed([], {
  'metric': 'text', 'version': 'integer', 'bin': 'integer', 'cell': 'integer', 'fingerprint': 'text'
})] -%}
{%- for row in qte_sql._peek(tables.bins, 'select distinct metric, version from @') %}
  {%- do wanted.extend([] if row[0] ~ ':' ~ row[1] | int in has_cells else [[row[0], row[1] | int]]) %}
{%- endfor -%}
{%- for metric in (qte_sql._metrics() if wanted else []) if not metric.per_unit %}
  {%- for name, version in wanted if name == metric.name %}
    {%- do parts.append(qte_sql._cells_of(tables, metric, version)) %}
  {%- endfor %}
{%- endfor -%}
{{ qte_sql._in_turn(parts) }}
{%- endmacro %}

{% macro _cells_of(tables, metric, version) -%}
{%- set values = qte_sql._sampled_values(metric, qte_sql._zone(tables), qte_sql._sample_days(tables)) -%}
with its_bins as {{ qte_sql._kept() }} (select * from {{ qte_sql._bins_of(tables.bins, metric.name, version) }}),
sampled as {{ qte_sql._kept(false) }} (
    select value from {{ qte_sql._nested(values) | indent(4) }} as given where {{ qte_sql._is_number('value') }}
),
{%- if qte_sql._has_rows(tables.opening_counts) %}
opening as (
    select bins, cumulative_counts, metric
    from {{ tables.opening_counts }}
    where metric = {{ qte_sql._string(metric.name) }} and version = {{ version }} and left_out is null
),
{%- endif %}
sized as (
    select bin, {{ qte_sql._double('sum(n)') }} as n
    from (
        select cast(bin as integer) as bin, 0 as n from its_bins
        union all
        select cast(bin as integer), 1 from {{ qte_sql._nested(qte_sql._with_bins('sampled', 'its_bins')) }} as placed
        {%- if qte_sql._has_rows(tables.opening_counts) %}
        union all
        select cast(bin as integer), through - before
        from {{ qte_sql._nested(qte_sql._histogram_entries('opening', ['metric'])) | indent(8) }} as entries
        {%- endif %}
    ) as counts
    group by bin
),
stepped as (
    select *, cast(floor(2 * ln((through - n / 2 + 0.5) / (total - through + n / 2 + 0.5))) as integer) as step
    from (
        select
            bin, n, sum(n) over (order by bin rows unbounded preceding) as through, sum(n) over () as total,
            least(13, greatest(1, floor(count(*) over () / 80))) as stride
        from sized
    ) as accumulated
),
named as (
    select
        bin, step,
        case
            when n >= 10 and 4 * n > least(through, total - through + n) then -1 - bin
            when sum(n) over (partition by step) < 100 then floor(bin / stride)
            else 0
        end as part
    from stepped
),
begun as (
    select bin, case when step = lag(step) over (order by bin) and part = lag(part) over (order by bin)
        then 0 else 1 end
        as is_first
    from named
)
select
    {{ qte_sql._label(metric.name) }} as metric, {{ version }} as version, bin,
    cast(sum(is_first) over (order by bin rows unbounded preceding) as integer) as cell, fingerprint
from begun cross join (select max(fingerprint) as fingerprint from its_bins) as given
{%- endmacro %}
