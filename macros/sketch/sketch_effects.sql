{#
  Effects from an experiment's sketches. A unit's rows are all in one replicate, so Eq. 1 of Yao et al. holds
  with replicates in the place of units. Each has its own hash and its own noise, whose errors thus count too.
#}
{% macro sketch_effects(
  sketch, control=none, quantiles=qte_sql._default('quantiles'), by=none, alpha=qte_sql._default('alpha')
) %}
  {{ return(qte_sql._subquery(qte_sql._sketch_effects_query(
    sketch, qte_sql._sketch_segments(by), qte_sql._inference(control, quantiles, alpha, 'rank')
  ))) }}
{% endmacro %}

{% macro _sketch_effects_query(sketch, segments, inference, also=[]) -%}
{%- set read, keys = qte_sql._sketch_relations(sketch), segments['keys'] -%}
{%- set arm, scale = keys + ['arm'], qte_sql._scale_columns() -%}
{%- set spread = ['quantile', 'arm_rows', 'units', 'is_dominated', 'df', 'critical', 'sigma', 'sigma_independent', 'tied_rows', 'is_enough'] -%}
with {{ qte_sql._read_sketch(sketch, segments, ['experiment'], ['arm']) }},
points as {{ qte_sql._nested(qte_sql._descent(
    read, 'select * from ' ~ read.parts ~ ' cross join ' ~ qte_sql._asked(inference.quantiles) ~ ' where arm is not null',
    arm, ['quantile', 'replicates'] + scale, qte_sql._to_share('quantile')
)) }},
leaves as (
    select
        {{ qte_sql._leading(arm + scale) }}quantile, bits, replicates, node as leaf,
        least((quantile * n - before) / mass, 1) as fraction
    from points
    where n > 0 and mass > 0
),
in_replicates as {{ qte_sql._nested(qte_sql._with_integers('leaves', 0, 'replicates - 1', 'own_replicate')) }},
ranks as {{ qte_sql._nested(qte_sql._descent(
    read, 'select * from in_replicates', arm, ['quantile', 'leaf', 'fraction', 'own_replicate'] + scale, qte_sql._to_leaf('leaf')
)) }},
moments as (
    select
        {{ qte_sql._leading(arm + scale) }}quantile, bits, sum(n) as n, cast(null as bigint) as units, count(case when n > 0 then 1 end) as clusters, sum(mass) as tied_rows,
        sum(s) as sum_s, sum(s * s) as sum_ss, sum(s * n) as sum_sn, sum(n * n) as sum_nn,
        greatest(sum(fraction * (1 - fraction) * mass), 0) as split_variance
    from (select *, before + fraction * mass as s from ranks) as counted
    group by {{ qte_sql._leading(arm + scale) }}quantile, bits
    having sum(counted.n) >= 1
),
reaches as {{ qte_sql._nested(qte_sql._apart(qte_sql._reaches('moments', keys, inference))) }},
probes as (
    select {{ qte_sql._leading(arm + scale + spread) }}bits, side as probe_side, position / n as share
    from (select *, n as arm_rows from {{ qte_sql._nested(qte_sql._probes('reaches', 1)) | indent(4) }} as widened) as named
),
ends as {{ qte_sql._nested(qte_sql._descent(
    read, 'select * from probes', arm, spread + scale + ['probe_side', 'share'], qte_sql._to_share('share')
)) }},
found as (
    select
        {{ qte_sql._leading(arm + spread) }}arm_rows as n, probe_side as side, value,
        value - step / 2 as floor_value,
        value + step / 2 as ceiling_value,
        case when resolution is null then 0 when node = 0 then -1 when node >= resolution then 1 else 0 end as beyond,
        true as clipped, {{ qte_sql._double('null') }} as rows_into_tie, 1 as variance_share,
        case when step > 0 then mass / arm_rows / 2 else 0 end as rank_error
    from (select *, {{ qte_sql._leaf_value() }} as value, coalesce((high - low) / resolution, 0) as step from ends) as valued
),
qte__sketch_intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(
    qte_sql._for_everyone(qte_sql._arm_intervals('found', keys, inference), read.parts, keys, inference.quantiles, 1)
)) }},
losses as {{ qte_sql._nested(qte_sql._sketch_losses(read, keys)) }},
with_losses as {{ qte_sql._nested(qte_sql._apart(qte_sql._with_sketch_losses(
    qte_sql._contrasts('qte__sketch_intervals', keys, inference, steps=1), 'losses', keys
))) }},
effects as (
    -- A sketch cannot count units
    select
        {{ qte_sql._leading(keys) }}control_arm,
        {%- for name in qte_sql._columns('effects') if name != 'status' %}
        {{ 'cast(null as bigint) as ' if name.startswith('units_') }}{{ name }},
        {%- endfor %}
        case
            when status in ('unclear_arms', 'missing_arm') then status
            when {{ qte_sql._has_uneven_loss() | indent(12) }} then 'uneven_loss'
            else status
        end as status
    from with_losses
)
{{ qte_sql._returned('effects', 'effects', segments, qte_sql._added_results(keys, inference) + also) }}
{%- endmacro %}
