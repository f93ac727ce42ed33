{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('coverage', reads=['splits', 'tracks', 'result_days', 'daily_statistics']) }}
