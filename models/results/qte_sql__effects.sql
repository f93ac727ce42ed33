{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('effects', reads=['result_days', 'daily_effects']) }}
