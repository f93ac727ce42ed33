{# Faster forms of the leaves in contract/steps.sql, for the engines that can keep a CTE and read it again. #}

{# For probed: only the quantiles' own bins go through the arithmetic, and a join finds the bin of each rank. #}
{% macro _probed_by_join(moments, reaches, bins, statistics, keys, inference, is_adjusted) -%}
{%- set of_interval = qte_sql._reach_columns(is_adjusted) -%}
{%- set of_bin = qte_sql._bin_columns(inference) | join(', ') -%}
moments as (
    select {{ qte_sql._leading(keys) }}arm, quantile, {{ qte_sql._moment_columns(inference, is_adjusted) | join(', ') }}
    from {{ qte_sql._nested(moments) | indent(4) }} as of_each_bin
    where n is not null
),
reaches as {{ qte_sql._nested(reaches) }},
-- The ranks at the quantile, at the ends of its interval and at each eighth between, and the bin that holds each
held_probes as (
    select probes.*, {{ of_bin }}
    from {{ qte_sql._nested(qte_sql._probes('reaches', qte_sql._steps())) | indent(4) }} as probes
    join {{ bins }} as held on held.arm = probes.arm{{ qte_sql._and_same(keys, 'held', 'probes') }}
        and {{ qte_sql._holds_rank('position') }}
),
-- An arm with no usable row still gets a row for each quantile
probed as (
    select
        seen.*, asked.quantile, side, position, {{ qte_sql._leading(of_interval) }}{{ of_bin }},
        side is not null as is_held
    from (select distinct {{ qte_sql._leading(keys) }}arm from {{ statistics }}) as seen
    cross join {{ qte_sql._asked(inference.quantiles) }}
    left join held_probes as held
        on held.arm = seen.arm and held.quantile = asked.quantile{{ qte_sql._and_same(keys, 'held', 'seen') }}
)
{%- endmacro %}

{# For counts_by_bin_and_cell: a pass for each count, which is not grouped by a key that has one value in it. #}
{% macro _counts_in_two_passes(entries, cells, keys) -%}
{%- set no_number = qte_sql._literal(none, 'integer') -%}
select
    {% for key in keys %}{{ 'false as is_before' if key == 'is_before' else key }}, {% endfor %}
    cast(bin as integer) as bin, {{ no_number }} as bucket, {{ no_number }} as cell, sum(through - before) as n
from {{ qte_sql._nested(entries) }} as entries
where bin is not null and not is_before
group by {{ qte_sql._leading(keys | reject('in', ['is_before']) | list) }}bin
union all
select
    {% for key in keys %}{{ qte_sql._literal(none, 'text') if key == 'left_out' else key }}, {% endfor %}
    {{ no_number }}, cast(bucket as integer), cast(cell as integer), sum(through - before)
from {{ qte_sql._nested(entries) }} as entries
left join {{ qte_sql._nested(cells) }} as cells on cell_key = first_key + bin
where cell is not null and left_out is null
group by {{ qte_sql._leading(keys | reject('in', ['left_out']) | list) }}bucket, cell
{%- endmacro %}

{# For node_weights: each level is added up from one a little below it, which has fewer nodes than there are leaves. #}
{% macro _node_weights_in_stairs(leaves, shape, owner) -%}
{%- set stairs = [[0, 1], [1, 2], [2, 4], [4, 8], [8, 64]] -%}
with {% for lower, height in stairs[:-1] -%}
above_{{ height }} as {{ qte_sql._kept() }} (
    select {{ owner }}parent as node, cast(sum(weight) as bigint) as weight
    from (
        select *, {{ qte_sql._shifted('node', height - lower) }} as parent
        from {{ leaves if loop.first else 'above_' ~ lower }}
    ) as children
    group by {{ owner }}parent
){{ ',' if not loop.last }}
{% endfor -%}
{% for height, next in stairs -%}
{{ qte_sql._with_ancestors(leaves if loop.first else 'above_' ~ height, shape, owner, height, next) }}
{{ 'union all' if not loop.last }}
{% endfor -%}
{%- endmacro %}

{# For as_statements: one statement needs no copy of its rows. #}
{% macro _in_one_statement(queries) %}{{ return([qte_sql._in_turn(queries, '\nunion all\n')]) }}{% endmacro %}

{# For early_filter. #}
{% macro _where_listed(key, other) %}where {{ key }} in (select {{ key }} from {{ other }}){% endmacro %}
