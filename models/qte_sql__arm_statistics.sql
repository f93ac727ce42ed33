{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{% if var('qte_sql__enabled', false) %}
select * from {{ qte_sql._subquery(qte_sql._pipeline_statistics(ref('qte_sql__unit_histograms'), ref('qte_sql__bins'))) }} as result
{% endif %}
