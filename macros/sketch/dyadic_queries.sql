{# Quantiles, ranks, range counts and heavy hitters from a dyadic sketch (Zhao et al., section 4). #}

{% macro sketch_quantiles(sketch, quantiles=qte_sql._default('quantiles'), by=none) %}
  {{ return(qte_sql._subquery(qte_sql._sketch_quantiles_query(
    sketch, qte_sql._number_array(qte_sql._checked_quantiles(quantiles)), qte_sql._sketch_segments(by)
  ))) }}
{% endmacro %}

{% macro sketch_ranks(sketch, points, by=none) %}
  {{ return(qte_sql._subquery(qte_sql._sketch_ranks_query(
    sketch, qte_sql._number_array(qte_sql._checked_numbers('points', points)), qte_sql._sketch_segments(by)
  ))) }}
{% endmacro %}

{% macro sketch_range_count(sketch, low, high, by=none) %}
  {% do qte_sql._check({'low': low, 'high': high}) %}
  {% do qte_sql._require(high >= low, 'high', high) %}
  {{ return(qte_sql._subquery(qte_sql._range_count_query(sketch, qte_sql._number(low), qte_sql._number(high), qte_sql._sketch_segments(by)))) }}
{% endmacro %}

{% macro sketch_heavy_hitters(sketch, k=qte_sql._default('k'), by=none) %}
  {{ return(qte_sql._subquery(qte_sql._heavy_hitters_query(sketch, qte_sql._checked_k(k), qte_sql._sketch_segments(by)))) }}
{% endmacro %}

{% macro _read_dyadic(sketch, segments) %}{{ qte_sql._read_sketch(sketch, segments, ['dyadic', 'experiment']) }}{% endmacro %}

{% macro _sketch_quantiles_query(sketch, quantiles, segments) -%}
{%- set read = qte_sql._sketch_relations(sketch) -%}
with {{ qte_sql._read_dyadic(sketch, segments) }},
answers as {{ qte_sql._nested(qte_sql._descent(
    read, 'select * from ' ~ read.parts ~ ' cross join ' ~ qte_sql._asked(quantiles), segments['keys'], ['quantile'] + qte_sql._scale_columns(),
    qte_sql._to_share('quantile')
)) }}
{{ qte_sql._answered('answers', segments, 'quantile, case when n > 0 then ' ~ qte_sql._leaf_value() ~ ' end as value', 'quantile') }}
{%- endmacro %}

{# The `rank` of each `point` in a query's rows: the rows at or below it, or where `is_strict`, below it. #}
{% macro _ranks(read, points, keys) -%}
{%- set probes -%}
select *, cast(least(greatest(floor(spot), 0), power(2, bits) - 1) as bigint) as leaf
from (
    select
        *,
        case when point < low then -1 when point > high then power(2, bits) else {{ qte_sql._place('point') }} end as spot
    from {{ read.parts }} cross join ({{ points }}) as points
) as placed
{%- endset -%}
select
    {{ qte_sql._leading(keys) }}point, is_strict,
    case when spot < 0 then 0 when is_strict and spot = leaf then before else before + mass end as rank
from {{ qte_sql._nested(qte_sql._descent(read, probes, keys, ['point', 'is_strict', 'spot', 'leaf'], qte_sql._to_leaf('leaf'))) }} as leaves
{%- endmacro %}

{% macro _sketch_ranks_query(sketch, points, segments) -%}
{%- set read = qte_sql._sketch_relations(sketch) -%}
with {{ qte_sql._read_dyadic(sketch, segments) }},
answers as {{ qte_sql._nested(qte_sql._ranks(
    read, 'select distinct point, false as is_strict from ' ~ qte_sql._numbers_in(points, 'point') ~ ' as listed',
    segments['keys']
)) }}
{{ qte_sql._answered('answers', segments, 'point as value, rank', 'point') }}
{%- endmacro %}

{% macro _range_count_query(sketch, low, high, segments) -%}
{%- set keys = segments['keys'] -%}
{%- set read = qte_sql._sketch_relations(sketch) -%}
with {{ qte_sql._read_dyadic(sketch, segments) }},
ends as {{ qte_sql._nested(qte_sql._ranks(read, 'select ' ~ low ~ ' as point, true as is_strict union all select ' ~ high ~ ', false', keys)) }},
answers as (
    select {{ qte_sql._leading(keys) }}min(point) as low, max(point) as high, sum(case when is_strict then -rank else rank end) as n
    from ends
    {{ qte_sql._grouped_by(keys) }}
)
{{ qte_sql._answered('answers', segments, 'low, high, n', 'low') }}
{%- endmacro %}

{# Each level keeps its heaviest nodes, so a value with over a thousandth of the mass is never lost. #}
{% macro _heavy_hitters_query(sketch, k, segments) -%}
{%- set read = qte_sql._sketch_relations(sketch) -%}
with {{ qte_sql._read_dyadic(sketch, segments) }},
leaves as {{ qte_sql._nested(qte_sql._descent(
    read, 'select * from ' ~ read.parts, segments['keys'], qte_sql._scale_columns(),
    '@mass > 0', beam='greatest(1000, 10 * ' ~ k ~ ')'
)) }},
frequencies as (
    select {{ qte_sql._leading(segments['keys']) }}{{ qte_sql._leaf_value() }} as value, mass as frequency
    from leaves
    where resolution is null or node <= resolution
),
answers as {{ qte_sql._nested(qte_sql._heaviest('frequencies', segments['keys'], 'value', k)) }}
{{ qte_sql._answered('answers', segments, 'value, frequency', 'place') }}
{%- endmacro %}
