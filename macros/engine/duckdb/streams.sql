{# Only a series that has ties pays for sorting by value and shuffling. #}
{% macro duckdb__qte_in_stream_order(rows, keys) -%}
select
    {{ qte_sql._leading(keys) }}len(moments) as added, coalesce(newest_text, moments[-1]) as newest,
    case when len(list_filter(moments, lambda moment, i: moment = moments[i + 1])) > 0
        then list_select(
            list_select(sorted, list_grade_up(list_zip(moments, sorted))),
            list_grade_up(list_transform(moments, lambda moment, i: (moment, {{ qte_sql._tie_breaker() }}, i)))
        )
        else sorted
    end as items
from (
    -- The coalesce keeps DuckDB from turning the ordered aggregate into list_sort, which is slower
    select
        {{ qte_sql._leading(keys) }}cycle,
        list(value order by sort_key) as sorted, list(coalesce(sort_key, sort_key) order by sort_key) as moments,
        arg_max(moment, instant || cast(moment as varchar)) as newest_text
    from (select *, coalesce(cast_to_type(instant, moment), moment) as sort_key from {{ rows }})
    -- The text keeps DuckDB from its perfect hash table, after which one thread would do all the sorting and folding
    group by {{ qte_sql._leading(keys) }}cycle, cast(cycle as varchar)
)
{%- endmacro %}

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
