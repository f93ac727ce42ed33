{#
  The paper's mechanism (Yao et al., 3.5): geometric noise on every bin of every unit. One row changes one
  count by one, so it is epsilon-differentially private for adding or removing a row. Which units there
  are, in which arms and segments, is not protected; a row with no usable value tells that too.
#}
{% macro noised_histograms(
  source, unit, arm, value, epsilon=none, arms=none, by=none, segments=none, history=none,
  quantiles=[0.5, 0.95, 0.99], bins=20, strategy='focused', bounds=none, edges=none, cut=false
) %}
  {% set privacy = qte_sql._privacy(epsilon, arms, by, segments) %}
  {% do qte_sql._require_public_bins(source, history, bounds, edges) %}
  {% do qte_sql._require(cut is boolean, 'cut', cut) %}
  {{ return(qte_sql._noised_subquery(qte_sql._noised_histograms_query(
    qte_sql._observed(source, unit, arm, value, by, 'release'), qte_sql._history(history, value),
    qte_sql._binning(quantiles, bins, strategy, bounds, edges), privacy, 'true' if cut else 'false'
  ))) }}
{% endmacro %}

{% macro _noised_histograms_query(observed, history, binning, privacy, cut) -%}
{%- set made, variance = qte_sql._release_relations(), qte_sql._geometric_variance('epsilon') -%}
with {{ qte_sql._protected_rows(observed, history, binning, privacy) }},
counts as {{ qte_sql._kept() }} (
    select segment_code, arm_code, {{ qte_sql._text('unit') }} as unit, bin, count(*) as exact_n
    from {{ made.coded }}
    group by segment_code, arm_code, {{ qte_sql._text('unit') }}, bin
),
listed as (
    -- Whether a unit is listed, and where, must not depend on its values
    select
        segment_code, arm_code, unit, {{ qte_sql._first_spelling('spelling') }} as spelling,
        min(arm_code) over (partition by unit) = max(arm_code) over (partition by unit) as is_in_one_arm
    from (
        select
            segment_code, arm_code, {{ qte_sql._text('unit') }} as unit,
            min({{ qte_sql._spelling('unit') }}) as spelling
        from {{ made.unbinned }}
        where unit is not null and arm is not null
        group by segment_code, arm_code, {{ qte_sql._text('unit') }}
    ) as seen
),
roster as (
    select *, count(*) over () as histograms
    from (
        select segment_code, arm_code, unit, spelling from listed where is_in_one_arm
        union all
        -- An empty histogram with no unit stands for each public arm and segment
        select segment_code, arm_code, null, null from {{ made.strata }}
    ) as everyone
),
dense as (
    select
        segment_1, arm, epsilon, spelling as unit, bin, lower_edge, upper_edge, clipped, coalesce(exact_n, 0) as exact_n
    from roster
    join {{ made.strata }} using (segment_code, arm_code)
    cross join (select *, count(*) over () as bin_count from {{ made.bins }}) as every_bin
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
        segment_1, arm, unit, cast(bin as integer) as bin, lower_edge, upper_edge, clipped, {{ qte_sql._double(0) }} as grain,
        {{ qte_sql._choose(cut, 'greatest(signed, 0)', 'signed') }} as n,
        cast(case when bin = 0 and unit is not null then 1 end as bigint) as units,
        {{ qte_sql._choose(cut, variance ~ ' / 2 - power(0.5 / sinh(least(epsilon, 100)), 2)', variance) }} as noise_variance,
        {{ qte_sql._double('null') }} as design_effect, {{ qte_sql._double('null') }} as design_se, cast(null as integer) as max_per_unit,
        {{ qte_sql._guarantee(qte_sql._choose(cut, "'paper_cut'", "'paper'"), "'row'") }}
    from noised
)
{{ qte_sql._returned('released', 'release', observed.segments) }}
{%- endmacro %}
