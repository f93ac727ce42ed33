{{ config(enabled=var('qte_sql__enabled', false), materialized='qte_stored', **qte_sql._layout(['metric'])) }}
{% do qte_sql._keep_stored() %}

{{ qte_sql._step('bins', reads=['events', 'histories', 'experiments', 'event_days']) }}
