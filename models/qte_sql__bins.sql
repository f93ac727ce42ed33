{{ config(
    enabled=var('qte_sql__enabled', false),
    materialized='qte_stored',
    **qte_sql._layout(['metric'])
) }}
{% do qte_sql._keep_stored() %}
{% do qte_sql._watch_vars(['assignments', 'metrics']) %}

{% if var('qte_sql__enabled', false) %}
{% if execute %}{% do qte_sql._require_bins(qte_sql._model_table('unit_histograms'), this) %}{% endif %}
select * from {{ qte_sql._subquery(qte_sql._new_bins(this)) }} as result
{% endif %}
