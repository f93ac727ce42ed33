{{ config(materialized='qte_stream') }}

select * from {{ qte_sql.stream_quantile(
    ref('page_loads'), value='latency_ms', order_by='loaded_at', q=0.95, low=0, high=1000, forgetting=0.0001
) }} as result
