{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('findings', reads=['tracks', 'result_days', 'daily_effects', 'arm_statistics', 'coverage']) }}
