{{ config(
    enabled=var('qte_sql__enabled', false),
    materialized='table',
    meta={'qte_vars': qte_sql._digest_of_vars(['quantiles', 'alpha', 'method', 'always_valid'])}
) }}

{% if var('qte_sql__enabled', false) %}
select * from {{ qte_sql._subquery(qte_sql._pipeline_status(ref('qte_sql__unit_histograms'))) }} as result
{% endif %}
