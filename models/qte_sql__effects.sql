{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{% if var('qte_sql__enabled', false) %}
{% do qte_sql._warn_if_mostly_mixed(ref('qte_sql__arm_statistics')) %}
select * from {{ qte_sql._subquery(qte_sql._pipeline_effects(ref('qte_sql__arm_statistics'))) }} as result
{% endif %}
