from qte('{{ ref("cache_loads") }}', user_id, variant, latency_ms / 1000, quantiles := [0.9])
