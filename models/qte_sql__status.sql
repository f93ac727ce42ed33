{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('status', reads=['experiments', 'enrolment', 'tracks', 'arm_plan', 'arm_statistics']) }}
