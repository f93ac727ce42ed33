{{ config(enabled=var('qte_sql__enabled', false), materialized='qte_stored', **qte_sql._layout(['metric', 'day'])) }}
{% do qte_sql._keep_stored() %}

{{ qte_sql._step('unit_days', reads=['events', 'experiments', 'roster', 'series', 'bins', 'day_plan']) }}
