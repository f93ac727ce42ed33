{{ config(enabled=var('qte_sql__enabled', false), materialized='qte_stored') }}

{% if var('qte_sql__enabled', false) %}
{{ qte_sql._new_bins(this) }}
{% endif %}
