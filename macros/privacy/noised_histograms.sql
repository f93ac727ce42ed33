{#
  The paper's mechanism (Yao et al., 3.5): geometric noise on every bin of every unit. One row changes one
  count by one, so it is epsilon-differentially private for adding or removing a row. Which units there
  are, in which arms and segments, is not protected; a row with no usable value tells that too.
  Such a row counts in the unit's bin for lost rows. The rows of units in two arms count in that bin with no unit.
#}
{% macro noised_histograms(
  source, unit, arm, value, epsilon=none, arms=none, by=none, segments=none, history=none,
  quantiles=qte_sql._default('quantiles'), bins=qte_sql._default('paper.bins'), strategy=qte_sql._default('strategy'),
  bounds=none, edges=none, cut=false
) %}
  {% set privacy = qte_sql._privacy(epsilon, arms, by, segments) %}
  {% do qte_sql._require_public_bins(source, history, bounds, edges) %}
  {% do qte_sql._check({'cut': cut}) %}
  {{ return(qte_sql._noised_subquery(qte_sql._noised_histograms_query(
    qte_sql._observed(source, unit, arm, value, by, 'release'), qte_sql._history(history, value),
    qte_sql._binning(quantiles, bins, strategy, bounds, edges), privacy, 'true' if cut else 'false'
  ))) }}
{% endmacro %}

{% macro _noised_histograms_query(observed, history, binning, privacy, cut) -%}
{%- set made, variance = qte_sql._release_relations(), qte_sql._geometric_variance('epsilon') -%}
with {{ qte_sql._protected_rows(observed, history, binning, privacy) }},
counts as {{ qte_sql._kept() }} (
    select segment_code, arm_code, unit, bin, count(*) as exact_n
    from (
        select
            segment_code, arm_code, {{ qte_sql._text('unit') }} as unit,
            case when is_lost then {{ qte_sql._lost_bin() }} else bin end as bin
        from {{ made.coded }}
    ) as placed
    group by segment_code, arm_code, unit, bin
),
listed as {{ qte_sql._kept() }} (
    -- Whether a unit is listed, and where, must not depend on its values
    select
        segment_code, arm_code, unit, size, {{ qte_sql._first_spelling('spelling') }} as spelling,
        min(arm_code) over (partition by unit) = max(arm_code) over (partition by unit) as is_in_one_arm
    from (
        select
            segment_code, arm_code, {{ qte_sql._text('unit') }} as unit, count(*) as size,
            min({{ qte_sql._spelling('unit') }}) as spelling
        from {{ made.unbinned }}
        where unit is not null and arm is not null
        group by segment_code, arm_code, {{ qte_sql._text('unit') }}
    ) as seen
),
roster as (
    select *, count(*) over () as histograms
    from (
        select segment_code, arm_code, unit, spelling, 0 as mixed_rows from listed where is_in_one_arm
        union all
        -- A histogram with no unit stands for each public arm and segment
        select segment_code, arm_code, null, null, cast(sum(case when not is_in_one_arm then size else 0 end) as bigint)
        from {{ made.strata }} left join listed using (segment_code, arm_code)
        group by segment_code, arm_code
    ) as everyone
),
every_bin as (
    select
        bin, lower_edge, upper_edge, clipped, count(*) over () as bin_count,
        {{ qte_sql._grain_of_cell('history_grain', qte_sql._double(0)) | indent(8) }} as grain
    from (
        select bin, lower_edge, upper_edge, clipped, history_grain from {{ made.bins }}
        union all
        select {{ qte_sql._lost_bin() }}, null, null, false, null
    ) as with_lost
),
dense as (
    select
        segment_1, arm, epsilon, spelling as unit, bin, lower_edge, upper_edge, clipped, grain,
        coalesce(exact_n, 0) + case when bin = {{ qte_sql._lost_bin() }} then mixed_rows else 0 end as exact_n
    from roster
    join {{ made.strata }} using (segment_code, arm_code)
    cross join every_bin
    left join counts using (segment_code, arm_code, unit, bin)
    where {{ qte_sql._ensure('histograms * bin_count <= ' ~ qte_sql._limits().noised_counts, [
        "'the paper mechanism would noise '", 'histograms * bin_count', "' counts, and " ~ qte_sql._limits().noised_counts ~ " is the most; use fewer bins'"
    ]) | indent(4) }}
),
noised as {{ qte_sql._kept() }} (
    select *, exact_n + {{ qte_sql._geometric('epsilon') | indent(4) }} as signed from dense
),
released as (
    select
        segment_1, arm, unit, cast(bin as integer) as bin, lower_edge, upper_edge, clipped, grain,
        {{ qte_sql._choose(cut, 'greatest(signed, 0)', 'signed') }} as n,
        cast(case when bin = 0 and unit is not null then 1 end as bigint) as units,
        {{ qte_sql._choose(cut, variance ~ ' / 2 - power(0.5 / sinh(least(epsilon, 100)), 2)', variance) }} as noise_variance,
        {{ qte_sql._double('null') }} as design_effect, {{ qte_sql._double('null') }} as design_se, cast(null as integer) as max_per_unit,
        {{ qte_sql._guarantee(qte_sql._choose(cut, "'paper_cut'", "'paper'"), "'row'") }}
    from noised
)
{{ qte_sql._returned('released', 'release', observed.segments) }}
{%- endmacro %}
