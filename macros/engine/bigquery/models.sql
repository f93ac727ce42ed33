{# A transaction lasts for one script, which is rolled back if it fails. #}
{% macro bigquery__qte_replace_rows(table, conditions, added) %}
  {% set script %}
    begin transaction;
    {%- for condition in conditions %}
    delete from {{ table }} as stored where {{ condition }};
    {%- endfor %}
    {%- if added is not none %}
    insert into {{ table }} {{ qte_sql._added_rows(table, added) }};
    {%- endif %}
    commit transaction;
  {% endset %}
  {% do qte_sql._run(script) %}
  {% if added is not none %}{% do qte_sql._run('drop table ' ~ added) %}{% endif %}
{% endmacro %}

{% macro bigquery__qte_layout(columns) %}{{ return({'cluster_by': columns} if columns else {}) }}{% endmacro %}

{% macro bigquery__qte_rows_of(rows, names) -%}
select * from unnest([
    {%- for row in rows %}
    struct({% for constant in row %}{{ constant }} as {{ names[loop.index0] }}{{ ', ' if not loop.last }}{% endfor %}){{ ',' if not loop.last }}
    {%- endfor %}
])
{%- endmacro %}

{% macro bigquery__qte_column_types(table, columns) %}{{ return(qte_sql._types_from_catalog(table, columns)) }}{% endmacro %}

{% macro bigquery__qte_zoned_types() %}{{ return('timestamp$') }}{% endmacro %}

{% macro bigquery__qte_session_zone() %}'UTC'{% endmacro %}

{% macro bigquery__qte_in_zone(time, zone) %}datetime({{ time }}, {{ zone }}){% endmacro %}

{% macro bigquery__qte_seconds_after(time, seconds) %}datetime_add({{ time }}, interval {{ seconds }} second){% endmacro %}

{% macro bigquery__qte_whole_second(time) %}datetime_trunc({{ time }}, second){% endmacro %}
