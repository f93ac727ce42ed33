{#
  One statement, since any later DDL on the connection would commit a transaction that had failed halfway.
  A model's rows go in sorted, or automatic clustering would write them all again, and bill for it.
#}
{% macro snowflake__qte_replace_rows(table, conditions, added) %}
  {% set keys = model.get('config', {}).get('cluster_by') %}
  {% set order = ' order by ' ~ (keys if keys is string else keys | join(', ')) if keys else '' %}
  {% do qte_sql._run('insert overwrite into ' ~ table ~ ' select * from (' ~ qte_sql._next_rows(table, conditions, added) ~ ') as next_rows' ~ order) %}
  {% if added is not none %}{% do qte_sql._run('drop table ' ~ added) %}{% endif %}
{% endmacro %}

{# dbt's tables are transient by default, and so have no fail-safe. #}
{% macro snowflake__qte_layout(columns) %}
  {{ return({'cluster_by': columns, 'transient': false} if columns else {'transient': false}) }}
{% endmacro %}

{% macro snowflake__qte_column_types(table, columns) %}{{ return(qte_sql._types_from_catalog(table, columns)) }}{% endmacro %}

{% macro snowflake__qte_zoned_types() %}{{ return('timestamp_?(ltz|tz)') }}{% endmacro %}

{% macro snowflake__qte_session_zone() %}'UTC'{% endmacro %}

{% macro snowflake__qte_in_zone(time, zone) %}cast(convert_timezone({{ zone }}, {{ time }}) as timestamp_ntz){% endmacro %}

{% macro snowflake__qte_seconds_after(time, seconds) %}dateadd(second, {{ seconds }}, {{ time }}){% endmacro %}
