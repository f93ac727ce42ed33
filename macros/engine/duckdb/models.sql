{% macro duckdb__qte_row_hash(columns) %}(hash(hash({{ columns | join(', ') }})) >> 32){% endmacro %}

{#
  Under dbt 2, one statement does it all. With `disable_transactions` in the profile dbt 1 begins none, and a failure
  after the delete would lose its rows.
#}
{% macro duckdb__qte_replace_rows(table, conditions, added) %}
  {% if not qte_sql._has_transactions() %}
    {% do qte_sql._run('create or replace table ' ~ table ~ ' as ' ~ qte_sql._next_rows(table, conditions, added)) %}
    {% if added is not none %}{% do qte_sql._run('drop table ' ~ added) %}{% endif %}
  {% else %}
    {% if adapter.disable_transactions() %}{% do qte_sql._run('begin') %}{% endif %}
    {% do qte_sql.default__qte_replace_rows(table, conditions, added) %}
    {% if adapter.disable_transactions() %}{% do qte_sql._run('commit') %}{% endif %}
  {% endif %}
{% endmacro %}
