{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step('phase_weights', reads=['enrolment', 'splits', 'tracks', 'result_days']) }}
