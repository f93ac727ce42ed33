{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('splits', reads=['experiments', 'enrolment']) }}
