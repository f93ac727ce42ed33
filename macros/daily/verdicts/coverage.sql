{#
  Who and what was measured in each arm, against the control: the share of its units that have rows, and its rows for
  each unit. Where those differ, `fewest` and `most` bound how many rows the arm has for each one of the control's.
#}
{% macro _coverage_step(tables) -%}
with sums as (
    select
        stored.experiment, stored.metric, pair, arm
        {%- for name, column in {
            'rows': 'weight', 'squares': 'squares', 'pairs': 'pairs_all', 'seen': 'unit_weight'
        }.items() %},
        coalesce(sum(case when left_out is null then {{ column }} end), 0) as all_{{ name }}
        {%- endfor %},
        sum(case when left_out = 'entered' then unit_weight end) as all_units,
        sum(case when left_out = 'entered' then unit_squares end) as all_unit_squares,
        sum(case when left_out in ('entered', 'waiting') then units end) as enrolled
    from {{ tables.daily_statistics }} as stored
    join {{ tables.result_days }} as days
        on {{ qte_sql._equal(['experiment', 'metric', 'day'], 'days', 'stored') }} and counted_from = stored.made_from
    where is_newest and segment_by = 'all' and arm is not null
    group by stored.experiment, stored.metric, pair, arm
),
squared as (
    select
        sums.*, buckets, per_unit, ignore_zeros,
        -- A bucket also pairs the rows of different units
        (all_pairs - coalesce(all_rows * all_rows / buckets, 0)) / coalesce(1 - {{ qte_sql._double(1) }} / buckets, 1)
            as own_pairs,
        {{ qte_sql._measuring_buckets('sum(enrolled) over (partition by sums.experiment, sums.metric, pair)') }}
            as bucket_count
    from sums
    join {{ tables.tracks }} as tracks on {{ qte_sql._equal(['experiment', 'metric'], 'tracks', 'sums') }}
    where segment_by = 'all' and all_units > 0
),
of_arms as {{ qte_sql._kept() }} (
    select
        experiment, metric, pair, arm, all_units * all_units / all_unit_squares as size,
        -- Every unit has a sum and a count
        case when buckets is null and coalesce(per_unit not in ('sum', 'count') or ignore_zeros, true)
            then least(all_seen / all_units, 1) end as seen,
        case when per_unit is null then all_rows / all_units end as rate,
        -- The variance of a unit's rows, and twice the error that buckets leave in it
        greatest(0, (own_pairs - 2 * all_squares * all_rows / all_units) / all_unit_squares
            + power(all_rows / all_units, 2))
            + 2 * sqrt({{ qte_sql._double(2) }} / bucket_count) * abs(own_pairs) / all_unit_squares as spread
    from squared
),
paired as (
    select
        treated.experiment, treated.metric, treated.arm, control_arm
        {%- for name in ['size', 'seen', 'rate', 'spread'] %},
        treated.{{ name }} as t_{{ name }}, untreated.{{ name }} as c_{{ name }}
        {%- endfor %}
    from of_arms as treated
    join {{ qte_sql._nested(qte_sql._controls(tables)) | indent(4) }} as controls
        on controls.experiment = treated.experiment and treated.arm <> control_arm
    join of_arms as untreated
        on {{ qte_sql._equal(['experiment', 'metric', 'pair'], 'untreated', 'treated') }}
        and untreated.arm = control_arm
),
varied as (
    select
        *,
        -- A small arm may lack the heavy units, so it gets at least the variance of both together
        sqrt(greatest(t_spread, pooled) / t_size + greatest(c_spread, pooled) / c_size) as rate_error,
        sqrt(t_seen * (1 - t_seen) / t_size + c_seen * (1 - c_seen) / c_size) as seen_error,
        {{ qte_sql._g_statistic('t_seen * t_size', 't_size', 'c_seen * c_size', 'c_size') | indent(8) }} as seen_square
    from (select *, (t_spread * t_size + c_spread * c_size) / (t_size + c_size) as pooled from paired) as with_pooled
),
tested as (
    select
        *,
        case when t_seen is not null then {{ qte_sql._tail_of_square('seen_square') }} end as p_units,
        case when t_rate is not null then {{ qte_sql._tail_of_square(
            'power((t_rate - c_rate) / greatest(rate_error, (t_rate + c_rate + 1) / 1000000000), 2)'
        ) }} end as p_rows
    from varied
),
bounded as (
    select
        *
        {%- for name, p_value in {'seen': 'p_units', 'rate': 'p_rows'}.items() %},
        case when {{ p_value }} < {{ qte_sql._doubt_alpha() }}
            then (t_{{ name }} + 2 * sign(t_{{ name }} - c_{{ name }}) * {{ name }}_error) / nullif(c_{{ name }}, 0)
        end as {{ name }}_ratio
        {%- endfor %}
    from tested
)
select
    experiment, metric, arm, control_arm,
    c_seen as units_with_rows_control, t_seen as units_with_rows, p_units,
    c_rate as rows_per_unit_control, t_rate as rows_per_unit, p_rows,
    greatest(0, least(1, coalesce(seen_ratio, 1), coalesce(rate_ratio, 1))) as fewest,
    greatest(1, coalesce(seen_ratio, 1), coalesce(rate_ratio, 1)) as most
from bounded
{%- endmacro %}
