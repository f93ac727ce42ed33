{#
  Arm statistics from arm days. Each bin has its exact rows. The pairs of rows that share a unit are measured on buckets
  at the edges of the cells, and carried to the bins between. docs/method/daily-models.md derives this.
#}
{% macro _histogram_statistics(tables) -%}
{%- set keys, columns = qte_sql._statistics_keys(tables), qte_sql._statistics_columns() -%}
{%- set arm = keys + ['arm'] -%}
{%- set has_before, in_bins = qte_sql._any_metric('before_days'), {} -%}
{%- set before = qte_sql._before_columns() if has_before else [] -%}
{%- set of_arms = {'left_out': qte_sql._label('before')} -%}
{%- for name in columns if (has_before or name not in qte_sql._before_columns()) and (name != 'pair' or name in keys) %}
  {%- do in_bins.update({} if name == 'left_out' else {name: name}) %}
  {%- do of_arms.update({name: name} if name in arm + ['n'] + before else {}) %}
{%- endfor -%}
{%- set of_reasons = {'n': 'coalesce(n, 0)'} -%}
{%- for name in arm + ['units', 'left_out'] + qte_sql._weight_columns() %}
  {%- do of_reasons.update({name: name}) %}
{%- endfor -%}
with {{ qte_sql._resolutions(tables, has_before) }},
{%- if has_before %}
covariates as {{ qte_sql._nested(qte_sql._with_covariates('coarse', keys)) }},
{%- endif %}
measured as {{ qte_sql._kept(has_before) }} {{ qte_sql._nested(
    qte_sql._cell_pairs('covariates' if has_before else 'present', keys, has_before)
) }},
at_edges as {{ qte_sql._nested(qte_sql._design_effects('measured', arm)) }},
binned as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._fine_bins(tables, arm)) }}
select {{ qte_sql._filled(columns, in_bins) }}
from {{ qte_sql._nested(qte_sql._pairs_of_bins(
    'binned', 'at_edges', arm, ['segment'], ['n', 'units'] + qte_sql._weight_columns(), before, 'pair' in arm
)) }} as in_bins
union all
select {{ qte_sql._filled(columns, of_reasons) }}
from fine
where left_out is not null and (n > 0 or units > 0)
{%- if has_before %}
union all
select {{ qte_sql._filled(columns, of_arms) }}
from measured
where bin < 0
{%- endif %}
{%- endmacro %}

{#
  The pairs of rows in each cell, as arm statistics whose bins are cells. Rows of two units share one of K buckets by
  chance, one time in K. Taking that off leaves the units' own pairs, unless the buckets are what the metric counts.
#}
{% macro _cell_pairs(entries, keys, is_adjusted) -%}
{%- set arm = qte_sql._per(keys + ['arm']) -%}
select
    {{ qte_sql._leading(keys) }}arm, bin, n, {{ qte_sql._leading(qte_sql._before_columns() if is_adjusted else []) }}
    (pairs_in_bin - chance * n * n) / (1 - chance) as pairs_in_bin,
    (pairs_below - chance * n * (sum(n) over ({{ arm }} order by bin rows unbounded preceding) - n)) / (1 - chance)
        as pairs_below,
    (pairs_all - chance * n * sum(n) over ({{ arm }})) / (1 - chance) as pairs_all
from (
    select counts.*, case when buckets is null then {{ qte_sql._double(1) }} / bucket_count else 0 end as chance
    from {{ qte_sql._nested(
        qte_sql._entry_counts(entries, keys, may_be_mixed=false, is_adjusted=is_adjusted)
    ) | indent(4) }} as counts
    join tracks on tracks.track = counts.track
    join bucket_counts on bucket_counts.track = counts.track and bucket_counts.step = counts.step
) as of_buckets
{%- endmacro %}

{# The bins of the CTE `fine`, with their edges and cells. #}
{% macro _fine_bins(tables, arm) -%}
{%- set whole = qte_sql._per(arm) -%}
{#- In the same order as the running sum, so that one sort serves both. #}
{%- set all_bins = whole ~ ' order by bin rows between unbounded preceding and unbounded following' -%}
select
    {{ qte_sql._leading(arm, 'with_units') }}with_units.bin, cell, lower_edge, upper_edge, clipped, n, units,
    {{ qte_sql._weight_columns() | join(', ') }}, through
from (
    select
        {{ qte_sql._leading(arm) }}bin, n, weight, squares,
        -- Only their sum is known, and only that is read
        {%- for name in ['units', 'unit_weight', 'unit_squares'] %}
        case when bin = min(bin) over ({{ all_bins }}) then 1 else 0 end * sum({{ name }}) over ({{ all_bins }})
            as {{ name }},
        {%- endfor %}
        sum(weight) over ({{ whole }} order by bin rows unbounded preceding) as through
    from fine
    where left_out is null
) as with_units
join tracks on tracks.track = with_units.track
join {{ tables.bins }} as edges
    on edges.metric = tracks.metric and edges.version = tracks.version and edges.bin = with_units.bin
join {{ tables.cells }} as cells on {{ qte_sql._equal(['metric', 'version', 'bin'], 'cells', 'edges') }}
{%- endmacro %}
