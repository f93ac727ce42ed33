{#
  Rows to counters. Weights are added up for each key first, so a key is hashed once however often it
  occurs; only hash version 2 is too cheap to need that. Level 0 holds totals: cell 0 all the weight, and cells 1 to 3 that of the rows left out.
  In a DuckDB macro, privacy is known only at the call, so both routes are written.
#}
{% macro _sketch_query(columns, options) -%}
{%- set keys, public = columns.segments['keys'], qte_sql._release_relations() -%}
{%- set part = qte_sql._leading(keys) ~ 'arm, replicate' -%}
{%- set owner = keys + (['arm'] if columns.arm else []) -%}
{%- set most_slots = qte_sql._most_slots() -%}
{%- set version = 'coalesce(' ~ options.hash_version ~ ', 1)' -%}
{%- set is_dyadic = options.kind in ['dyadic', 'experiment'] -%}
with {% if options.private != 'false' %}{{ qte_sql._protected_unit(columns) }},
{% endif %}qte__keyed_rows as {{ qte_sql._kept(false) }} (
    select
        {{ qte_sql._read_segments(columns.segments) }}{{ qte_sql._arm(columns.arm) if columns.arm else qte_sql._text('null') }} as arm,
        {{ qte_sql._arm(columns.unit) }} as unit, {{ columns.key }} as key, {{ columns.weight }} as weight
    from {{ columns.source }}
),
{{ qte_sql._sketch_shape('qte__shape', 'qte__keyed_rows', options) }},
qte__hashes as {{ qte_sql._hashes('qte__shape') }},
{%- if options.private != 'false' %}
{{ qte_sql._strata({
    'arms': options.arms or qte_sql._array(["'all'"]), 'segments': options.segments, 'epsilon': qte_sql._double('null'), 'holds': 'true'
}, 'qte__keyed_rows') }},
{%- endif %}
weights as {{ qte_sql._kept() }} (
    {%- if options.private != 'true' %}
    select * from {{ qte_sql._nested(qte_sql._net_weights('qte__keyed_rows', 'qte__shape', keys, options)) | indent(4) }} as plain
    {%- endif %}
    {{ 'union all' if options.private not in ['true', 'false'] }}
    {%- if options.private != 'false' %}
    select * from {{ qte_sql._nested(qte_sql._bounded_weights('qte__keyed_rows', 'qte__shape', public, keys, options)) | indent(4) }} as bounded
    {%- endif %}
),
numbered as {{ qte_sql._nested(qte_sql._dyadic_nodes('weights', 'qte__shape', keys, options) if is_dyadic else
    'select ' ~ part ~ ', 1 as level, ' ~ qte_sql._key_number('key', version) ~ ' as number, weight from weights where reason = 0'
) }},
-- One integer stands for the replicate, level and hash row, since every further key slows the sum
hash_rows as {{ qte_sql._kept(false) }} (
    select *, {{ qte_sql._first_slot() }} as first_slot from qte__hashes
),
slotted as {{ qte_sql._nested(qte_sql._slotted(
    'select * from ' ~ qte_sql._nested(qte_sql._with_limbs('select * from numbered', version)) ~ ' as limbs '
    ~ ('join hash_rows using (replicate, level)' if is_dyadic else 'cross join hash_rows'), version
)) }},
slot_sums as (
    select {{ qte_sql._leading(owner) }}place, sum(weight) as weight
    from (select {{ qte_sql._leading(owner) }}first_slot + slot as place, weight from slotted) as placed
    group by {{ qte_sql._leading(owner) }}place
),
counters as (
    select {{ part }}, level, hash_row, cell, sum({{ qte_sql._sign() }} * weight) as counter
    from (
        select *, {{ qte_sql._cell() }} as cell{{ ', ' ~ qte_sql._text('null') ~ ' as arm' if not columns.arm }}
        from (select *, mod(place, {{ most_slots }}) as slot from slot_sums) as unpacked
        join hash_rows on first_slot = place - slot
    ) as celled
    group by {{ part }}, level, hash_row, cell
    union all
    select {{ part }}, 0, 0, reason, sum(weight)
    from (
        select {{ part }}, reason, weight from weights
        union all
        -- Even a sketch of nothing has a row, which keeps its shape
        {%- if keys or columns.arm %}
        select distinct {{ part }}, 0, 0 from weights
        {%- else %}
        select {{ qte_sql._text('null') }}, 0, 0, 0
        {%- endif %}
    ) as totals
    group by {{ part }}, reason
),
cells as (
    {%- if options.private != 'true' %}
    select *, {{ qte_sql._double(0) }} as noise_variance from counters where not ({{ options.private }}) and {{ qte_sql._is_worth_storing() }}
    {%- endif %}
    {{ 'union all' if options.private not in ['true', 'false'] }}
    {%- if options.private != 'false' %}
    select * from {{ qte_sql._nested(qte_sql._noised_counters('counters', 'qte__shape', 'qte__hashes', public.strata, keys, options)) | indent(4) }} as noised
    {%- endif %}
),
sketch as (
    select
        {{ qte_sql._cell_columns(keys) }}, {{ qte_sql._shape_columns() | join(', ') }},
        {{ qte_sql._double('null') }} as epsilon, rho,
        case when rho is not null then case when by_unit then {{ qte_sql._stated_unit() if options.private != 'false' else "'unit'" }} else 'row' end end as protects,
        case when rho is not null then neighbours end as neighbours,
        {{ qte_sql._format_version() }} as format_version
    from qte__shape left join cells on true
    where level is not null or {{ qte_sql._is_checked_first() }}
)
{{ qte_sql._returned('sketch', 'sketch', columns.segments) }}
{%- endmacro %}

{# The weight of each node of a dyadic sketch. #}
{% macro _dyadic_nodes(weights, shape, keys, options) -%}
{%- set is_experiment = options.kind == 'experiment' -%}
{%- set owner = qte_sql._leading(keys + (['arm', 'replicate'] if is_experiment else [])) -%}
with leaves as {{ qte_sql._kept(false) }} (
    select {{ owner }}cast(key as bigint) as node, weight from {{ weights }} where reason = 0 and weight <> 0
)
select {{ owner }}{{ '0 as replicate, ' if not is_experiment }}bits - height as level, number, weight
from {{ qte_sql._nested(qte_sql._node_weights('leaves', shape, owner)) }} as nodes
cross join (select bits from {{ shape }}) as universe
{%- endmacro %}

{# The `nodes` of one `height` above the leaves, and their ancestors that are lower than `next`. #}
{% macro _with_ancestors(nodes, shape, owner, height, next) -%}
select {{ owner }}{{ height }} as height, node as number, weight from {{ nodes }}
{%- if next > height + 1 %}
{%- set heights = qte_sql._with_integers(shape, height + 1, 'least(bits, ' ~ next ~ ') - 1', 'height') %}
union all
select {{ owner }}height, number, cast(sum(weight) as bigint)
from (
    select {{ owner }}height, {{ qte_sql._shifted('node', 'height - ' ~ height) }} as number, weight
    from {{ nodes }}
    cross join (select height from ({{ heights }}) as shaped) as levels
) as ancestors
group by {{ owner }}height, number
{%- endif %}
{%- endmacro %}

{# Never true. It makes the engine read the shape, and so check the options, even when there are no rows. #}
{% macro _is_checked_first() %}depth < 0{% endmacro %}

{% macro _is_worth_storing() %}(counter <> 0 or (level = 0 and cell = 0)){% endmacro %}

{% macro _cell_columns(keys) -%}
{{ qte_sql._leading(keys) }}arm, cast(replicate as integer) as replicate, cast(level as integer) as level, cast(hash_row as integer) as hash_row,
        cast(cell as integer) as cell, cast(counter as bigint) as counter, noise_variance
{%- endmacro %}

{# What two sketches must share to be merged. #}
{% macro _shape_columns() %}
  {{ return(['kind', 'depth', 'width', 'bits', 'low', 'high', 'resolution', 'replicates', 'seed', 'beta', 'hash_version']) }}
{% endmacro %}
