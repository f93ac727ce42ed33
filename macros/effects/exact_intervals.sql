{# Each arm's quantiles and their intervals from every observation (Yao et al., Algorithm 1). #}
{% macro _exact_intervals(observations, weights, observed, binning, inference) -%}
{%- set keys = qte_sql._without_strata(observed.segments)['keys'] -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
{%- set is_scaled = observed.segments.stratified or qte_sql._has_weight(observed.measure) -%}
{%- set weighted = {'has_weight': true} if is_scaled else observed.measure -%}
with usable as {{ qte_sql._kept(false) }} (
    select * from {{ observations }} where {{ qte_sql._is_usable() }}
),
mixed_units as {{ qte_sql._kept() }} ({{ qte_sql._mixed_units('usable') }}),
{%- if is_scaled %}
scaled as {{ qte_sql._kept(false) }} {{ qte_sql._nested(qte_sql._with_factors(observations, weights, observed)) }},
effective as {{ qte_sql._kept(false) }} (
    select {{ arm }}, unit, value, copies / row_weight as copies
    from scaled
    where {{ qte_sql._is_usable() }} and is_compared
),
{%- endif %}
kept as {{ qte_sql._kept(false) }} (
    {{ qte_sql._among('effective' if is_scaled else 'usable', 'mixed_units', negated=true) }}
),
{%- set row_weight = 'coalesce(max(row_weight), 1)' if is_scaled else qte_sql._double(1) %}
offered as {{ qte_sql._kept() }} (
    select
        {{ arm }},
        {{ qte_sql._rows(weighted) }} / {{ row_weight }} as all_rows,
        {{ qte_sql._rows(weighted, qte_sql._is_usable() ~ (' and is_compared' if is_scaled else '')) }}
            / {{ row_weight }} as usable_rows,
        {{ row_weight }} as row_weight
    from {{ 'scaled' if is_scaled else observations }}
    group by {{ arm }}
),
ordered as {{ qte_sql._kept() }} (
    {%- if weighted %}
    select {{ arm }}, value, copies, sum(copies) over ({{ qte_sql._per(keys + ['arm']) }} order by value) as place
    from (
        select {{ arm }}, value, {{ qte_sql._rows(weighted) }} as copies from kept group by {{ arm }}, value
    ) as distinct_values
    {%- else %}
    select {{ arm }}, value, row_number() over ({{ qte_sql._per(keys + ['arm']) }} order by value) as place from kept
    {%- endif %}
),
sizes as (
    select {{ arm }}, quantile, n, {{ qte_sql._place_of('n * quantile', weighted) }} as place
    from (select {{ arm }}, {{ qte_sql._double(qte_sql._rows(weighted)) }} as n from kept group by {{ arm }}) as counted
    cross join {{ qte_sql._asked(inference.quantiles) }}
),
points as {{ qte_sql._kept() }} (
    select sizes.*, value as point
    from sizes
    join ordered on ordered.arm = sizes.arm{{ qte_sql._and_same(keys, 'ordered', 'sizes') }}
        and {{ qte_sql._holds_place('ordered.place', 'sizes.place', weighted) }}
),
unit_counts as (
    select
        {{ qte_sql._leading(keys + ['arm'], 'kept') }}quantile,
        {{ qte_sql._double(qte_sql._rows(weighted, 'value < point')) }} as below,
        {{ qte_sql._double(qte_sql._rows(weighted, 'value = point')) }} as tied,
        {{ qte_sql._double(qte_sql._rows(weighted)) }} as total
    from kept
    join points on points.arm = kept.arm{{ qte_sql._and_same(keys, 'points', 'kept') }}
    group by {{ qte_sql._leading(keys + ['arm'], 'kept') }}quantile, unit
),
sums as (
    select
        {{ arm }}, quantile,
        sum(total) as n,
        count(*) as units,
        sum(below) as rows_before,
        sum(tied) as size,
        sum(below * below) as squares_before,
        sum(below * total) as products_before,
        sum(tied * tied) as pairs_in_bin,
        sum(tied * below) as pairs_below,
        sum(tied * total) as pairs_all,
        sum(total * total) as sum_nn,
        -- The paper counts every row that ties with the quantile as below it
        {{ qte_sql._choose(inference.paper, qte_sql._double(1),
            'least(1, (sum(total) * quantile - sum(below)) / sum(tied))') }} as fraction
    from unit_counts
    group by {{ arm }}, quantile
),
moments as (
    select
        {{ qte_sql._leading(keys + ['arm'], 'sums') }}quantile, n, units, units as clusters, sum_nn,
        greatest(all_rows - n, 0) as lost, greatest(usable_rows - n, 0) as lost_whole, row_weight,
        {{ qte_sql._if_several('size') }} as tied_rows, fraction * size as rows_into_tie,
        {{ qte_sql._moments() | indent(8) }}
    from sums
    join offered on offered.arm = sums.arm{{ qte_sql._and_same(keys, 'offered', 'sums') }}
),
reaches as {{ qte_sql._nested(qte_sql._reaches('moments', keys, inference)) }},
probes as {{ qte_sql._nested(qte_sql._probes('reaches', qte_sql._steps())) }},
looked_up as (
    select
        probes.*,
        ordered.value as unclipped,
        -- An infinite value is bounded on one side, as by the outermost edge of the bins
        1000000000 * max(case when {{ qte_sql._is_finite('value') }} then greatest(abs(value), 1) else 1 end)
            over () as farthest
    from probes
    join ordered on ordered.arm = probes.arm{{ qte_sql._and_same(keys, 'ordered', 'probes') }}
        -- With no coalesce, a planner may test for NULL early, by writing out all that the position was computed from
        and {{ qte_sql._holds_place(
            'place', 'coalesce(' ~ qte_sql._place_of('position', weighted) ~ ', 0)', weighted
        ) }}
),
found as (
    select
        *, value as floor_value, value as ceiling_value, sign(unclipped - value) as beyond,
        {{ binning.clipped }} as clipped, 0 as rank_error
    from (
        select *, least(
            greatest(unclipped, {{ qte_sql._choose(binning.clipped, binning.low, '-farthest') }}),
            {{ qte_sql._choose(binning.clipped, binning.high, 'farthest') }}
        ) as value
        from looked_up
    ) as bounded
),
checks as (
    select count(*) as checked
    from (select count(*) as mixed from mixed_units) as tally
    cross join (select count(distinct unit) as units from usable where (select count(*) from mixed_units) > 0) as census
    where {{ qte_sql._ensure_few_mixed('mixed', 'greatest(units - mixed, 0)') | indent(4) }}
)
{%- set intervals = qte_sql._arm_intervals('found', keys, inference, qte_sql._loss_columns()) %}
select intervals.*
from {{ qte_sql._nested(qte_sql._for_everyone(intervals, 'offered', keys, inference.quantiles, qte_sql._steps())) }}
    as intervals
cross join checks
where checked > 0
{%- endmacro %}

{% macro _place_of(position, weighted) -%}
{{ qte_sql._rank(position) if weighted else 'cast(ceil(' ~ qte_sql._rank(position) ~ ') as bigint)' }}
{%- endmacro %}

{# A weighted value fills as many places as it has copies, up to its `last`. #}
{% macro _holds_place(last, wanted, weighted) -%}
{% if weighted %}{{ wanted }} > {{ last }} - copies and {{ wanted }} <= {{ last }}
{%- else %}{{ last }} = {{ wanted }}{% endif %}
{%- endmacro %}

{# The observations with the `weights` of their strata, and the `row_weight` of their arm; see effective_rows.sql. #}
{% macro _with_factors(observations, weights, observed) -%}
{%- set keys, in_stratum = qte_sql._without_strata(observed.segments)['keys'], observed.segments['keys'] -%}
{%- set in_arm = 'over (' ~ qte_sql._per(keys + ['arm']) ~ ')' -%}
select
    {{ qte_sql._leading(keys, 'tallied') }}unit, tallied.arm, value, row_weight,
    copies * coalesce(loss_factor, 1) as copies, coalesce(factor, 1) > 0 as is_compared
from {{ qte_sql._nested(qte_sql._tallied(observations, in_stratum, observed.measure)) }} as tallied
left join (
    select *, (sum(squared_weights) {{ in_arm }}) / nullif(sum(weights) {{ in_arm }}, 0) as row_weight
    from {{ weights }}
) as factors
    on factors.arm = tallied.arm{{ qte_sql._and_same(in_stratum, 'factors', 'tallied') }}
{%- endmacro %}
