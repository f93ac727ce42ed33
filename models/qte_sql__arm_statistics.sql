{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('arm_statistics', reads=['enrolment', 'result_days', 'daily_statistics']) }}
