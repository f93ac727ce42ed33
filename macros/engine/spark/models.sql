{% macro spark__qte_empty_copy(copy, table) %}create table {{ copy }} like {{ table }}{% endmacro %}

{% macro spark__qte_table_format() %} using parquet{% endmacro %}

{% macro spark__qte_row_hash(columns) %}shiftrightunsigned(xxhash64({{ columns | join(', ') }}), 32){% endmacro %}

{% macro spark__qte_zoned_types() %}{{ return('timestamp(_ltz)?$') }}{% endmacro %}

{% macro spark__qte_session_zone() %}current_timezone(){% endmacro %}

{% macro spark__qte_in_zone(time, zone) %}convert_timezone(current_timezone(), {{ zone }}, cast({{ time }} as timestamp_ntz)){% endmacro %}

{% macro spark__qte_seconds_after(time, seconds) %}({{ time }} + {{ seconds }} * interval '1' second){% endmacro %}

{% macro spark__qte_whole_second(time) %}cast(date_trunc('second', {{ time }}) as timestamp_ntz){% endmacro %}

{# A Parquet table cannot lose rows in place. #}
{% macro spark__qte_delete_rows(table, condition) %}{% do qte_sql._replace_rows(table, [condition]) %}{% endmacro %}
