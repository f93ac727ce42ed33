{#
  The central release. It is epsilon-differentially private for adding or removing one unit with all its
  rows: geometric mechanisms in sequence, whose shares of epsilon add up to one. docs/method/privacy.md
  has the proof.
#}
{% macro release(
  source, unit, arm, value, epsilon=none, max_per_unit=none, arms=none, by=none, segments=none, history=none,
  quantiles=qte_sql._default('quantiles'), bins=qte_sql._default('bins'), strategy=qte_sql._default('strategy'),
  bounds=none, edges=none
) %}
  {% set privacy = qte_sql._privacy(epsilon, arms, by, segments) %}
  {% do qte_sql._require_public_bins(source, history, bounds, edges) %}
  {{ return(qte_sql._noised_subquery(qte_sql._release_query(
    qte_sql._observed(source, unit, arm, value, by, 'release'), qte_sql._history(history, value),
    qte_sql._binning(quantiles, bins, strategy, bounds, edges), privacy, qte_sql._checked_max_per_unit(max_per_unit)
  ))) }}
{% endmacro %}

{% macro _share_of_epsilon(step) -%}
{{ {'grain': 2, 'cells': 8, 'tail': 3, 'counts': 72, 'clustering': 9, 'cut': 4, 'units': 2}[step] }} * epsilon / 100
{%- endmacro %}

{% macro _units_rate(most, segments) %}{{ qte_sql._share_of_epsilon('units') }} / least({{ most }}, {{ segments }}){% endmacro %}

{% macro _release_query(observed, history, binning, privacy, most) -%}
{%- set made = qte_sql._release_relations() -%}
with {{ qte_sql._protected_unit(observed) }},
{{ qte_sql._protected_rows(observed, history, binning, privacy) }},
{{ qte_sql._central_steps(
    made.coded, made.bins, made.strata, privacy, most, binning.quantiles, observed.segments,
    protects=qte_sql._stated_unit()
) }}
{%- endmacro %}

{# CTEs from the `coded` rows, the `bins` with their `history_grain`, and `strata` to the last select of a release. #}
{% macro _central_steps(coded, bins, strata, privacy, most, quantiles, segments, sized=false, protects="'unit'") -%}
{%- set segmented = privacy.segments is not none -%}
qte__tallies as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._apart(qte_sql._bounded_counts(coded, most, segmented, sized))
) }},
{{ qte_sql._noised_steps('qte__tallies', bins, strata, most, quantiles, segments, segmented, protects) }}
{%- endmacro %}

{# The same from the exact `tallies` on. No row is read again. #}
{% macro _noised_steps(tallies, bins, strata, most, quantiles, segments, segmented, protects) -%}
{%- set arm = 'segment_code, arm_code' -%}
{%- set sums = ['n', 'squares', 'products', 'top', 'top_squares', 'top_products', 'units'] -%}
qte__counts as {{ qte_sql._kept() }} (
    select
        {{ arm }}, bin{% for name in sums + ['weighed', 'crowded', 'cut'] %}, sum({{ name }}) as {{ name }}{% endfor %}
    from {{ tallies }}
    group by {{ arm }}, bin
),
qte__banded as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._banded(bins)) }},
proposed as {{ qte_sql._kept() }} {{ qte_sql._nested(
    qte_sql._apart(qte_sql._cells(strata, 'qte__banded', 'qte__counts', most, quantiles))
) }},
counted_bins as (
    select *
    from proposed
    join {{ strata }} using (segment_code)
    join qte__banded using (bin)
    left join qte__counts using ({{ arm }}, bin)
),
chosen as {{ qte_sql._nested(qte_sql._apart(qte_sql._with_tail_chosen('counted_bins', most))) }},
exact_cells as (
    select
        {{ arm }}, segment_1, arm, epsilon, chosen_cell as cell, has_tail, is_tail,
        case when count(lower_edge) = count(*) then min(lower_edge) end as lower_edge,
        case when count(upper_edge) = count(*) then max(upper_edge) end as upper_edge,
        {{ qte_sql._any('clipped') }} and count(*) = 1 as clipped,
        case when count(case when is_point then 1 end) > 1 then min(point_gap) else 0 end as grain,
        {%- for name in sums %}
        coalesce(sum({{ qte_sql._double(name) }}), 0) as exact_{{ name }}{{ ',' if not loop.last }}
        {%- endfor %}
    from chosen
    group by {{ arm }}, segment_1, arm, epsilon, chosen_cell, has_tail, is_tail
),
noised_cells as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._noised_cells('exact_cells', most))) }},
measured as {{ qte_sql._nested(qte_sql._apart(qte_sql._clustering('noised_cells', most, segmented, quantiles))) }},
stepped as (
    select
        *,
        max(segment_code) over () as segments,
        {{ qte_sql._coarser_grain('history_grain', 'voted_grain') }} as step
    from measured
    cross join (select max(history_grain) as history_grain from {{ bins }}) as from_history
    left join {{ qte_sql._nested(qte_sql._voted_grain(tallies, strata)) | indent(4) }} as voted using (segment_code)
),
every_count as (
    select
        segment_1, arm, epsilon, cast(cell as integer) as bin, lower_edge, upper_edge, clipped,
        {{ qte_sql._grain_of_cell('step', 'grain') | indent(8) }} as grain, n,
        case when cell = 0 then
            cast(arm_units as bigint) + {{ qte_sql._geometric(qte_sql._units_rate(most, 'segments')) | indent(8) }}
        end as units,
        noise_variance, design_effect, design_se
    from stepped
    union all
    select
        segment_1, arm, epsilon, cast(bin as integer) as bin, null as lower_edge, null as upper_edge, false as clipped,
        0 as grain, n, null as units, noise_variance, null as design_effect, null as design_se
    from {{ qte_sql._nested(qte_sql._noised_left_out(strata, 'qte__counts', most)) | indent(4) }} as left_out
),
released as (
    select
        segment_1, arm, {{ qte_sql._text('null') }} as unit, bin, lower_edge, upper_edge, clipped, grain, n, units,
        noise_variance, design_effect, design_se, cast({{ most }} as integer) as max_per_unit,
        {{ qte_sql._guarantee("'central'", protects) }}
    from every_count
)
{{ qte_sql._returned('released', 'release', segments) }}
{%- endmacro %}

{# The last columns of a release of histograms, which the ledger reads. #}
{% macro _guarantee(mechanism, protects) -%}
{{ qte_sql._text(mechanism) }} as mechanism, epsilon, {{ qte_sql._double('null') }} as rho, {{ qte_sql._text(protects) }} as protects,
    {{ qte_sql._label('add_remove') }} as neighbours, {{ qte_sql._release_version() }} as format_version
{%- endmacro %}

{# Version 1 has no bins below zero, and no grain that is not known. #}
{% macro _release_version() %}{{ return(2) }}{% endmacro %}
