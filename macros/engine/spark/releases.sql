{# Spark's own uuid() comes from a seed in the query plan. #}
{% macro spark__qte_secure_uuid() %}reflect('java.util.UUID', 'randomUUID'){% endmacro %}

{% macro spark__qte_gaussian(variance) -%}
aggregate(sequence(1, 200), cast(null as bigint), (accepted, attempt) -> coalesce(accepted, get(filter(
    array({{ qte_sql._geometric(qte_sql._proposal_rate(variance)) }}),
    proposal -> {{ qte_sql._is_accepted(variance) }}
), 0)))
{%- endmacro %}

{# In one file, since ORDER BY would cut the files where a sample of the unsorted rows says. #}
{% macro spark__qte_in_safe_order(relation) -%}
select /*+ repartition(1) */ * from {{ relation }} as noised_rows
sort by {% for name in get_columns_in_query('select * from ' ~ relation ~ ' as noised_rows') %}{{ qte_sql._identifier(name) }} nulls last{{ ', ' if not loop.last }}{% endfor %}
{%- endmacro %}

{# Spark has no temporary tables, and would draw again for any part of a cached one that it lost. #}
{% macro spark__qte_drawn(table, name) %}{{ return(table.incorporate(path={'identifier': name}) | string) }}{% endmacro %}

{% macro spark__qte_draw(name, query) %}
  {% do qte_sql._run('drop table if exists ' ~ name) %}
  {{ return('create table ' ~ name ~ qte_sql._table_format() ~ ' as ' ~ qte_sql._in_safe_order('(\n' ~ query ~ '\n)')) }}
{% endmacro %}

{# Spark has no keys and no transactions, but only one session can create a table of a given name. #}
{% macro spark__qte_lock_ledger(ledger) %}
  {% do qte_sql._run('create table ' ~ qte_sql._ledger_lock(ledger) ~ ' (held boolean)' ~ qte_sql._table_format()) %}
  {% do qte_sql.default__qte_lock_ledger(ledger) %}
  {% do qte_sql._run('refresh table ' ~ ledger) %}
{% endmacro %}

{% macro spark__qte_unlock_ledger(ledger, drawn) %}
  {{ return(['drop table ' ~ qte_sql._ledger_lock(ledger), 'drop table ' ~ drawn]) }}
{% endmacro %}

{# The name is the message that a second release fails with. #}
{% macro _ledger_lock(ledger) %}{{ return(qte_sql._sibling(ledger, 'locked__drop_this_if_no_release_is_running')) }}{% endmacro %}
