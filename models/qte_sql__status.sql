{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}
{% do qte_sql._watch_vars(['quantiles', 'alpha', 'method', 'always_valid']) %}

{% if var('qte_sql__enabled', false) %}
select * from {{ qte_sql._subquery(qte_sql._pipeline_status(ref('qte_sql__unit_histograms'))) }} as result
{% endif %}
