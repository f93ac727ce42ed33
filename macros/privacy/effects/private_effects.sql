{# Effects from a release. This is post-processing: it spends nothing, and may be repeated at any quantile. #}
{% macro private_effects(
  release, control=none, quantiles=qte_sql._default('quantiles'), by=none, alpha=qte_sql._default('alpha')
) %}
  {{ return(qte_sql._subquery(qte_sql._private_effects_query(
    release, qte_sql._segments(by, stored=true, also='release'), qte_sql._inference(control, quantiles, alpha, 'rank')
  ))) }}
{% endmacro %}

{% macro _private_effects_query(release, segments, inference, also=[]) -%}
{%- set keys, stated = segments['keys'], ['epsilon', 'protects', 'neighbours'] -%}
with qte__release as {{ qte_sql._kept() }} (
    select {{ qte_sql._read_segments(segments) }}{{ qte_sql._columns('release') | join(', ') }} from {{ release }}
),
qte__guarantee as {{ qte_sql._kept() }} (
    select max(epsilon) as epsilon, max({{ qte_sql._protected_kind('protects') }}) as protects, max(neighbours) as neighbours
    from qte__release
    having {{ qte_sql._ensure_format('rows of the release') | indent(4) }}
),
qte__private_intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._private_intervals('qte__release', keys, inference))) }},
effects as (
    select * from qte__guarantee
    cross join {{ qte_sql._nested(qte_sql._contrasts('qte__private_intervals', keys, inference, steps=1)) | indent(4) }} as contrasts
)
{{ qte_sql._returned('effects', 'effects', segments, stated + qte_sql._added_results(keys, inference) + also) }}
{%- endmacro %}

{# One row: the guarantee, and the variance of the noise in each count of units. #}
{% macro _release_terms(release, segments) -%}
select epsilon, mechanism, max_per_unit, case when mechanism = 'central' then {{ qte_sql._geometric_variance(
    '(' ~ qte_sql._units_rate('max_per_unit', 'segments') ~ ')'
) }} else 0 end as units_noise
from (
    select
        {{ qte_sql._double('max(epsilon)') }} as epsilon, max(mechanism) as mechanism, max(max_per_unit) as max_per_unit,
        {{ 'count(distinct ' ~ segments['inputs'][0] ~ ')' if segments['inputs'] else 1 }} as segments
    from {{ release }}
) as stated
{%- endmacro %}

{#
  One row for each segment, arm and cell, with the repaired `share` of rows through it. Where the release
  has each unit's histogram, Eq. 1 gives the design effect, once the noise's known part is taken out.
#}
{% macro _released_cells(release, keys) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
{%- set is_whole -%}
place = bin + 1 and (place < places or upper_edge is null)
    and bins_below_zero = case
        when format_version = 1 then 0
        -- That is refused with its own message
        when format_version > {{ qte_sql._release_version() }} then bins_below_zero
        when mechanism = 'central' then 2
        else 1
    end
{%- endset -%}
with histograms as (
    select
        *,
        {{ qte_sql._double('sum(n) over (partition by ' ~ arm ~ ', unit order by bin)') }} as s,
        {{ qte_sql._double('sum(n) over (partition by ' ~ arm ~ ', unit)') }} as size,
        count(*) over (partition by {{ arm }}, unit order by bin) as place,
        count(*) over (partition by {{ arm }}, unit) as places
    from (
        select *, count(case when bin < 0 then 1 end) over (partition by {{ arm }}, unit) as bins_below_zero
        from {{ release }}
    ) as every_bin
    where bin >= 0
),
pooled as (
    select
        {{ arm }}, bin, lower_edge, upper_edge, clipped, grain, max_per_unit, design_effect, design_se,
        sum(s) as through, sum(size) as total, sum(noise_variance) as noise_variance, sum(units) as units,
        sum(s * s) as sum_ss, sum(s * size) as sum_sn, sum(size * size) as sum_nn, count(unit) as listed
    from histograms
    where {{ qte_sql._ensure(is_whole, [
        "'the release has missing or repeated rows for an arm; use it whole, and name its segment column in by'"
    ]) | indent(4) }}
    group by {{ arm }}, bin, lower_edge, upper_edge, clipped, grain, max_per_unit, design_effect, design_se
),
shares as (
    select
        *,
        greatest(total, 1) as n,
        {{ qte_sql._repaired('through / greatest(total, 1)', arm, 'bin') }} as share,
        count(*) over (partition by {{ arm }}) as cells,
        greatest(coalesce(max(units) over (partition by {{ arm }}), 0), 0) as arm_units
    from pooled
),
residuals as (
    select
        *,
        case when listed > 1 then sum_ss - 2 * share * sum_sn + share * share * sum_nn end as squares,
        nullif(n * share * (1 - share), 0) as independent
    from shares
)
select
    {{ arm }}, bin, lower_edge, upper_edge, clipped, grain, max_per_unit, noise_variance, total, n, share, cells, arm_units as units,
    coalesce(design_effect, (squares - noise_variance * {{ qte_sql._noisy_cells('bin + 1', 'cells - bin - 1', 'share') }}) / independent) as design_effect,
    coalesce(design_se, squares * 2 / sqrt(greatest(listed - 1, 1)) / independent) as design_se
from residuals
{%- endmacro %}
