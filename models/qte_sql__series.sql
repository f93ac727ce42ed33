{{ config(enabled=var('qte_sql__enabled', false), materialized='table') }}

{{ qte_sql._step(
    'series',
    reads=['assignments', 'events', 'experiments', 'opening_days', 'recounts'],
    remembers=['counted_arm_days'],
    watches=['metrics']
) }}
