{# What a sequential estimator needs from each engine. #}

{# Aggregate: the values as an array, in the order of other columns. #}
{% macro _ordered_array(value, order) %}{{ return(adapter.dispatch('qte_ordered_array', 'qte_sql')(value, order)) }}{% endmacro %}
{% macro default__qte_ordered_array(value, order) %}array_agg({{ value }} order by {{ order | join(', ') }}){% endmacro %}

{% macro spark__qte_ordered_array(value, order) -%}
transform(array_sort(collect_list(struct({{ order | join(', ') }}, {{ value }} as item))), entry -> entry.item)
{%- endmacro %}

{#
  For each series of rows: their values as `items` in order of `moment`, how many were `added`, and the `newest`
  moment. Rows with one moment are sorted by value and then shuffled, since a rising run would mislead the estimator.
#}
{% macro _in_stream_order(rows, keys) %}{{ return(adapter.dispatch('qte_in_stream_order', 'qte_sql')(rows, keys)) }}{% endmacro %}

{% macro _tie_breaker() %}{{ qte_sql._scrambled(1103515245, 12345) }}{% endmacro %}

{% macro default__qte_in_stream_order(rows, keys) -%}
select {{ qte_sql._leading(keys) }}{{ qte_sql._ordered_array('value', ['moment', 'shuffled', 'i']) }} as items, count(*) as added, max(moment) as newest
from (
    select *, {{ qte_sql._tie_breaker() }} as shuffled
    from (select *, row_number() over ({{ 'partition by ' ~ keys | join(', ') if keys }} order by moment, value) as i from {{ rows }} as fresh) as placed
) as scrambled
{{ qte_sql._grouped_by(keys) }}
{%- endmacro %}

{# Only a series that has ties pays for sorting by value and shuffling. #}
{% macro duckdb__qte_in_stream_order(rows, keys) -%}
select
    {{ qte_sql._leading(keys) }}len(moments) as added, moments[-1] as newest,
    case when len(list_filter(moments, lambda moment, i: moment = moments[i + 1])) > 0
        then list_select(
            list_select(sorted, list_grade_up(list_zip(moments, sorted))),
            list_grade_up(list_transform(moments, lambda moment, i: (moment, {{ qte_sql._tie_breaker() }}, i)))
        )
        else sorted
    end as items
from (
    -- The coalesce keeps DuckDB from turning the ordered aggregate into list_sort, which is slower
    select {{ qte_sql._leading(keys) }}list(value order by moment) as sorted, list(coalesce(moment, moment) order by moment) as moments, cycle
    from {{ rows }}
    -- The text keeps DuckDB from its perfect hash table, after which one thread would do all the sorting and folding
    group by {{ qte_sql._leading(keys) }}cycle, cast(cycle as varchar)
)
{%- endmacro %}

{#
  A relation's `kept` columns, with its state after each element of its array `items`. `inputs` are
  expressions in the element `item` and its place `i`, from 1. `steps` give each column of the state
  anew, from `state.` and `input.` fields. All are doubles. A NULL array leaves the state as it is.
#}
{% macro _folded(relation, kept, inputs, steps) %}
  {{ return(adapter.dispatch('qte_folded', 'qte_sql')(relation, kept, inputs, steps)) }}
{% endmacro %}
{% macro default__qte_folded(relation, kept, inputs, steps) %}{% do qte_sql._unsupported() %}{% endmacro %}

{# The state and the elements must have one type, so the inputs travel in the state's fields. #}
{% macro duckdb__qte_folded(relation, kept, inputs, steps) -%}
{%- set fields, given = steps | list, inputs | list -%}
select {{ qte_sql._leading(kept) }}{% for name in fields %}coalesce(last.{{ name }}, {{ name }}) as {{ name }}{{ ', ' if not loop.last }}{% endfor %}
from (
    select *, list_reduce(
        list_transform(items, lambda item, i: {
            {%- for name in fields %}
            '{{ name }}': {{ qte_sql._double(inputs[given[loop.index0]] if loop.index0 < given | length else 0) }},
            {%- endfor %}
        }),
        lambda state, input: {
            {%- for name, step in steps.items() %}
            '{{ name }}': {{ qte_sql._renamed_inputs(step, given, fields) }},
            {%- endfor %}
        },
        { {%- for name in fields %}'{{ name }}': {{ name }}, {% endfor -%} }
    ) as last
    from {{ relation }}
)
{%- endmacro %}

{% macro _renamed_inputs(step, given, fields) %}
  {% if not given %}{{ return(step) }}{% endif %}
  {{ return(qte_sql._renamed_inputs(step.replace('input.' ~ given[0], 'input.' ~ fields[0]), given[1:], fields[1:])) }}
{% endmacro %}

{% macro spark__qte_folded(relation, kept, inputs, steps) -%}
select {{ qte_sql._leading(kept) }}{% for name in steps %}coalesce(folded.{{ name }}, {{ name }}) as {{ name }}{{ ', ' if not loop.last }}{% endfor %}
from (
    select *, aggregate(
        zip_with(items, sequence(1L, array_size(items)), (item, i) -> named_struct(
            {%- for name, input in inputs.items() %}
            '{{ name }}', {{ qte_sql._double(input) }}{{ ',' if not loop.last }}
            {%- endfor %}
        )),
        struct({{ steps | join(', ') }}),
        (state, input) -> named_struct(
            {%- for name, step in steps.items() %}
            '{{ name }}', {{ step }}{{ ',' if not loop.last }}
            {%- endfor %}
        )
    ) as folded
    from {{ relation }}
) as reduced
{%- endmacro %}

{# The array stays in memory as a parameter of the recursion, so each step reads its element in constant time. #}
{% macro postgres__qte_folded(relation, kept, inputs, steps) -%}
select {{ qte_sql._leading(kept, relation) }}{{ qte_sql._leading(steps | list, 'folded')[:-2] }}
from {{ relation }}
cross join lateral (
    with recursive state as (
        select 0 as done, {{ steps | join(', ') }}
        union all
        select done + 1{% for step in steps.values() %},
            {{ step }}{% endfor %}
        from state
        cross join lateral (select items[done + 1] as item, done + 1 as i) as element
        cross join lateral (select {% for name, input in inputs.items() %}{{ qte_sql._double(input) }} as {{ name }}{{ ', ' if not loop.last }}{% endfor %}) as input
        where done < cardinality(items)
    )
    select * from state where done = coalesce(cardinality(items), 0)
) as folded
{%- endmacro %}
