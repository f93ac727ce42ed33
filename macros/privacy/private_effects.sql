{# Effects from a release. This is post-processing: it spends nothing, and may be repeated at any quantile. #}
{% macro private_effects(release, control=none, quantiles=[0.5, 0.95, 0.99], by=none, alpha=0.05) %}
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
    select {% for name in stated %}max({{ name }}) as {{ name }}{{ ', ' if not loop.last }}{% endfor %}
    from qte__release
    having {{ qte_sql._ensure_format('rows of the release') | indent(4) }}
),
qte__intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._private_intervals(keys, inference)) }},
qte__comparisons as {{ qte_sql._nested(qte_sql._comparisons('qte__release', keys, inference.control)) }},
effects as (
    select * from qte__guarantee
    cross join {{ qte_sql._nested(qte_sql._contrasts('qte__intervals', 'qte__comparisons', keys, inference)) | indent(4) }} as contrasts
)
{{ qte_sql._returned('effects', 'effects', segments, stated + also) }}
{%- endmacro %}

{#
  One row for each segment, arm and cell, with the repaired `share` of rows through it. Where the release
  has each unit's histogram, Eq. 1 gives the design effect, once the noise's known part is taken out.
#}
{% macro _released_cells(keys) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
with histograms as (
    select
        *,
        {{ qte_sql._double('sum(n) over (partition by ' ~ arm ~ ', unit order by bin)') }} as s,
        {{ qte_sql._double('sum(n) over (partition by ' ~ arm ~ ', unit)') }} as size,
        count(*) over (partition by {{ arm }}, unit order by bin) as place
    from qte__release
),
pooled as (
    select
        {{ arm }}, bin, lower_edge, upper_edge, clipped, grain, max_per_unit, design_effect, design_se,
        sum(s) as through, sum(size) as total, sum(noise_variance) as noise_variance, sum(units) as units,
        sum(s * s) as sum_ss, sum(s * size) as sum_sn, sum(size * size) as sum_nn, count(unit) as listed
    from histograms
    where {{ qte_sql._ensure('place = bin + 1', [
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
        greatest(max(units) over (partition by {{ arm }}), 0) as arm_units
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

{# Woodruff's interval, as in rank_interval.sql, with the noise's variance added to the rank's. #}
{% macro _private_intervals(keys, inference) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
{%- set carried = arm ~ ', quantile, n, units, df, critical, is_seen, is_enough' -%}
with cells as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._curved(qte_sql._released_cells(keys), keys)) }},
candidates as (
    select
        *,
        abs(log_odds - {{ qte_sql._log_odds('quantile') }}) as distance,
        row_number() over (
            partition by {{ arm }}, quantile order by design_effect is null, abs(log_odds - {{ qte_sql._log_odds('quantile') }}), bin
        ) as nearness,
        case when {{ qte_sql._holds_share('quantile') }} then {{ qte_sql._noisy_cells('bin', 'cells - bin - 1', 'quantile') }}
            + power((quantile - share_before) / (share - share_before) - quantile, 2) end as noisy_cells
    from cells cross join {{ qte_sql._asked(inference.quantiles) }}
),
nearest as (
    -- A design effect serves quantiles near its own edge. Elsewhere the worst case holds, which is max_per_unit.
    select
        {{ arm }}, quantile, n, units, max_per_unit,
        n * quantile * (1 - quantile) as independent,
        max(noise_variance) * coalesce(max(noisy_cells), max(cells)) as noise,
        max(total) > 4 * sqrt(max(noise_variance * cells)) as is_seen,
        {%- for name in ['design_effect', 'design_se'] %}
        max(case when nearness = 1 and (distance < 0.72 or max_per_unit is null) then {{ name }} end) as {{ name }}{{ ',' if not loop.last }}
        {%- endfor %}
    from candidates
    group by {{ arm }}, quantile, n, units, max_per_unit
),
variances as (
    select *, noise + independent * least(greatest(coalesce(design_effect, max_per_unit), 1), max_per_unit) as variance from nearest
),
spreads as (
    -- Satterthwaite's degrees of freedom, for the mean of two arms' variances; and no more than the units have
    select
        *,
        greatest(least(
            4 * power(variance / nullif(independent * least(coalesce(design_se, 0), (max_per_unit - 1) / 2.0), 0), 2),
            coalesce(n / max_per_unit, units) - 1
        ), 1) as df
    from variances
),
probes as (
    select
        *,
        quantile + side * critical * sqrt(variance) / n as position,
        is_seen and critical * sqrt(variance) / n < least(quantile, 1 - quantile) as is_enough
    from {{ qte_sql._nested(qte_sql._with_critical('spreads', inference.alpha)) | indent(4) }} as solved
    cross join (select {{ qte_sql._each_integer(-1, 1) }} as side) as sides
),
found as {{ qte_sql._nested(qte_sql._interpolated('probes', 'cells', keys)) }},
gathered as (
    select
        {{ carried }},
        max(case when side = 0 then value end) as value,
        max(case when side = 0 then doubt end) as doubt,
        max(case when side = -1 then value end) as low,
        max(case when side = 1 then value end) as high,
        max(case when side = -1 then lower_edge end) as floor_value,
        max(case when side = 1 then upper_edge end) as ceiling_value,
        bool_or(lower_edge is null or upper_edge is null) as is_outside,
        coalesce(bool_or(is_rough), false) as is_rough,
        bool_or(side = 0 and lower_edge = upper_edge) as is_tied
    from found
    group by {{ carried }}
)
select
    {{ arm }}, quantile, case when n > 1 then n else 0 end as n, units, df, critical,
    case when is_seen then value end as value,
    {%- for name, edge, end in [['below', 'floor_value', 'low'], ['above', 'ceiling_value', 'high']] %}
    case when is_enough and not is_outside then
        case when is_rough then abs({{ edge }} - value) else sqrt(power({{ end }} - value, 2) + power(2 * doubt, 2)) end
    end as {{ name }},
    {%- endfor %}
    case
        when not is_enough then 'too_few'
        when is_outside then 'out_of_range'
        when is_rough or 4 * doubt > high - low then 'coarse_bins'
        when is_tied then 'tied'
        else 'ok'
    end as status
from gathered
{%- endmacro %}
