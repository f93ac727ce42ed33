{{ config(
    enabled=var('qte_sql__enabled', false),
    materialized='qte_stored',
    meta={'qte_replaces': 'days'},
    **qte_sql._layout(['experiment', 'metric'])
) }}
{% do qte_sql._keep_stored() %}

{% if var('qte_sql__enabled', false) %}
select * from {{ qte_sql._subquery(qte_sql._pipeline_by_day(
    this, ref('qte_sql__effects'), ref('qte_sql__unit_histograms'), ref('qte_sql__bins')
)) }} as result
{% endif %}
