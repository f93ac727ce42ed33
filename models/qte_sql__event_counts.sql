{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('event_counts', reads=['events', 'experiments', 'series'], remembers=['counted_days']) }}
