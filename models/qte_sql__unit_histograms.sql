{{ config(
    enabled=var('qte_sql__enabled', false),
    materialized='qte_stored',
    meta={'qte_replaces': 'histograms'},
    **qte_sql._layout(['settled', 'experiment', 'metric'])
) }}
{% do qte_sql._keep_stored() %}
{% do qte_sql._watch_vars(['experiments', 'look_back_days']) %}

{% if var('qte_sql__enabled', false) %}
{% do qte_sql._require_counts(this) %}
{% do qte_sql._require_bins(this, ref('qte_sql__bins')) %}
select * from {{ qte_sql._subquery(qte_sql._refreshed_histograms(this, ref('qte_sql__bins'))) }} as result
{% endif %}
