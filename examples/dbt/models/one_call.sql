select * from {{ qte_sql.qte(ref('cache_loads'), unit='user_id', arm='variant', value='latency_ms', control='A') }} as result
