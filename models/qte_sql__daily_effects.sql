{{ config(enabled=var('qte_sql__enabled', false), materialized='qte_stored', **qte_sql._layout([])) }}
{% do qte_sql._keep_stored() %}

{{ qte_sql._step('daily_effects', reads=['experiments', 'enrolment', 'result_days', 'daily_statistics']) }}
