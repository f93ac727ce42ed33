{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('event_days', reads=['events', 'experiments', 'roster', 'event_counts']) }}
