{# The leaves of the ability `streams`: what a sequential estimator needs. #}

{# Aggregate: the values as an array, in the order of other columns. #}
{% macro _ordered_array(value, order) %}{{ return((qte_sql._inherited('ordered_array') or adapter.dispatch('qte_ordered_array', 'qte_sql'))(value, order)) }}{% endmacro %}
{% macro default__qte_ordered_array(value, order) %}array_agg({{ value }} order by {{ order | join(', ') }}){% endmacro %}

{#
  For each series of rows: their values as `items` in order, how many were `added`, and the `newest` moment. The
  order is that of `instant` where there is one, and else of `moment`.
  Rows with one moment are sorted by value and then shuffled, since a rising run would mislead the estimator.
#}
{% macro _in_stream_order(rows, keys) %}{{ return((qte_sql._inherited('in_stream_order') or adapter.dispatch('qte_in_stream_order', 'qte_sql'))(rows, keys)) }}{% endmacro %}

{% macro _tie_breaker() %}{{ qte_sql._scrambled(1103515245, 12345) }}{% endmacro %}

{% macro default__qte_in_stream_order(rows, keys) -%}
{%- set series = 'partition by ' ~ keys | join(', ') if keys else '' -%}
select
    {{ qte_sql._leading(keys) }}
    {{ qte_sql._ordered_array('value', ['instant', 'bare_moment', 'shuffled', 'i']) }} as items,
    count(*) as added, max(case when instant is null or instant = last_instant then moment end) as newest
from (
    select *, {{ qte_sql._tie_breaker() }} as shuffled
    from (
        select
            *,
            row_number() over ({{ series }} order by instant, bare_moment, value) as i,
            max(instant) over ({{ series }}) as last_instant
        from (select *, case when instant is null then moment end as bare_moment from {{ rows }} as fresh) as keyed
    ) as placed
) as scrambled
{{ qte_sql._grouped_by(keys) }}
{%- endmacro %}

{#
  A relation's `kept` columns, with its state after each element of its array `items`. `inputs` are
  expressions in the element `item` and its place `i`, from 1. `steps` give each column of the state
  anew, from `state.` and `input.` fields. All are doubles. A NULL array leaves the state as it is.
#}
{% macro _folded(relation, kept, inputs, steps) %}
  {{ return((qte_sql._inherited('folded') or adapter.dispatch('qte_folded', 'qte_sql'))(relation, kept, inputs, steps)) }}
{% endmacro %}
{% macro default__qte_folded(relation, kept, inputs, steps) %}{% do qte_sql._unsupported('folded') %}{% endmacro %}
