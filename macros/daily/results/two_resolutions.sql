{#
  Arm statistics from arm days. Each bin has its exact rows. The pairs of rows that share a unit are measured on buckets
  at the edges of the cells, and carried to the bins between. docs/method/daily-models.md derives this.
#}
{% macro _histogram_statistics(tables) -%}
{%- set keys, columns = qte_sql._statistics_keys(tables), qte_sql._statistics_columns() -%}
{%- set arm = keys + ['arm'] -%}
{%- set has_before, in_bins, of_arms = qte_sql._any_metric('before_days'), {}, {} -%}
{%- for name in columns if (has_before or name not in qte_sql._before_columns()) and (name != 'pair' or name in keys) %}
  {%- do in_bins.update({} if name == 'left_out' else {name: name}) %}
  {%- do of_arms.update({name: name} if name in arm + ['n', 'left_out'] + qte_sql._before_columns() else {}) %}
{%- endfor -%}
{%- set of_reasons = {'n': 'coalesce(n, 0)'} -%}
{%- for name in arm + ['units', 'left_out'] + qte_sql._weight_columns() %}
  {%- do of_reasons.update({name: name}) %}
{%- endfor -%}
with {{ qte_sql._resolutions(tables, has_before) }},
measured as {{ qte_sql._nested(qte_sql._cell_pairs('present', keys)) }},
{%- if has_before %}
earlier as {{ qte_sql._kept(false) }} (select * from coarse where is_before),
adjusted as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._with_before('measured', 'present', 'earlier', keys)) }},
{%- endif %}
at_edges as {{ qte_sql._nested(qte_sql._design_effects('adjusted' if has_before else 'measured', arm)) }}
select {{ qte_sql._filled(columns, in_bins) }}
from {{ qte_sql._nested(qte_sql._pairs_of_bins(tables, arm, has_before)) }} as in_bins
union all
select {{ qte_sql._filled(columns, of_reasons) }}
from fine
where left_out is not null and (n > 0 or units > 0)
{%- if has_before %}
union all
select {{ qte_sql._filled(columns, of_arms) }}
from adjusted
where left_out is not null
{%- endif %}
{%- endmacro %}

{#
  The pairs of rows in each cell, as arm statistics whose bins are cells. Rows of two units share one of K buckets by
  chance, one time in K. Taking that off leaves the units' own pairs, unless the buckets are what the metric counts.
#}
{% macro _cell_pairs(entries, keys) -%}
{%- set arm = qte_sql._per(keys + ['arm']) -%}
select
    {{ qte_sql._leading(keys) }}arm, bin, n, units, 0 as format_version, false as clipped,
    {{ qte_sql._filled({'lower_edge': 'double', 'upper_edge': 'double', 'left_out': 'text'}, {}) }},
    (pairs_in_bin - chance * n * n) / (1 - chance) as pairs_in_bin,
    (pairs_below - chance * n * (sum(n) over ({{ arm }} order by bin rows unbounded preceding) - n)) / (1 - chance)
        as pairs_below,
    (pairs_all - chance * n * sum(n) over ({{ arm }})) / (1 - chance) as pairs_all
from (
    select counts.*, case when buckets is null then {{ qte_sql._double(1) }} / bucket_count else 0 end as chance
    from {{ qte_sql._nested(qte_sql._entry_counts(entries, keys, may_be_mixed='false')) | indent(4) }} as counts
    join tracks on tracks.track = counts.track
    join bucket_counts on bucket_counts.track = counts.track and bucket_counts.step = counts.step
) as of_buckets
{%- endmacro %}

{# At each cell's two edges, the variance of the rows below as a multiple of what independent rows would have. #}
{% macro _design_effects(cells, arm) -%}
{%- set whole = qte_sql._per(arm) -%}
{%- set so_far = whole ~ ' order by bin rows unbounded preceding' -%}
select
    *,
    coalesce(lag(at_top) over ({{ whole }} order by bin), at_top, arm_pairs / arm_rows) as low_effect,
    coalesce(at_top, lag(at_top) over ({{ whole }} order by bin), arm_pairs / arm_rows) as high_effect
from (
    select
        *,
        (pairs_through - 2 * share * crossed_through + share * share * arm_pairs)
            / nullif(rows_through * (1 - share), 0) as at_top
    from (
        select
            *,
            sum(n) over ({{ so_far }}) as rows_through,
            sum(n) over ({{ so_far }}) / sum(n) over ({{ whole }}) as share,
            sum(2 * pairs_below + pairs_in_bin) over ({{ so_far }}) as pairs_through,
            sum(pairs_all) over ({{ so_far }}) as crossed_through,
            sum(n) over ({{ whole }}) as arm_rows,
            sum(pairs_all) over ({{ whole }}) as arm_pairs
        from {{ cells }}
        where left_out is null
    ) as accumulated
) as measured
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

{# Each bin's pairs, such that the design effect runs straight from one edge of its cell to the other. #}
{% macro _pairs_of_bins(tables, arm, has_before) -%}
{%- set whole = qte_sql._per(arm) -%}
{%- set before = qte_sql._before_columns() if has_before else [] -%}
{%- set cell_squares = 'at_edges.n' if 'pair' not in arm
  else '(sum(squares) over (partition by ' ~ qte_sql._leading(arm, 'binned') ~ 'cell))' -%}
with binned as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._fine_bins(tables, arm)) }},
placed as (
    select
        binned.*, weight / at_edges.n as part, binned.through / arm_rows as share, arm_rows, arm_pairs,
        (binned.through - rows_through) / at_edges.n + 1 as along, low_effect, high_effect,
        crossed_through - at_edges.pairs_all * (rows_through - binned.through) / at_edges.n as crossed,
        at_edges.pairs_in_bin - {{ cell_squares }} as shared_in_cell,
        at_edges.pairs_all as crossed_in_cell
        {%- for name in before %}, {{ name }}{% endfor %}
    from binned
    join at_edges on {{ qte_sql._equal(arm | reject('eq', 'segment') | list, 'at_edges', 'binned') }}
        and at_edges.bin = binned.cell{{ qte_sql._and_same(['segment'], 'at_edges', 'binned') }}
),
squared as (
    select
        *, squares + part * part * shared_in_cell as pairs_in_bin,
        ((1 - along) * low_effect + along * high_effect) * through * (1 - share)
            + 2 * share * crossed - share * share * arm_pairs as pairs_through
    from placed
)
select
    {{ qte_sql._leading(arm) }}bin, lower_edge, upper_edge, clipped, n, units, pairs_in_bin,
    {{ qte_sql._weight_columns() | join(', ') }},
    (pairs_through - coalesce(lag(pairs_through) over ({{ whole }} order by bin), 0) - pairs_in_bin) / 2 as pairs_below,
    part * crossed_in_cell as pairs_all
    {%- for name in before %},
    part * {{ name }} as {{ name }}
    {%- endfor %}
from squared
{%- endmacro %}
