{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('arm_reads', reads=['series', 'counted_days', 'arm_plan']) }}
