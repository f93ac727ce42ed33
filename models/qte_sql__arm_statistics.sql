{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('arm_statistics', reads=['result_days', 'daily_statistics']) }}
