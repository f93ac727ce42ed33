{#
  Pairs of rows for each bin, where they were counted only for cells of bins. The design effect is Eq. 1's variance over
  that of independent rows. It changes slowly with the level, so it is measured at the edges of the cells, and taken to
  run straight between them. docs/method/daily-models.md derives this.
#}

{# Adds the design effect at the two edges of each of the `cells`, which have the columns of _entry_counts. #}
{% macro _design_effects(cells, arm) -%}
{%- set upwards = qte_sql._per(arm) ~ ' order by bin' -%}
{%- set so_far = upwards ~ ' rows unbounded preceding' -%}
{%- set whole = qte_sql._whole_window(qte_sql._per(arm), 'bin') -%}
with accumulated as (
    select
        *,
        sum(n) over ({{ so_far }}) as rows_through,
        sum(2 * pairs_below + pairs_in_bin) over ({{ so_far }}) as pairs_through,
        sum(pairs_all) over ({{ so_far }}) as crossed_through,
        sum(n) over ({{ whole }}) as arm_rows,
        sum(pairs_all) over ({{ whole }}) as arm_pairs,
        bin = max(bin) over ({{ whole }}) as is_highest
    from {{ cells }}
    where bin >= 0
),
at_tops as (
    select
        *,
        case when not is_highest then (pairs_through - 2 * share * crossed_through + share * share * arm_pairs)
            / nullif(rows_through * (1 - share), 0) end as at_top
    from (select *, rows_through / arm_rows as share from accumulated) as placed
)
select
    *,
    coalesce(lag(at_top) over ({{ upwards }}), at_top, arm_pairs / arm_rows) as low_effect,
    coalesce(at_top, lag(at_top) over ({{ upwards }}), arm_pairs / arm_rows) as high_effect
from at_tops
{%- endmacro %}

{#
  The pairs of each of the `bins`, from the design effects of the `cells`. A bin has its edges, its `cell`, the `weight`
  of its rows, the sum of their `squares`, and the weight `through` it. `nullable` are the keys of an `arm` that may be
  NULL. The `carried` columns of a bin go through, and the `spread` columns of a cell are shared out among its bins.
#}
{% macro _pairs_of_bins(bins, cells, arm, nullable, carried, spread=[], has_weights=true) -%}
{%- set in_cell = qte_sql._per(qte_sql._qualified(arm + ['cell'], 'bins')) -%}
with placed as (
    select
        bins.*, weight / cells.n as part, through / arm_rows as share, arm_pairs,
        (through - rows_through) / cells.n + 1 as along, low_effect, high_effect,
        crossed_through - cells.pairs_all * (rows_through - through) / cells.n as crossed,
        cells.pairs_in_bin - {{ '(sum(squares) over (' ~ in_cell ~ '))' if has_weights else 'cells.n' }}
            as shared_in_cell,
        cells.pairs_all as crossed_in_cell{% for name in spread %}, {{ name }}{% endfor %}
    from {{ bins }} as bins
    left join {{ cells }} as cells on {{ qte_sql._equal(arm | reject('in', nullable) | list, 'cells', 'bins') }}
        and cells.bin = bins.cell{{ qte_sql._and_same(nullable, 'cells', 'bins') }}
),
squared as (
    select
        *, squares + part * part * shared_in_cell as pairs_in_bin,
        ((1 - along) * low_effect + along * high_effect) * through * (1 - share)
            + 2 * share * crossed - share * share * arm_pairs as pairs_through
    from placed
)
select
    {{ qte_sql._leading(arm + carried) }}bin, lower_edge, upper_edge, clipped, pairs_in_bin,
    (pairs_through - coalesce(lag(pairs_through) over ({{ qte_sql._per(arm) }} order by bin), 0) - pairs_in_bin) / 2
        as pairs_below,
    part * crossed_in_cell as pairs_all
    {%- for name in spread %},
    part * {{ name }} as {{ name }}
    {%- endfor %}
from squared
{%- endmacro %}

{% macro _qualified(columns, table) %}
  {% set names = [] %}
  {% for column in columns %}{% do names.append(table ~ '.' ~ column) %}{% endfor %}
  {{ return(names) }}
{% endmacro %}
