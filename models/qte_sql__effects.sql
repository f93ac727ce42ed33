{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}
{% do qte_sql._watch_vars(['quantiles', 'alpha', 'method', 'always_valid']) %}

{% if var('qte_sql__enabled', false) %}
{% do qte_sql._warn_of_results(ref('qte_sql__arm_statistics'), ref('qte_sql__unit_histograms')) %}
select * from {{ qte_sql._subquery(qte_sql._pipeline_effects(ref('qte_sql__arm_statistics'), ref('qte_sql__unit_histograms'))) }} as result
{% endif %}
