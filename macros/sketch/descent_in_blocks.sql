{#
  The descent of descent.sql, for an engine whose recursive queries take no window. Each level is written out, so the
  sketch is first asked how many it has.

  A join for each level would pass the planners' limits. So one join fetches the estimates of every node in the next
  eight levels, and windows then hand the masses down.
#}
{% macro _by_blocks(walk, root) -%}
{%- set bits = qte_sql._levels_of(walk.read.table) -%}
{%- set blocks = (bits + 7) // 8 -%}
with block_0 as {{ qte_sql._nested(root) }}
{%- for block in range(blocks) %},
{%- set first, last = bits * block // blocks, bits * (block + 1) // blocks %}
below_{{ block }} as {{ qte_sql._nested(qte_sql._apart(qte_sql._nodes_below(walk, 'block_' ~ block, first, last))) }},
block_{{ block + 1 }} as {{ qte_sql._nested(qte_sql._apart(qte_sql._walked(walk, 'below_' ~ block, first, last))) }}
{%- endfor %}
select *
from block_{{ blocks }}
where {{ qte_sql._ensure('coalesce(bits, level) = level', [
    "'the sketch has another number of bits than when this query was written; build this model again'"
]) }}
{%- endmacro %}

{# Until the sketch is there, any number will do. #}
{% macro _levels_of(sketch) %}
  {% if execute and sketch is not string and sketch.is_cte %}
    {% do qte_sql._refuse(
      'on ' ~ qte_sql._engine_name() ~ ', a dyadic sketch is asked for its bits before the model runs,'
      ~ ' so it cannot be an ephemeral model; make it a table'
    ) %}
  {% endif %}
  {% set is_there = execute and not flags.EMPTY and (sketch is string or qte_sql._can_read(sketch)) %}
  {{ return(run_query('select coalesce(max(bits), 1) as bits from ' ~ sketch)[0][0] | int if is_there else 1) }}
{% endmacro %}

{# Every node below the `tops`, which are at the level `first`, down to the level `last`. #}
{% macro _nodes_below(walk, tops, first, last) -%}
{%- set kept, width = qte_sql._leading(walk.kept), 'cast(power(2, depth_below) as bigint)' -%}
with depths as {{ qte_sql._nested(qte_sql._with_integers(tops, 0, last - first - 1, 'depth_below')) }},
inner_nodes as (
    select {{ kept }}level + depth_below as level, node * {{ width }} + place as node, before, mass, n
    from {{ qte_sql._nested(qte_sql._with_integers('depths', 0, width ~ ' - 1', 'place')) | indent(4) }} as places
)
-- All later windows lie within this one, so the rows need not move again
select
    {{ kept }}level, node, side, before, difference, parent,
    max(case when level = {{ first + 1 }} then n end) over (partition by probe) as n
from {{ qte_sql._nested(qte_sql._children(walk, 'inner_nodes')) }} as every_child
{%- endmacro %}

{# Those of the `nodes` that are followed to the level `last`. #}
{% macro _walked(walk, nodes, first, last) -%}
with level_{{ first + 1 }} as {{ qte_sql._nested(qte_sql._followed(walk, 'select * from ' ~ nodes, first + 1)) }}
{%- for level in range(first + 2, last + 1) %},
level_{{ level }} as {{ qte_sql._nested(qte_sql._followed(walk, qte_sql._handed_down(walk, level - 1), level)) }}
{%- endfor %}
select {{ qte_sql._leading(walk.kept) }}level, node, before, mass, n from level_{{ last }}
{%- endmacro %}

{# Each row, with the mass of its ancestor at a level as `parent`. That is NULL if the ancestor was not followed. #}
{% macro _handed_down(walk, level) -%}
{%- set family = 'over (partition by probe, ' ~ qte_sql._shifted('node', 'level - ' ~ level) ~ ')' -%}
select
    {{ qte_sql._leading(walk.kept) }}level, node, side, difference, n,
    max(case when level = {{ level }} then mass end) {{ family }} as parent,
    max(case when level = {{ level }} then before end) {{ family }} as before
from level_{{ level }}
{%- endmacro %}
