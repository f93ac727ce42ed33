{{ config(materialized='qte_release', meta={'dataset': 'shoppers', 'budget': 3}) }}

select * from {{ qte_sql.release(
    ref('cache_loads'), unit='user_id', arm='variant', value='latency_ms',
    epsilon=1, max_per_unit=60, arms=['A', 'B'], bounds=[0, 10000]
) }} as result
