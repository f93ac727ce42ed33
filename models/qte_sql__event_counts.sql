{{ config(enabled=var('qte_sql__enabled', false), materialized='qte_stored', **qte_sql._layout([])) }}
{% do qte_sql._keep_stored() %}

{{ qte_sql._step('event_counts', reads=['events', 'experiments', 'series'], remembers=['counted_days']) }}
