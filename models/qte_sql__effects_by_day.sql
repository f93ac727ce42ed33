{{ config(
    enabled=var('qte_sql__enabled', false), materialized='qte_stored', **qte_sql._layout(['experiment', 'metric'])
) }}
{% do qte_sql._keep_stored() %}

{{ qte_sql._step('effects_by_day', reads=['result_days', 'daily_effects']) }}
