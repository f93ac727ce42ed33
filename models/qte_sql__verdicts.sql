{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('verdicts', reads=['experiments', 'arm_statistics', 'status', 'findings', 'health']) }}
